#ifndef interflux_internal_analysis_singular_edges_h
#define interflux_internal_analysis_singular_edges_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/cut/edges.h>

namespace Interflux::internal
{
  /**
   * Whether the exact flux is unbounded at an edge.
   *
   * Round an edge the materials fill wedges, and u behaves like r^λ. The least
   * λ is an eigenvalue in the angle, which depends on the wedges'
   * conductivities and on which skins have a prescribed value (Kellogg, 1974).
   * Below 1 the flux is unbounded.
   */
  template <int dim>
  bool is_singular(const CutGrid<dim>   &grid,
                   const Problem<dim>   &problem,
                   const EdgePoint<dim> &edge);

  /// Collective: whether the point with these @p coordinates lies on a singular
  /// edge or on one of the @p jumps of the prescribed values, as far as the
  /// digits that users type tell.
  template <int dim>
  bool is_on_singular_edge(const Equation<dim>           &equation,
                           const Edges<dim>              &edges,
                           const std::vector<Point<dim>> &jumps,
                           const std::vector<double>     &coordinates);

  /// Collective: this rank's points at which an interface meets a wall at an
  /// angle that makes the flux unbounded, or where their prescribed values
  /// differ. They have no pieces.
  template <int dim>
  std::vector<EdgePoint<dim>> singular_junctions(const CutGrid<dim> &grid,
                                                 const Problem<dim> &problem);

  /// The condition on a @p piece of a skin with its name, or null.
  template <int dim>
  const std::pair<const std::string, BoundaryCondition<dim>> *
  condition_on(const CutGrid<dim>        &grid,
               const Problem<dim>        &problem,
               const InterfacePiece<dim> &piece);
} // namespace Interflux::internal

#endif
