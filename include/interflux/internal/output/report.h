#ifndef interflux_internal_output_report_h
#define interflux_internal_output_report_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/figures.h>
#include <interflux/internal/output/run_description.h>
#include <interflux/internal/output/survey.h>
#include <interflux/internal/output/text.h>

namespace Interflux::internal
{
  /**
   * The text of report.html, which has no scripts and refers to no other file.
   * The @p survey is that of the last of the @p cycles.
   */
  std::string report_html(const RunDescription       &description,
                          const std::vector<Summary> &cycles,
                          const Survey               &survey,
                          const Figures              &figures);

  /// Likewise for a sweep, with a table of some @p answers and the markup of
  /// its @p charts.
  std::string sweep_report_html(const RunDescription &description,
                                const Facts          &answers,
                                const std::string    &charts);
} // namespace Interflux::internal

#endif
