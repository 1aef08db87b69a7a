#ifndef interflux_internal_import_images_image_extent_h
#define interflux_internal_import_images_image_extent_h

#include <interflux/internal/import/images/image_file.h>

namespace Interflux::internal
{
  /// Refuse an image from @p path whose axes are not those of the problem.
  void check_image_dimension(const std::string &path,
                             const VoxelGrid   &grid,
                             unsigned int       dim);

  /**
   * The size of a voxel, from the options and from what the file records. Adds
   * a warning to @p image if the two disagree. Unused directions get 1.
   */
  std::array<double, 3> choose_voxel_size(const std::string  &path,
                                          const ImageRequest &request,
                                          GreyImage          &image);
} // namespace Interflux::internal

#endif
