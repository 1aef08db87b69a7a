#ifndef interflux_internal_application_driver_h
#define interflux_internal_application_driver_h

#include <interflux/internal/application/command_line.h>

#include <mpi.h>

namespace Interflux::internal
{
  /// How the program ends.
  enum ExitStatus : int
  {
    success            = 0, ///< The results are written.
    computation_failed = 1, ///< Or it missed its tolerance.
    wrong_input        = 2  ///< The message says what to change.
  };

  /**
   * Read the parameters, solve, and write the results. Collective. Errors go to
   * standard error once, and are not thrown.
   */
  ExitStatus run_program(const CommandLine &command, MPI_Comm communicator);
} // namespace Interflux::internal

#endif
