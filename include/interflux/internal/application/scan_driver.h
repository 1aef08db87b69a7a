#ifndef interflux_internal_application_scan_driver_h
#define interflux_internal_application_scan_driver_h

#include <interflux/internal/application/command_line.h>
#include <interflux/internal/application/parameters.h>

#include <mpi.h>

namespace Interflux::internal
{
  /**
   * One run on an image's own grid, from the parameters to the files. The
   * program started at @p start_time. Collective; throws on all ranks.
   */
  template <int dim>
  void run_scan(const CommandLine &command,
                Parameters        &parameters,
                MPI_Comm           communicator,
                double             start_time);
} // namespace Interflux::internal

#endif
