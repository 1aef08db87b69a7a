#include <interflux/internal/import/images/image.h>
#include <interflux/internal/import/images/image_extent.h>
#include <interflux/internal/import/images/image_labels.h>
#include <interflux/internal/import/images/image_level_set.h>
#include <interflux/internal/import/images/image_threshold.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    using Classes = std::vector<std::vector<LabelRange>>;

    bool holds(const LabelRange &range, const double sample)
    {
      // A label typed as 0.1 is stored as the nearest single-precision number.
      const auto rounds_to_sample = [&](const double end) {
        return sample != std::floor(sample) &&
               sample == static_cast<float>(end);
      };
      return (range.lowest <= sample && sample <= range.highest) ||
             rounds_to_sample(range.lowest) || rounds_to_sample(range.highest);
    }

    /// Gives the class of a sample, and remembers it for the next one.
    class Classifier
    {
    public:
      explicit Classifier(const Classes &classes)
        : classes(classes)
      {}

      float operator()(const double sample)
      {
        if (!std::isfinite(sample))
          return static_cast<float>(sample);
        if (sample != latest_sample)
          {
            latest_sample = sample;
            latest_class  = classes.size();
            for (std::size_t k = 0; k < classes.size(); ++k)
              for (const LabelRange &range : classes[k])
                if (holds(range, sample))
                  latest_class = k;
          }
        return static_cast<float>(latest_class);
      }

    private:
      const Classes &classes;
      double         latest_sample = INFINITY;
      std::size_t    latest_class  = 0;
    };

    /// The grid, which wraps round where the borders of all classes continue.
    VoxelGrid wrapped_grid(const VoxelClasses        &voxels,
                           const std::array<bool, 3> &periodic)
    {
      GreyImage indicator;
      indicator.grid = {voxels.extent, periodic};
      for (std::size_t k = 0; k < voxels.counts.size(); ++k)
        if (voxels.counts[k] > 0 &&
            indicator.grid.periodic != std::array<bool, 3>{})
          {
            indicator.values.resize(voxels.classes.size());
            for (std::size_t i = 0; i < voxels.classes.size(); ++i)
              indicator.values[i] = voxels.classes[i] == k ? 1 : 0;
            for (unsigned int axis = 0; axis < 3; ++axis)
              indicator.grid.periodic[axis] =
                indicator.grid.periodic[axis] &&
                continues_across_faces(indicator, 0.5, axis);
          }
      return indicator.grid;
    }

    std::string border_text(const Classes &classes, const std::size_t k)
    {
      if (k == classes.size())
        return "the border of the remaining labels";
      std::string text = "the border of the labels";
      for (const LabelRange &range : classes[k])
        text += sentence(
          &range == classes[k].data() ? " " : ", ",
          range.lowest,
          range.highest > range.lowest ? sentence("..", range.highest) : "");
      return text;
    }
  } // namespace

  std::function<float(double)> classifier(const std::string &path,
                                          const Classes     &classes)
  {
    if (classes.size() > 255)
      throw InputError("Interface/File",
                       sentence("The image '",
                                path,
                                "' is to be divided among ",
                                classes.size(),
                                " materials; the limit is 255."));
    return Classifier(classes);
  }

  std::vector<std::uint8_t> classes_of(const GreyImage &image)
  {
    const std::size_t         n = image.values.size();
    std::vector<std::uint8_t> classes(n);
    const float              *from = image.values.data();
    std::uint8_t             *to   = classes.data();
#pragma omp simd
    for (std::size_t i = 0; i < n; ++i)
      to[i] = static_cast<std::uint8_t>(from[i]);
    return classes;
  }

  std::string labels_note(const GreyImage &image)
  {
    return "Labelled image of " + extent_text(image.grid) + ".";
  }

  VoxelClasses read_voxel_classes(const std::string  &path,
                                  const unsigned int  dim,
                                  const Classes      &classes,
                                  const ImageOptions &options)
  {
    const ImageRequest request{dim, options, classifier(path, classes)};
    GreyImage          image = read_grey_image(path, request);
    check_image_dimension(path, image.grid, dim);

    VoxelClasses result;
    result.extent     = image.grid.extent;
    result.voxel_size = choose_voxel_size(path, request, image);
    result.classes    = classes_of(image);
    result.counts.resize(classes.size() + 1);
    for (const std::uint8_t k : result.classes)
      ++result.counts[k];
    result.notes = std::move(image.notes);
    result.notes.insert(result.notes.begin(), labels_note(image));
    result.warnings = std::move(image.warnings);
    return result;
  }

  template <int dim>
  LabelledImage<dim> read_labelled_image(const std::string  &path,
                                         const Classes      &classes,
                                         const ImageOptions &options)
  {
    const VoxelClasses voxels = read_voxel_classes(path, dim, classes, options);
    const VoxelGrid    grid   = wrapped_grid(voxels, options.periodic);
    const auto         n_fields = static_cast<double>(
      voxels.counts.size() -
      std::count(voxels.counts.begin(), voxels.counts.end(), 0));
    require_memory("Interface/File",
                   path,
                   (smoothing_bytes_per_voxel + sizeof(float) * n_fields) *
                     static_cast<double>(grid.size()));

    LabelledImage<dim> result;
    result.n_voxels       = voxels.extent;
    result.counts         = voxels.counts;
    result.notes          = voxels.notes;
    result.warnings       = voxels.warnings;
    result.smallest_voxel = *std::min_element(voxels.voxel_size.begin(),
                                              voxels.voxel_size.begin() + dim);
    for (unsigned int axis = 0; axis < dim; ++axis)
      result.upper_corner[axis] =
        static_cast<double>(grid.extent[axis]) * voxels.voxel_size[axis];

    result.fields.resize(voxels.counts.size());
    for (std::size_t k = 0; k < voxels.counts.size(); ++k)
      if (voxels.counts[k] == grid.size())
        result.fields[k] =
          std::make_shared<dealii::Functions::ConstantFunction<dim>>(-1.);
      else if (voxels.counts[k] > 0)
        {
          VoxelSigns signs(grid.size());
          for (std::size_t i = 0; i < signs.size(); ++i)
            signs[i] = voxels.classes[i] == k ? -1 : 1;
          result.fields[k] = std::make_shared<ImageLevelSet<dim>>(
            segmented_level_set(
              grid, std::move(signs), border_text(classes, k), result.warnings),
            voxels.voxel_size);
        }
    return result;
  }

  template LabelledImage<1> read_labelled_image<1>(const std::string &,
                                                   const Classes &,
                                                   const ImageOptions &);
  template LabelledImage<2> read_labelled_image<2>(const std::string &,
                                                   const Classes &,
                                                   const ImageOptions &);
  template LabelledImage<3> read_labelled_image<3>(const std::string &,
                                                   const Classes &,
                                                   const ImageOptions &);
} // namespace Interflux::internal
