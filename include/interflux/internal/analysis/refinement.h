#ifndef interflux_internal_analysis_refinement_h
#define interflux_internal_analysis_refinement_h

#include <interflux/internal/analysis/estimate.h>

namespace Interflux::internal
{
  /// Collective: @p cells, and the owned cells round those that are cut.
  template <int dim>
  std::vector<unsigned int> with_surroundings(const CutGrid<dim>       &grid,
                                              std::vector<unsigned int> cells);

  /// Collective: the owned cells that patches on the interface read.
  template <int dim>
  std::vector<unsigned int> cells_round_interface(const CutGrid<dim> &grid);

  /**
   * Collective: the owned cells to refine so that the flux error falls, as
   * under global refinement or to @p tolerance, whichever is less work.
   */
  template <int dim>
  std::vector<unsigned int> cells_to_adapt(const CutGrid<dim> &grid,
                                           const Estimate     &estimate,
                                           double              tolerance);

  /// Collective: about how many unknowns there are once @p cells are refined.
  template <int dim>
  double unknowns_after(const CutGrid<dim>              &grid,
                        const std::vector<unsigned int> &cells);

  /**
   * Collective: refine the owned @p cells of the grid's @p triangulation, and
   * share the work among the ranks anew. This invalidates @p grid.
   */
  template <int dim>
  void refine(Triangulation<dim>              &triangulation,
              const CutGrid<dim>              &grid,
              const std::vector<unsigned int> &cells);

  /// Collective: whether some rank has much more work than the mean.
  template <int dim>
  bool is_unbalanced(const CutGrid<dim> &grid);
} // namespace Interflux::internal

#endif
