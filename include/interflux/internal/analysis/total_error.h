#ifndef interflux_internal_analysis_total_error_h
#define interflux_internal_analysis_total_error_h

#include <interflux/internal/cut/features.h>
#include <interflux/internal/recovery/recovered_solution.h>

namespace Interflux::internal
{
  /**
   * Collective: an estimate of the error of the total fluxes.
   *
   * Between two plates, the total flux times the difference in u is the energy,
   * whose error is the energy of the error. That is summed from the
   * @p cell_errors, and on cut cells from the raw gradient's distance to the
   * patches. The range of u stands in for the plates' difference. A @p thin
   * cell may bridge a gap or miss a layer, which leaves no such trace, so all
   * the flux that passes through it counts as error. At a pinch, all the energy
   * does.
   */
  template <int dim>
  double estimate_total_error(const RecoveredSolution<dim> &solution,
                              const std::vector<double>    &cell_errors,
                              const Features<dim>          &features);
} // namespace Interflux::internal

#endif
