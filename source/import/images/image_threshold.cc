#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/neighbor_exchange.h>
#include <interflux/internal/import/images/image_threshold.h>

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

    /// Add to each of the @p tallies those of the other ranks.
    void add_ranks(std::vector<Tally> &tallies, MPI_Comm communicator)
    {
      std::vector<std::array<double, 2>> sums, extremes;
      for (const Tally &tally : tallies)
        {
          sums.push_back({tally.count, tally.sum});
          extremes.push_back({-tally.lowest, tally.highest});
        }
      const int n = 2 * tallies.size();
      MPI_Allreduce(
        MPI_IN_PLACE, sums.data(), n, MPI_DOUBLE, MPI_SUM, communicator);
      MPI_Allreduce(
        MPI_IN_PLACE, extremes.data(), n, MPI_DOUBLE, MPI_MAX, communicator);
      for (std::size_t k = 0; k < tallies.size(); ++k)
        tallies[k] = {sums[k][0], sums[k][1], -extremes[k][0], extremes[k][1]};
    }

    /// The distinct @p values, as far as one more than the @p most.
    std::vector<float> distinct(const VoxelValues &values,
                                const std::size_t  most)
    {
      std::vector<float> found;
      // Counts have no branch that the image could defeat, and show that most
      // batches hold nothing new.
      constexpr std::size_t batch = 1024;
      for (std::size_t first = 0; first < values.size(); first += batch)
        {
          const std::size_t end     = std::min(first + batch, values.size());
          unsigned int      n_known = 0;
          for (const float known : found)
#pragma omp simd reduction(+ : n_known)
            for (std::size_t i = first; i < end; ++i)
              n_known += values[i] == known;
          for (std::size_t i = first; i < end && n_known < end - first; ++i)
            if (std::find(found.begin(), found.end(), values[i]) == found.end())
              {
                found.push_back(values[i]);
                if (found.size() > most)
                  return found;
              }
        }
      return found;
    }

    /// The layers of @p size voxels before and after this rank's, where it has
    /// such neighbours.
    std::array<VoxelValues, 2> adjacent_layers(const GreyImage  &image,
                                               const std::size_t size)
    {
      return exchange_with_neighbors(
        image.communicator, [&](const unsigned int side) {
          const auto first =
            side == 0 ? image.values.begin() : image.values.end() - size;
          return VoxelValues(first, first + size);
        });
    }

    /// Those of this rank's values that some voxel shares with all its
    /// neighbours.
    std::vector<float> values_of_regions(const GreyImage &image)
    {
      const unsigned int last = image.grid.extent[2] > 1 ? 2 : 1;
      const std::size_t size = image.grid.stride(last), n = image.values.size();
      const std::array<VoxelValues, 2> layers = adjacent_layers(image, size);
      const std::size_t                first  = layers[0].size();
      const auto                       value  = [&](const std::size_t i) {
        return i < first     ? layers[0][i] :
                                      i < first + n ? image.values[i - first] :
                                                      layers[1][i - first - n];
      };

      VoxelGrid grid    = image.grid;
      grid.extent[last] = (first + n + layers[1].size()) / size;
      std::vector<float> found;
      grid.for_each_voxel([&](const std::size_t           voxel,
                              const VoxelGrid::Neighbors &neighbors) {
        const float own = value(voxel);
        if (voxel - first < n &&
            std::find(found.begin(), found.end(), own) == found.end() &&
            std::all_of(
              neighbors.begin(), neighbors.end(), [&](const std::size_t other) {
                return value(other) == own;
              }))
          found.push_back(own);
      });
      return found;
    }
  } // namespace

  std::array<float, 2> range_of(const VoxelValues &values,
                                MPI_Comm           communicator)
  {
    float              lowest = values[0], highest = values[0];
    const float *const data = values.data();
    const std::size_t  n    = values.size();
#pragma omp simd reduction(min : lowest) reduction(max : highest)
    for (std::size_t i = 0; i < n; ++i)
      {
        lowest  = data[i] < lowest ? data[i] : lowest;
        highest = data[i] > highest ? data[i] : highest;
      }
    std::array<float, 2> extremes = {-lowest, highest};
    MPI_Allreduce(
      MPI_IN_PLACE, extremes.data(), 2, MPI_FLOAT, MPI_MAX, communicator);
    return {-extremes[0], extremes[1]};
  }

  double otsu_threshold(const VoxelValues &values,
                        const float        lowest,
                        const float        highest,
                        MPI_Comm           communicator)
  {
    // Most scans come segmented, and counting is much faster than sorting into
    // bins.
    std::size_t n_between = 0;
#pragma omp simd reduction(+ : n_between)
    for (std::size_t i = 0; i < values.size(); ++i)
      {
        const float value = values[i];
        n_between += (value != lowest) & (value != highest);
      }
    int has_greys = n_between > 0;
    MPI_Allreduce(MPI_IN_PLACE, &has_greys, 1, MPI_INT, MPI_MAX, communicator);
    if (has_greys == 0)
      return (static_cast<double>(lowest) + highest) / 2;

    // Each value of a 16-bit image has a bin to itself.
    std::vector<Tally> bins(65536);
    const double       scale = 65535 / (static_cast<double>(highest) - lowest);
    for (const float value : values)
      bins[static_cast<int>(2 * scale * (static_cast<double>(value) - lowest) +
                            1) /
           2]
        .add(value);
    add_ranks(bins, communicator);
    Tally all;
    for (const Tally &bin : bins)
      {
        all.count += bin.count;
        all.sum += bin.sum;
      }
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
    const auto            count       = [&](const VoxelValues &own) {
      return distinct(concatenate(own, image.communicator), most_labels).size();
    };
    const std::size_t n_labels = count(distinct(image.values, most_labels));
    // The greys of an antialiased edge are never surrounded by their like.
    return n_labels == 2 || (n_labels <= most_labels &&
                             count(values_of_regions(image)) == n_labels);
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

  void center_on_threshold(GreyImage &image, double threshold)
  {
    VoxelValues       &values = image.values;
    std::vector<Tally> sides(2);
    for (const float value : values)
      sides[value > threshold ? 1 : 0].add(value);
    add_ranks(sides, image.communicator);
    const Tally &dark = sides[0], &bright = sides[1];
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
