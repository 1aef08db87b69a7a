#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/machine.h>

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <thread>

namespace Interflux::internal
{
  double memory_of_node()
  {
    double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                   static_cast<double>(sysconf(_SC_PAGESIZE));
    const auto obey = [&](const std::filesystem::path &file) {
      if (double limit = 0; std::ifstream(file) >> limit)
        bytes = std::min(bytes, limit);
    };
    obey("/sys/fs/cgroup/memory.max");
    obey("/sys/fs/cgroup/memory/memory.limit_in_bytes");

    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);)
      if (line.compare(0, 4, "0::/") == 0)
        for (std::filesystem::path group = line.substr(4); !group.empty();
             group                       = group.parent_path())
          obey("/sys/fs/cgroup" / group / "memory.max");
    return bytes;
  }

  bool is_under_launcher()
  {
    for (const char *name :
         {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"})
      if (std::getenv(name) != nullptr)
        return true;
    return false;
  }

  unsigned int choose_thread_count()
  {
    if (is_under_launcher())
      return 1;

    long cores = std::max(1U, std::thread::hardware_concurrency());
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
      cores = CPU_COUNT(&allowed);
#endif
    for (const char *name : {"DEAL_II_NUM_THREADS", "OMP_NUM_THREADS"})
      if (const char *value = std::getenv(name))
        if (const long limit = std::strtol(value, nullptr, 10); limit > 0)
          return std::min(cores, limit);
    return cores;
  }

  std::vector<int> ranks_on_node(MPI_Comm communicator)
  {
    int rank = 0;
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(
      communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    std::vector<int> ranks = concatenate(std::vector{rank}, node);
    MPI_Comm_free(&node);
    return ranks;
  }

  double available_memory(MPI_Comm communicator)
  {
    int n_ranks = 1;
    MPI_Comm_size(communicator, &n_ranks);
    double share = memory_of_node() / ranks_on_node(communicator).size();
    if (rlimit limit{};
        getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      share = std::min(share, static_cast<double>(limit.rlim_cur));
    MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPI_DOUBLE, MPI_MIN, communicator);
    return share * n_ranks;
  }
} // namespace Interflux::internal
