#ifndef interflux_internal_import_images_image_smoothing_h
#define interflux_internal_import_images_image_smoothing_h

#include <interflux/internal/import/images/image_distance.h>

namespace Interflux::internal
{
  /// A segmented image without its staircase.
  struct SmoothedImage
  {
    /// About the signed distance in voxels, and constant far from the contour.
    VoxelSpline level_set;
    /// The change in volume that remains, as a share of the rarer phase.
    double volume_change;
    /// The share of the voxels at the contour that are in a one-voxel layer.
    double thin_share;
  };

  /**
   * Find a smooth contour that passes between the inside and outside voxels,
   * and encloses the volume of those inside.
   */
  SmoothedImage smooth_segmented_image(const VoxelContour &contour);

  /**
   * If @p values step across zero within a few voxels, replace them by a signed
   * distance to nearly the same contour, and return true. A polynomial on a
   * cell follows a distance far better than a step.
   */
  bool smooth_grey_image(const VoxelGrid &grid, VoxelValues &values);
} // namespace Interflux::internal

#endif
