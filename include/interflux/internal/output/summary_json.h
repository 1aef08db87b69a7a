#ifndef interflux_internal_output_summary_json_h
#define interflux_internal_output_summary_json_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/run_description.h>

namespace Interflux::internal
{
  /**
   * The text of summary.json. Numbers that are missing or not finite are
   * `null`. @p complete says whether the run has come to its end.
   */
  std::string summary_json(const RunDescription       &description,
                           const std::vector<Summary> &cycles,
                           bool                        complete);
} // namespace Interflux::internal

#endif
