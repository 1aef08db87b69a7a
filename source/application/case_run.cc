#include <interflux/internal/application/case_run.h>
#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/origin.h>
#include <interflux/internal/output/ranks.h>

namespace Interflux::internal
{
  void CaseRun::describe(const Case                     &given,
                         const Case                     &chosen,
                         const bool                      has_grid,
                         const std::vector<std::string> &warnings)
  {
    used                     = chosen;
    description              = describe_run(given, used, has_grid);
    description.communicator = options.communicator;
    description.quiet        = options.reporting != RunOptions::everything;
    description.is_silent    = options.reporting < RunOptions::warnings;
    for (const std::string &warning : warnings)
      description.warnings.push_back(locate(warning, used.origin));
  }

  std::vector<std::string> CaseRun::located(std::vector<std::string> warnings,
                                            const Boundaries &boundaries) const
  {
    for (std::string &warning : warnings)
      warning = locate(with_wall_names(warning, boundaries), used.origin);
    return warnings;
  }

  void CaseRun::report_progress(const Progress &progress) const
  {
    // The ranks agree on an interrupt in any collective step, even an empty
    // one.
    if (options.interrupt != nullptr)
      collectively(options.communicator, [] {});
    if (options.progress)
      options.progress(progress);
  }
} // namespace Interflux::internal
