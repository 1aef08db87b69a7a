#ifndef interflux_internal_analysis_cell_errors_h
#define interflux_internal_analysis_cell_errors_h

#include <interflux/internal/analysis/recovered_solution.h>

namespace Interflux::internal
{
  /**
   * Collective: the size of the raw flux's error in each uncut cell. At odd
   * degrees it shows in the jumps between cells, and at even ones in the
   * residual.
   */
  template <int dim>
  std::vector<double> cell_errors(const RecoveredSolution<dim> &solution);
} // namespace Interflux::internal

#endif
