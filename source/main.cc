#include <interflux/internal/application/driver.h>
#include <interflux/internal/base/machine.h>

#include <deal.II/base/mpi.h>

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <optional>

namespace
{
  using namespace Interflux::internal;

  /// The user's own settings win, except for the thread count, which has been
  /// read from them.
  void prepare_environment(const unsigned int threads)
  {
    // A lone process needs neither Open MPI's daemon nor its search for
    // networks, which would double the time to start.
    if (!is_under_launcher())
      {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
      }
    // deal.II throws on a value that is not a positive number.
    setenv("DEAL_II_NUM_THREADS", std::to_string(threads).c_str(), 1);
  }

  /**
   * Gives a lone process its own temporary folder while MPI starts. Open MPI
   * keeps all runs of a user in one folder, and removes that when a run ends,
   * which aborts another that is just starting. A lone process needs nothing in
   * the folder afterwards, so even one that is killed leaves nothing behind.
   */
  class PrivateSession
  {
  public:
    PrivateSession()
    {
      const char *const given = std::getenv("TMPDIR");
      for (const std::string parent :
           {given != nullptr ? given : "/tmp", "/tmp"})
        if (std::string name = parent + "/interflux-XXXXXX";
            !parent.empty() && mkdtemp(name.data()) != nullptr)
          {
            folder = name;
            setenv("TMPDIR", folder.c_str(), 1);
            return;
          }
    }

    PrivateSession(const PrivateSession &)            = delete;
    PrivateSession &operator=(const PrivateSession &) = delete;

    ~PrivateSession()
    {
      if (folder.empty())
        return;
      setenv("TMPDIR", folder.parent_path().c_str(), 1);
      std::error_code ignored;
      std::filesystem::remove_all(folder, ignored);
    }

  private:
    std::filesystem::path folder;
  };

  /// Page faults cost as much as the arithmetic in a short run. So freed memory
  /// stays with the process, and the heap grows in huge pages.
  void prepare_heap()
  {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) &&                            \
  !defined(__SANITIZE_ADDRESS__)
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

  /// A closed pipe or a limit on file sizes makes a write fail, not the
  /// process.
  void ignore_write_signals()
  {
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
  }
} // namespace

int main(int argc, char **argv)
{
  const CommandLine command = read_command_line(argc, argv);
  if (!command.reply.empty() && !is_under_launcher())
    return std::cout << command.reply << std::flush ? success :
                                                      computation_failed;

  const unsigned int threads = choose_thread_count();
  prepare_environment(threads);
  prepare_heap();

  std::optional<PrivateSession> session;
  if (!is_under_launcher())
    session.emplace();

  // PETSc would read the options as its own, so it sees only the name.
  int    n_arguments    = 1;
  char  *program_name[] = {argv[0], nullptr};
  char **arguments      = program_name;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(
    n_arguments, arguments, threads);
  session.reset();
  ignore_write_signals();

  if (command.reply.empty())
    return run_program(command, MPI_COMM_WORLD);
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::cout << command.reply << std::flush;
  return success;
}
