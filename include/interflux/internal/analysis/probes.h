#ifndef interflux_internal_analysis_probes_h
#define interflux_internal_analysis_probes_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/analysis/recovered_solution.h>

namespace Interflux::internal
{
  /// Where a probe lies.
  template <int dim>
  struct ProbeSite
  {
    std::vector<double> coordinates;
    Part                part = no_index; ///< Only on the one rank that answers.
    Point<dim>          unit;
  };

  /// Collective. Throws InputError for a point outside the domain or in a void.
  template <int dim>
  std::vector<ProbeSite<dim>>
  locate_probes(const CutGrid<dim>                     &grid,
                const std::vector<std::vector<double>> &points);

  /// Collective.
  template <int dim>
  std::vector<Probe> read_probes(const RecoveredSolution<dim>      &solution,
                                 const std::vector<ProbeSite<dim>> &sites);

  /// Collective: u and then the flux at each point of some @p coordinates,
  /// which are the same on all ranks. They are NaN in a void and outside the
  /// domain.
  template <int dim>
  std::vector<double> values_at(const RecoveredSolution<dim> &solution,
                                const std::vector<double>    &coordinates);

  /// Collective: the probes with the raw flux, which is the recovered one
  /// beyond the tube.
  template <int dim>
  std::vector<Probe> read_probes(const Field<dim>                  &u,
                                 const Equation<dim>               &equation,
                                 const std::vector<ProbeSite<dim>> &sites);
} // namespace Interflux::internal

#endif
