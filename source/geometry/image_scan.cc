#include <interflux/internal/geometry/image_contour.h>
#include <interflux/internal/geometry/image_extent.h>
#include <interflux/internal/geometry/image_scan.h>
#include <interflux/internal/geometry/image_threshold.h>

#include <iomanip>

namespace Interflux::internal
{
  ScanImage read_scan_image(const std::string                          &path,
                            const unsigned int                          dim,
                            const std::vector<std::vector<LabelRange>> &labels,
                            const ImageOptions                         &options)
  {
    if (!labels.empty())
      return {read_voxel_classes(path, dim, labels, options), {}};

    const ImageRequest request{dim, options};
    GreyImage          image = read_grey_image(path, request);
    check_image_dimension(path, image.grid, dim);

    ScanImage     result;
    VoxelClasses &voxels   = result.voxels;
    voxels.extent          = image.grid.extent;
    voxels.voxel_size      = choose_voxel_size(path, request, image);
    const double threshold = choose_contour(path, options.threshold, image);

    const std::size_t n         = image.values.size();
    std::uint64_t     n_outside = 0;
    voxels.classes.resize(n);
    for (std::size_t i = 0; i < n; ++i)
      n_outside += voxels.classes[i] = !(image.values[i] > threshold);
    voxels.counts            = {n - n_outside, n_outside};
    const bool has_interface = n_outside > 0 && n_outside < n;
    if (has_interface && !is_segmented(image))
      {
        center_on_threshold(image.values, threshold);
        result.greys = std::move(image.values);
      }

    voxels.notes = std::move(image.notes);
    voxels.notes.insert(
      voxels.notes.begin(),
      sentence("Image of ",
               extent_text(image.grid),
               ": threshold ",
               threshold + image.white,
               options.threshold || !has_interface ? "" : " (Otsu's)",
               ", volume fraction ",
               std::setprecision(4),
               static_cast<double>(n - n_outside) / n,
               " inside (brighter)."));
    voxels.warnings = std::move(image.warnings);
    return result;
  }
} // namespace Interflux::internal
