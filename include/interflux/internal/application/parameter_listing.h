#ifndef interflux_internal_application_parameter_listing_h
#define interflux_internal_application_parameter_listing_h

#include <interflux/problem/case.h>

#include <string>

// The declared keys, written out for people and for the reader.
namespace Interflux::internal
{

  /// A parameter file with every value, which repeats the run.
  std::string list_values(Case given);

  /// A parameter file with all defaults and their descriptions.
  std::string list_template();

  /// The parameter reference in Markdown.
  std::string list_reference();
} // namespace Interflux::internal

#endif
