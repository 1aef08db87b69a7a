#ifndef interflux_internal_application_differences_h
#define interflux_internal_application_differences_h

#include <interflux/internal/application/case_run.h>
#include <interflux/internal/studies/derivatives/changed_constant.h>

namespace Interflux::internal
{
  /// The derivatives of the answers by their paths in summary.json.
  using NamedSlopes = Case::Named<Slope>;

  /**
   * The derivatives by the constants with some @p names, for a @p run that is
   * set up. They are differences of fourth order between whole runs, so they
   * hold for any shape or law. Collective; throws InputError if the case cannot
   * be solved on either side of a constant's value. The list is empty if it has
   * a mistake, which the run itself will meet and report.
   */
  std::vector<NamedSlopes>
  differences_of_runs(const Case                     &given,
                      const std::vector<std::string> &names,
                      const CaseRun                  &run);
} // namespace Interflux::internal

#endif
