#ifndef interflux_internal_application_guest_h
#define interflux_internal_application_guest_h

namespace Interflux::internal
{
  /**
   * Prepare a process that is not Interflux's own, such as Python's, for runs:
   * start MPI unless the host has, silence p4est, and choose the threads. The
   * environment is left as it was, for the programs that the host starts. Later
   * calls do nothing.
   *
   * @throws ComputationError if MPI has been finalized, or memory is too short.
   */
  void start_as_guest();

  /// Finalize MPI, if start_as_guest() has started it in this process.
  void finish_as_guest();
} // namespace Interflux::internal

#endif
