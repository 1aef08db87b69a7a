#include <interflux/internal/application/process.h>
#include <interflux/internal/base/machine.h>

#include <csignal>
#include <cstdlib>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

namespace Interflux::internal
{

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
