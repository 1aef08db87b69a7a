#ifndef interflux_internal_application_derivatives_h
#define interflux_internal_application_derivatives_h

#include <interflux/internal/application/case_run.h>

namespace Interflux::internal
{
  /// The value of the definition with a @p name. Throws InputError if it is no
  /// constant.
  double constant_to_vary(const std::string &name, Case given);

  /**
   * Add the derivatives that a case asks for to the description of its @p run,
   * which is set up but not solved. They are differences of fourth order
   * between whole runs, so they hold for any shape or law. Collective; throws
   * InputError if the case cannot be solved on either side of a constant's
   * value.
   */
  void add_derivatives(const Case &given, CaseRun &run);
} // namespace Interflux::internal

#endif
