#include <interflux/internal/import/images/image.h>
#include <interflux/internal/import/images/image_contour.h>
#include <interflux/internal/import/images/image_extent.h>
#include <interflux/internal/import/images/image_level_set.h>
#include <interflux/internal/import/images/image_threshold.h>

#include <algorithm>
#include <filesystem>

namespace Interflux::internal
{
  namespace
  {
    /// Uses up the values of @p image, and adds to its remarks.
    VoxelSpline make_level_set(const std::string &path,
                               const double       threshold,
                               GreyImage         &image)
    {
      if (!is_segmented(image))
        {
          center_on_threshold(image, threshold);
          if (smooth_grey_image(image.grid, image.values))
            image.notes.emplace_back(
              "The image's edges are sharp, so ripples of up to about "
              "0.15 voxel in its contour are smoothed.");
          return {image.grid, std::move(image.values)};
        }

      image.notes.emplace_back("The image is segmented, so its staircase is "
                               "smoothed at constant volume.");
      require_memory("Interface/File",
                     path,
                     smoothing_bytes_per_voxel *
                       static_cast<double>(image.grid.size()));
      VoxelSigns signs(image.values.size());
      for (std::size_t i = 0; i < signs.size(); ++i)
        signs[i] = image.values[i] > threshold ? -1 : 1;
      image.values = VoxelValues();
      return segmented_level_set(
        image.grid, std::move(signs), "the interface", image.warnings);
    }
  } // namespace

  bool is_image_file(const std::string &path)
  {
    const std::string extension = lower_case_extension(path);
    std::error_code   error;
    return is_picture_name(path) || extension == ".npy" ||
           extension == ".raw" || std::filesystem::is_directory(path, error);
  }

  template <int dim>
  ImageInterface<dim> read_image(const std::string  &path,
                                 const ImageOptions &options)
  {
    const ImageRequest request{dim, options};
    GreyImage          image = read_grey_image(path, request);
    check_image_dimension(path, image.grid, dim);
    const auto   voxel_size = choose_voxel_size(path, request, image);
    const double threshold  = choose_contour(path, options.threshold, image);
    const std::size_t n_inside =
      std::count_if(image.values.begin(),
                    image.values.end(),
                    [&](const float value) { return value > threshold; });
    const bool has_interface = n_inside > 0 && n_inside < image.values.size();

    ImageInterface<dim> result;
    result.n_voxels  = image.grid.extent;
    result.threshold = threshold + image.white;
    result.smallest_voxel =
      *std::min_element(voxel_size.begin(), voxel_size.begin() + dim);
    result.volume_fraction =
      static_cast<double>(n_inside) / static_cast<double>(image.values.size());
    for (unsigned int axis = 0; axis < dim; ++axis)
      {
        result.upper_corner[axis] =
          static_cast<double>(image.grid.extent[axis]) * voxel_size[axis];
        image.grid.periodic[axis] =
          options.periodic[axis] &&
          continues_across_faces(image, threshold, axis);
      }
    image.notes.insert(image.notes.begin(),
                       threshold_note(image,
                                      threshold,
                                      !options.threshold && has_interface,
                                      result.volume_fraction));
    if (has_interface)
      result.level_set = std::make_shared<ImageLevelSet<dim>>(
        make_level_set(path, threshold, image), voxel_size);
    else
      result.level_set =
        std::make_shared<dealii::Functions::ConstantFunction<dim>>(
          n_inside > 0 ? -1. : 1.);
    result.notes    = std::move(image.notes);
    result.warnings = std::move(image.warnings);
    return result;
  }

  template ImageInterface<1> read_image<1>(const std::string &,
                                           const ImageOptions &);
  template ImageInterface<2> read_image<2>(const std::string &,
                                           const ImageOptions &);
  template ImageInterface<3> read_image<3>(const std::string &,
                                           const ImageOptions &);
} // namespace Interflux::internal
