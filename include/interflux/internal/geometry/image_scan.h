#ifndef interflux_internal_geometry_image_scan_h
#define interflux_internal_geometry_image_scan_h

#include <interflux/internal/geometry/image.h>

namespace Interflux::internal
{
  /// An image for the solver that works on its voxels.
  struct ScanImage
  {
    VoxelClasses voxels;
    /// The distance of each voxel's grey from the threshold. It is empty for
    /// labels, which say nothing about positions within a voxel.
    std::vector<float> greys;
  };

  /**
   * Sort an image's voxels by their @p labels as read_voxel_classes() does, or
   * without labels into those above the threshold and the rest. Does not
   * communicate.
   */
  ScanImage read_scan_image(const std::string                          &path,
                            unsigned int                                dim,
                            const std::vector<std::vector<LabelRange>> &labels,
                            const ImageOptions &options);
} // namespace Interflux::internal

#endif
