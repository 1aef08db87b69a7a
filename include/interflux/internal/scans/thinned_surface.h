#ifndef interflux_internal_scans_thinned_surface_h
#define interflux_internal_scans_thinned_surface_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /**
   * This rank's share of a surface and its flux at a size that a viewer can
   * open. Vertices of one pair that lie in the same block of voxels and face
   * the same way become one point, with their mean values.
   */
  struct ThinnedSurface
  {
    struct Point
    {
      Vector3 position;
      /// The weights of all ranks' points add up to the area.
      SurfacePoint  values;
      std::uint16_t pair;
    };

    std::vector<Point> points;
    /// The corners of the lines, triangles or quadrilaterals, and where each
    /// one's end.
    std::vector<std::uint32_t> corners, ends;
  };

  /// Thin to about @p most_points on all ranks together, or keep all vertices
  /// if there are fewer. Collective.
  ThinnedSurface
  thin(const SurfaceFlux &flux, double most_points, bool with_cells);
} // namespace Interflux::internal::Scans

#endif
