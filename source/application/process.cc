#include <interflux/internal/application/process.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/threads.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <string_view>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

namespace Interflux::internal
{
  namespace
  {
    /// The addresses that a thread takes: OpenBLAS's buffer and a stack.
    constexpr std::size_t thread_bytes = 140 << 20;
  } // namespace

  void restart_without_blas_threads(int,
                                    char **const arguments,
                                    char **const environment)
  {
    const auto is_limited = [](const auto resource) {
      rlimit limit{};
      return getrlimit(resource, &limit) == 0 &&
             limit.rlim_cur != RLIM_INFINITY;
    };
    static char setting[] = "OPENBLAS_NUM_THREADS=1";
    if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA))
      return;

    // Neither the heap nor the C++ library is ready yet. Recent versions of
    // OpenBLAS map a buffer as soon as they are loaded.
    void *const probe = mmap(nullptr,
                             thread_bytes,
                             PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS,
                             -1,
                             0);
    if (probe == MAP_FAILED)
      {
        static constexpr std::string_view message =
          "Error: The limit on this process's memory (ulimit -v or -d) is too "
          "low to start. Raise it by some 400 MB.\n";
        [[maybe_unused]] const ssize_t written =
          write(STDERR_FILENO, message.data(), message.size());
        _exit(1);
      }
    munmap(probe, thread_bytes);

    // The first of two settings counts.
    static std::array<char *, 16384> changed;
    changed[0] = setting;
    for (std::size_t k = 0; environment[k] != nullptr; ++k)
      {
        if (k + 2 == changed.size() ||
            std::strcmp(environment[k], setting) == 0)
          return;
        changed[k + 1] = environment[k];
      }
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    execve(reinterpret_cast<const char *>(getauxval(AT_EXECFN)),
           arguments,
           changed.data());
  }

  unsigned int reserve_threads(const unsigned int threads)
  {
    // MPI takes the second amount to start.
    constexpr double per_thread = thread_bytes, for_mpi = 96 << 20;
    const double     room = free_address_space();
    if (!std::isfinite(room))
      return threads;
    if (room < per_thread + for_mpi)
      throw ComputationError("The limit on this process's memory (ulimit -v or "
                             "-d) is too low to start. Raise it by at least " +
                             std::to_string(std::lround(std::ceil(
                               (per_thread + for_mpi - room) / 1e6))) +
                             " MB.");

    // The threads take at most a quarter of the room.
    const auto fitting = static_cast<unsigned int>(
      std::clamp<double>(room / 4 / per_thread, 1, threads));
#ifdef __GLIBC__
    mallopt(M_ARENA_MAX, 1);
#endif
    reserve_blas_buffers(fitting);
    return fitting;
  }

  void check_launch(MPI_Comm communicator)
  {
    int n_ranks = 1;
    MPI_Comm_size(communicator, &n_ranks);
    if (n_ranks == 1 && launched_ranks() > 1)
      throw InputError(
        "",
        "The launcher has started " + std::to_string(launched_ranks()) +
          " ranks, but MPI has not joined them, so each would solve the whole "
          "problem and overwrite the others' files. Use the mpirun of the MPI "
          "library that Interflux was built with, or srun --mpi=pmix. For "
          "separate runs, start one task at a time, as with srun -n 1.");
  }

  /// The user's own settings win, except for the thread count, which has been
  /// read from them.
  void prepare_environment(const unsigned int threads)
  {
    // A lone process needs neither Open MPI's daemon nor its search for
    // networks, which would double the time to start.
    if (launched_ranks() == 0)
      {
        // Open MPI would take these for a start by srun, and abort.
        for (const char *name : {"SLURM_STEP_ID",
                                 "SLURM_STEPID",
                                 "SLURM_JOBID",
                                 "SLURM_JOB_ID",
                                 "SLURM_NODELIST"})
          unsetenv(name);
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
      }
    // Nor do ranks on one machine need that search.
    const char *const        all  = std::getenv("OMPI_COMM_WORLD_SIZE"),
                      *const here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    if (all != nullptr && here != nullptr && std::string(all) == here)
      setenv("OMPI_MCA_pml", "ob1", 0);
    // deal.II throws on a value that is not a positive number.
    setenv("DEAL_II_NUM_THREADS", std::to_string(threads).c_str(), 1);
  }

  PrivateSession::PrivateSession()
  {
    const char *const given = std::getenv("TMPDIR");
    for (const std::string parent : {given != nullptr ? given : "/tmp", "/tmp"})
      if (std::string name = parent + "/interflux-XXXXXX";
          !parent.empty() && mkdtemp(name.data()) != nullptr)
        {
          folder = name;
          setenv("TMPDIR", folder.c_str(), 1);
          return;
        }
  }

  PrivateSession::~PrivateSession()
  {
    if (folder.empty())
      return;
    setenv("TMPDIR", folder.parent_path().c_str(), 1);
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  /// Page faults cost as much as the arithmetic in a short run. So freed memory
  /// stays with the process, and the heap grows in huge pages.
  void prepare_heap()
  {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) &&                            \
  !defined(__SANITIZE_ADDRESS__)
    // Under a limit on addresses, what the heap keeps would be lost to the
    // threads and the libraries.
    if (std::isfinite(free_address_space()))
      return;
    constexpr int reserve = 1 << 30;
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
    mallopt(M_TOP_PAD, reserve);
    char *const before   = static_cast<char *>(sbrk(0));
    void *volatile block = std::malloc(1 << 24);
    std::free(block);
    madvise(before, static_cast<char *>(sbrk(0)) - before, MADV_HUGEPAGE);
    mallopt(M_TOP_PAD, 1 << 24);
#endif
  }

  void ignore_write_signals()
  {
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
  }
} // namespace Interflux::internal
