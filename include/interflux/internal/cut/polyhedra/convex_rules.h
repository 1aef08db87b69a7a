#ifndef interflux_internal_cut_polyhedra_convex_rules_h
#define interflux_internal_cut_polyhedra_convex_rules_h

#include <interflux/internal/cut/cut_quadrature.h>
#include <interflux/internal/cut/polyhedra/tile.h>

// Quadrature on unions of convex polyhedra and polygons in a cell, for a space
// of some degree p. Gauss rules on the members are thinned out, so that the
// number of points does not grow with theirs. What stays exact is what the
// convergence needs: the weak form with a polynomial of total degree p as the
// solution.

namespace Interflux::internal
{
  /// The rule on some @p polyhedra. Unless @p is_exact, they only stand for a
  /// curved body, and the small ones get fewer points.
  Rule<3> polyhedra_rule(const std::vector<const Polyhedron *> &polyhedra,
                         const CellShape<3>                    &shape,
                         unsigned int                           degree,
                         bool                                   is_exact);

  /// The rule on some @p tiles, which must face within a right angle of one
  /// direction.
  SurfaceRule<3> tiles_rule(const std::vector<Tile> &tiles,
                            const CellShape<3>      &shape,
                            unsigned int             degree);
} // namespace Interflux::internal

#endif
