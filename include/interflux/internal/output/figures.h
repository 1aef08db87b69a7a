#ifndef interflux_internal_output_figures_h
#define interflux_internal_output_figures_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/survey.h>

namespace Interflux::internal
{
  /// The pictures and charts of the report, as HTML. Any may be empty.
  struct Figures
  {
    std::string solution;       ///< u with the interface.
    std::string interface_flux; ///< Both sides' flux; not in 1D.
    std::string convergence;    ///< The errors against the unknowns.
    std::string history = {};   ///< The totals and u against the time.
  };

  /// Draw the last cycle's @p survey, and the errors of all @p cycles.
  Figures draw_figures(const Survey               &survey,
                       const std::vector<Summary> &cycles);
} // namespace Interflux::internal

#endif
