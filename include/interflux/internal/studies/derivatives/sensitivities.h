#ifndef interflux_internal_studies_derivatives_sensitivities_h
#define interflux_internal_studies_derivatives_sensitivities_h

#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/studies/derivatives/changed_constant.h>
#include <interflux/internal/studies/equation_solver.h>

namespace Interflux::internal
{
  /// A steady linear problem that has been solved on one grid.
  template <int dim>
  struct SolvedGrid
  {
    EquationSolver<dim> &solver; ///< With the matrix of the last load case.
    const std::map<unsigned int, RecoveredSolution<dim>>
                                      &solutions; ///< By load case.
    const Summary                     &summary;
    const std::vector<ProbeSite<dim>> &probes;
    const Edges<dim>                  &edges;
  };

  /**
   * Collective: the derivatives of all answers by each of the @p constants.
   * Each takes one more solve with the same matrix for each load case; see
   * Variation. Peaks, and the fluxes and fields at probes, are left out unless
   * they are goals. See PlacedProblem for the @p walls.
   *
   * A constant gets no result if the grid cannot follow its shapes, if the data
   * have a kink there, or if it changes the kind of problem.
   */
  template <int dim>
  std::vector<std::optional<Slopes>>
  solve_for_slopes(const SolvedGrid<dim>                   &solved,
                   const std::vector<FunctionPointer<dim>> &walls,
                   const std::vector<ChangedConstant<dim>> &constants);
} // namespace Interflux::internal

#endif
