#ifndef interflux_internal_import_number_text_h
#define interflux_internal_import_number_text_h

#include <clocale>
#include <cstdlib>
#include <string>

namespace Interflux::internal
{
  /// The number that a @p text starts with, or zero. It has a decimal point
  /// whatever locale the user's program has set.
  inline double leading_number(const std::string &text)
  {
    static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
    return strtod_l(text.c_str(), nullptr, plain);
  }
} // namespace Interflux::internal

#endif
