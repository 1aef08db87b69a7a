#ifndef interflux_internal_application_automatic_h
#define interflux_internal_application_automatic_h

#include <interflux/internal/application/parameters.h>

namespace Interflux::internal
{
  /**
   * Replace `automatic` by a value in the keys of the grid, the degree and the
   * refinement, so that parameters.prm repeats the run.
   */
  void choose_automatic_values(Parameters &parameters);
} // namespace Interflux::internal

#endif
