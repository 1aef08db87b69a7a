#ifndef interflux_internal_application_value_text_h
#define interflux_internal_application_value_text_h

#include <interflux/internal/application/parameter.h>

namespace Interflux::internal
{
  /// The member of a @p parameter as a parameter file has it.
  std::string text_of(const Parameter &parameter);

  /// Fill the member of a @p parameter from a @p text that normalize() has
  /// made. Formulas are kept as they are. Throws InputError without a key.
  void read_text(const Parameter   &parameter,
                 const std::string &text,
                 const Definitions &definitions);
} // namespace Interflux::internal

#endif
