#ifndef interflux_internal_cut_polyhedra_surface_borders_h
#define interflux_internal_cut_polyhedra_surface_borders_h

#include <interflux/internal/cut/cell_level_set.h>
#include <interflux/internal/geometry/solids/convex.h>

namespace Interflux::internal
{
  /// Divides polygons on the skins and walls of one cell among the named
  /// surfaces.
  struct SurfaceBorders
  {
    /**
     * Call `visit(part, surface)` for parts that fill a @p polygon. The surface
     * may be no_index. The unit vector @p inward points into the first of the
     * @p materials, which are those of Geometry::surface_at().
     */
    void divide(
      const Polygon                                            &polygon,
      const Coordinates                                        &inward,
      const std::array<unsigned int, 2>                        &materials,
      const std::function<void(const Polygon &, unsigned int)> &visit) const;

    const Geometry<3>  &geometry;
    const CellShape<3> &shape;
    const std::vector<CellLevelSet<3>>
                &level_sets; ///< Of the surfaces' regions.
    const double round_off;  ///< Of the regions' values, as a distance.
  };
} // namespace Interflux::internal

#endif
