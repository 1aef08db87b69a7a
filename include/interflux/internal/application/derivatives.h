#ifndef interflux_internal_application_derivatives_h
#define interflux_internal_application_derivatives_h

#include <interflux/internal/application/case_run.h>

namespace Interflux::internal
{
  inline constexpr const char *derivatives_key = "Analysis/Derivatives";

  /// The value of the definition with a @p name. Throws InputError if it is no
  /// constant.
  double constant_to_vary(const std::string &name, Case given);

  /// The change of a constant with this @p value over which the answers are
  /// expected to change: its own size, or for zero that of the domain.
  double scale_of_constant(double value, const Case &used);

  /**
   * Solve a @p run that is set up, with the derivatives that its case asks for.
   * They come from its own matrix where it can give them, and otherwise from
   * differences between whole runs. Collective; throws InputError if the case
   * cannot be solved on either side of a constant's value.
   */
  void solve_with_derivatives(const Case &given, CaseRun &run);
} // namespace Interflux::internal

#endif
