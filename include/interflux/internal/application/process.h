#ifndef interflux_internal_application_process_h
#define interflux_internal_application_process_h

namespace Interflux::internal
{
  /// Set the environment that MPI and deal.II read when they start, for this
  /// many @p threads.
  void prepare_environment(unsigned int threads);

  /// Make the heap cheap to grow.
  void prepare_heap();

  /// Let a closed pipe or a limit on file sizes fail a write, not the process.
  void ignore_write_signals();
} // namespace Interflux::internal

#endif
