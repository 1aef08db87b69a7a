#ifndef interflux_internal_analysis_errors_h
#define interflux_internal_analysis_errors_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/analysis/recovered_solution.h>

namespace Interflux::internal
{
  /// Collective: the errors against the materials' exact solutions.
  template <int dim>
  Errors exact_errors(const RecoveredSolution<dim> &solution);

  /**
   * Collective: what the flux error is divided by, on the inside and the
   * outside of each interface in turn. That is the side's @p largest flux, or
   * the other side's if its own is zero to round-off.
   */
  template <int dim>
  std::vector<double> flux_scales(const RecoveredSolution<dim> &solution,
                                  const std::vector<double>    &largest);
} // namespace Interflux::internal

#endif
