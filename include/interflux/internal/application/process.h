#ifndef interflux_internal_application_process_h
#define interflux_internal_application_process_h

#include <filesystem>

namespace Interflux::internal
{
  /// Set the environment that MPI and deal.II read when they start, for this
  /// many @p threads.
  void prepare_environment(unsigned int threads);

  /**
   * Gives a lone process its own temporary folder while MPI starts. Open MPI
   * keeps all runs of a user in one folder, and removes that when a run ends,
   * which aborts another that is just starting. A lone process needs nothing in
   * the folder afterwards, so even one that is killed leaves nothing behind.
   */
  class PrivateSession
  {
  public:
    /// Make the folder, and name it in TMPDIR.
    PrivateSession();

    PrivateSession(const PrivateSession &)            = delete;
    PrivateSession &operator=(const PrivateSession &) = delete;

    /// Remove the folder, and name its parent in TMPDIR.
    ~PrivateSession();

  private:
    std::filesystem::path folder;
  };

  /// Make the heap cheap to grow.
  void prepare_heap();

  /// Let a closed pipe or a limit on file sizes fail a write, not the process.
  void ignore_write_signals();
} // namespace Interflux::internal

#endif
