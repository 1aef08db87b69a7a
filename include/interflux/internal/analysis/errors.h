#ifndef interflux_internal_analysis_errors_h
#define interflux_internal_analysis_errors_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/recovery/recovered_solution.h>

namespace Interflux::internal
{
  /// Collective: the errors against the materials' exact solutions.
  template <int dim>
  Errors exact_errors(const RecoveredSolution<dim> &solution,
                      const Nodes                  &nodes);

  /**
   * Collective: what each side's flux error is divided by. That is its
   * @p largest flux, or the other side's if its own is zero to round-off.
   */
  template <int dim>
  std::array<double, 2> flux_scales(const RecoveredSolution<dim> &solution,
                                    const std::array<double, 2>  &largest);
} // namespace Interflux::internal

#endif
