#ifndef interflux_internal_application_process_h
#define interflux_internal_application_process_h

#include <filesystem>

#include <mpi.h>

namespace Interflux::internal
{
  /**
   * Start the program anew with OPENBLAS_NUM_THREADS=1, if its addresses are
   * limited. OpenBLAS otherwise starts a thread for each core when it is
   * loaded, and each retries for ever to map its buffer. This must run before
   * the libraries are initialised, so it takes main()'s arguments and the
   * environment.
   */
  void restart_without_blas_threads(int, char **arguments, char **environment);

  /**
   * The number of @p threads that fit into the limits on addresses. Their BLAS
   * buffers are mapped now, while there is room for them.
   *
   * @throws ComputationError if not even one fits.
   */
  unsigned int reserve_threads(unsigned int threads);

  /// @throws InputError if a launcher has started several ranks that MPI has
  /// not joined.
  void check_launch(MPI_Comm communicator);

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
