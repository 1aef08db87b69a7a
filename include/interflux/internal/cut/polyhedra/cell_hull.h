#ifndef interflux_internal_cut_polyhedra_cell_hull_h
#define interflux_internal_cut_polyhedra_cell_hull_h

#include <interflux/internal/cut/cell_shape.h>
#include <interflux/internal/geometry/solids/convex.h>
#include <interflux/internal/geometry/solids/solid.h>

namespace Interflux::internal
{
  /// A cell as a convex polyhedron. A face that is not flat is replaced by its
  /// mean plane, which both of its cells agree on.
  struct CellHull
  {
    explicit CellHull(const CellShape<3> &shape);

    /// What lies of a @p polygon in the cell, once that has grown by @p margin.
    Polygon clip(Polygon polygon, double margin) const;

    Polyhedron polyhedron() const;

    std::array<Plane, 6>   planes; ///< Of the faces. They face outwards.
    std::array<Polygon, 6> faces;
    AlignedBox             bounds;
    double                 round_off = 0; ///< Of the coordinates in the cell.
    bool                   is_twisted =
      false; ///< Whether the faces may not meet at their corners.
  };

  /// The point of the unit cell for a point of the hull.
  inline Point<3> unit_point_in(const CellShape<3> &shape,
                                const Coordinates  &point)
  {
    return clamped(
      shape.unit_point(as_point<3>(point)).value_or(shape.unit_center()));
  }
} // namespace Interflux::internal

#endif
