#include <interflux/internal/geometry/image_threshold.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal
{
  namespace
  {
    /// The count, sum and range of some values.
    struct Tally
    {
      double count = 0, sum = 0;
      double lowest  = std::numeric_limits<double>::max();
      double highest = std::numeric_limits<double>::lowest();

      void add(const double value)
      {
        count += 1;
        sum += value;
        lowest  = std::min(lowest, value);
        highest = std::max(highest, value);
      }
    };
  } // namespace

  double otsu_threshold(const VoxelValues &values)
  {
    Tally all;
    for (const float value : values)
      all.add(value);

    // Each value of a 16-bit image has a bin to itself.
    std::vector<Tally> bins(65536);
    const double       scale = 65535 / (all.highest - all.lowest);
    for (const float value : values)
      bins[std::lround((value - all.lowest) * scale)].add(value);
    bins.erase(std::remove_if(bins.begin(),
                              bins.end(),
                              [](const Tally &bin) { return bin.count == 0; }),
               bins.end());

    double count = 0, sum = 0, best = -1, threshold = 0;
    for (std::size_t b = 0; b + 1 < bins.size(); ++b)
      {
        count += bins[b].count;
        sum += bins[b].sum;
        const double gap = (all.sum - sum) / (all.count - count) - sum / count;
        const double variance = count * (all.count - count) * gap * gap;
        if (variance > best)
          {
            best      = variance;
            threshold = (bins[b].highest + bins[b + 1].lowest) / 2;
          }
      }
    return threshold;
  }

  bool is_segmented(const GreyImage &image)
  {
    constexpr std::size_t most_labels = 8;
    const VoxelValues    &values      = image.values;
    std::vector<float>    labels;
    for (const float value : values)
      if (std::find(labels.begin(), labels.end(), value) == labels.end())
        {
          labels.push_back(value);
          if (labels.size() > most_labels)
            return false;
        }
    if (labels.size() == 2)
      return true;

    // The greys of an antialiased edge are never surrounded by their like.
    image.grid.for_each_voxel(
      [&](const std::size_t voxel, const VoxelGrid::Neighbors &neighbors) {
        if (std::all_of(
              neighbors.begin(), neighbors.end(), [&](const std::size_t other) {
                return values[other] == values[voxel];
              }))
          labels.erase(std::remove(labels.begin(), labels.end(), values[voxel]),
                       labels.end());
      });
    return labels.empty();
  }

  bool continues_across_faces(const GreyImage   &image,
                              const double       threshold,
                              const unsigned int axis)
  {
    const std::size_t n      = image.grid.extent[axis],
                      stride = image.grid.stride(axis);
    const auto changes       = [&](const std::size_t a, const std::size_t b) {
      double count = 0;
      for (std::size_t slab = 0; slab < image.values.size(); slab += n * stride)
        for (std::size_t i = slab; i < slab + stride; ++i)
          if ((image.values[i + a * stride] > threshold) !=
              (image.values[i + b * stride] > threshold))
            count += 1;
      return count;
    };

    // Layers differ by chance, and a gentle slope steps only now and then.
    double usual = 0;
    for (std::size_t k = 0; k < 4 && k + 1 < n; ++k)
      usual =
        std::max({usual, changes(k, k + 1), changes(n - 2 - k, n - 1 - k)});
    return changes(n - 1, 0) <= 2 * usual;
  }

  void center_on_threshold(VoxelValues &values, double threshold)
  {
    Tally dark, bright;
    for (const float value : values)
      (value > threshold ? bright : dark).add(value);
    // A background exactly at the threshold would be all contour.
    if (threshold == dark.lowest)
      threshold = (dark.highest + bright.lowest) / 2;

    // A spline overshoots a step by a ninth of its height. Values far beyond
    // the contrast are cut off, or their echo would cross the threshold.
    const double contrast = std::min(threshold - dark.sum / dark.count,
                                     bright.sum / bright.count - threshold);
    for (float &value : values)
      value =
        static_cast<float>(std::clamp((threshold - value) / contrast, -5., 5.));
  }
} // namespace Interflux::internal
