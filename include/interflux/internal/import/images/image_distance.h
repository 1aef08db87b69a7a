#ifndef interflux_internal_import_images_image_distance_h
#define interflux_internal_import_images_image_distance_h

#include <interflux/internal/import/images/image_voxels.h>

#include <algorithm>
#include <cstdint>

namespace Interflux::internal
{
  /// For each voxel, -1 inside and +1 outside.
  using VoxelSigns = std::vector<std::int8_t>;

  /// Where a contour passes between the centres of two neighbouring voxels.
  struct Crossing
  {
    std::size_t from;     ///< The first voxel.
    std::size_t to;       ///< The next one along some axis.
    float       position; ///< From 0 at the first to 1 at the next.
    float       facing;   ///< The square of the normal's part along the axis.

    /// Interpolate linearly.
    float value_of(const VoxelValues &values) const
    {
      return values[from] + position * (values[to] - values[from]);
    }
  };

  /// What an image tells about its contour.
  struct VoxelContour
  {
    /// Find the crossings, and place them halfway.
    VoxelContour(const VoxelGrid &grid, VoxelSigns signs);

    /// Whether a voxel has a neighbour on the other side.
    bool touches(const std::size_t           voxel,
                 const VoxelGrid::Neighbors &neighbors) const
    {
      return std::any_of(
        neighbors.begin(), neighbors.end(), [&](const std::size_t other) {
          return signs[other] != signs[voxel];
        });
    }

    VoxelGrid             grid;      ///< The image's shape.
    VoxelSigns            signs;     ///< The side of each voxel.
    std::vector<Crossing> crossings; ///< One for each pair of unlike voxels.
    bool measured = false; ///< Whether grey values have placed the crossings.
  };

  /**
   * Estimate the signed distance in voxels, up to about three times @p width.
   *
   * A half-space blurred by a Gaussian of width σ has the profile Φ(d/σ), where
   * Φ is the normal distribution, so σ Φ⁻¹ of the blurred image estimates the
   * distance d. Blurring shrinks what is curved or thin. This is undone by
   * subtracting the estimate's local mean over the crossings, where it should
   * vanish.
   */
  VoxelValues estimate_distance(const VoxelContour &contour, double width);

  /**
   * Replace @p distance, place by place, with the estimate of the widest blur
   * that still fits the contour. Thin features and corners keep their values.
   */
  void widen_distance(const VoxelContour &contour, VoxelValues &distance);
} // namespace Interflux::internal

#endif
