#ifndef interflux_internal_geometry_image_smoothing_h
#define interflux_internal_geometry_image_smoothing_h

#include <interflux/internal/geometry/image_voxels.h>

#include <cstdint>

namespace Interflux::internal
{
  /// For each voxel, -1 inside and +1 outside.
  using VoxelSigns = std::vector<std::int8_t>;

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
   * Find a smooth contour that passes between the inside and outside voxels.
   *
   * A half-space blurred by a Gaussian of width σ has the profile Φ(d/σ), where
   * Φ is the normal distribution, so σ Φ⁻¹ of the blurred image estimates the
   * distance d. Blurring shrinks what is curved or thin. This is undone by
   * subtracting the estimate's local mean over the faces between unlike voxels,
   * where it should vanish. Each place takes the widest σ whose contour still
   * separates its voxels, so thin features and corners get the narrowest. A
   * last, uniform shift restores the volume.
   */
  SmoothedImage smooth_segmented_image(const VoxelGrid  &grid,
                                       const VoxelSigns &signs);
} // namespace Interflux::internal

#endif
