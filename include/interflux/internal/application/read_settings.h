#ifndef interflux_internal_application_read_settings_h
#define interflux_internal_application_read_settings_h

#include <interflux/internal/application/parameters.h>
#include <interflux/problem/settings.h>

namespace Interflux::internal
{
  /// Declare the keys of the subsections Discretization, Flux recovery and
  /// Solver.
  void declare_method(Declarer &declare);

  /// Declare the keys of subsection Refinement.
  void declare_refinement(Declarer &declare);

  /// Declare the keys of subsection Analysis.
  void declare_analysis(Declarer &declare);

  /// Declare the keys of subsection Time.
  void declare_time(Declarer &declare);

  /// The keys that say how to solve. Records what it chooses for `automatic`.
  /// Throws InputError.
  Settings read_settings(Parameters &parameters);
} // namespace Interflux::internal

#endif
