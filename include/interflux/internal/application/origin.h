#ifndef interflux_internal_application_origin_h
#define interflux_internal_application_origin_h

#include <interflux/problem/case.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal
{
  /// The origin of a case, without the places of the keys whose values have
  /// changed since they were read.
  Case::Origin current_origin(Case given);

  /// The message for an @p error: file, line, key and cause.
  std::string explain(const InputError &error, const Case::Origin &origin);

  /// A @p warning that starts with a key or a subsection, with the file and the
  /// line before it.
  std::string locate(const std::string &warning, const Case::Origin &origin);
} // namespace Interflux::internal

#endif
