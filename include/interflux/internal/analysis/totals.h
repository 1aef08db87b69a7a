#ifndef interflux_internal_analysis_totals_h
#define interflux_internal_analysis_totals_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/recovery/recovered_solution.h>

namespace Interflux::internal
{
  /// Integrals over each side of the domain.
  struct Integrals
  {
    double inside_fraction() const
    {
      return volume[inside] / (volume[inside] + volume[outside]);
    }

    std::array<double, 2> volume{}, u{}, reaction{}; ///< Of 1, u and q u.
  };

  /// Collective.
  template <int dim>
  Integrals integrate(const Field<dim> &u, const Materials<dim> &materials);

  /**
   * Collective: fill in the fluxes through the boundaries and the interface.
   * They come from testing the weak form with functions that are one there,
   * so they balance the sources to the solver's accuracy.
   *
   * @p residual is SystemSolver::local_residual() for u.
   */
  template <int dim>
  void add_totals(const LinearSystem<dim>      &system,
                  const RecoveredSolution<dim> &solution,
                  Values                       &residual,
                  Summary                      &summary);

  /// Where a probe lies.
  template <int dim>
  struct ProbeSite
  {
    std::vector<double> coordinates;
    std::optional<Part> part; ///< Only on the one rank that answers.
    Point<dim>          unit;
  };

  /// Collective. Throws InputError for a point outside the domain.
  template <int dim>
  std::vector<ProbeSite<dim>>
  locate_probes(const CutGrid<dim>                     &grid,
                const std::vector<std::vector<double>> &points);

  /// Collective.
  template <int dim>
  std::vector<Probe> read_probes(const RecoveredSolution<dim>      &solution,
                                 const std::vector<ProbeSite<dim>> &sites);

  /// Collective: Summary::peaks. The grid must have an interface.
  template <int dim>
  std::vector<Peak> find_peaks(const RecoveredSolution<dim> &solution);
} // namespace Interflux::internal

#endif
