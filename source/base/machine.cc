#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/machine.h>

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <thread>

namespace Interflux::internal
{
  namespace
  {
    /// The number in an environment variable, or zero.
    long number_in(const char *variable)
    {
      const char *const value = std::getenv(variable);
      return value != nullptr ? std::max(0L, std::strtol(value, nullptr, 10)) :
                                0;
    }

    /// Number @p index of a file, counted from 0. Words, such as "max", and
    /// negative numbers mean no limit.
    double limit_in(const std::filesystem::path &file,
                    const unsigned int           index = 0)
    {
      std::ifstream stream(file);
      double        number = 0;
      for (unsigned int k = 0; k <= index; ++k)
        stream >> number;
      return stream && number > 0 ? number : HUGE_VAL;
    }
  } // namespace

  GroupLimits read_group_limits(const std::filesystem::path &root)
  {
    GroupLimits limits{HUGE_VAL, HUGE_VAL};
    const auto  obey = [&](const std::filesystem::path &group) {
      limits.bytes = std::min({limits.bytes,
                               limit_in(group / "memory.max"),
                               limit_in(group / "memory.limit_in_bytes")});
      for (const auto &[quota, period] :
           {std::pair(limit_in(group / "cpu.max"),
                      limit_in(group / "cpu.max", 1)),
            {limit_in(group / "cpu.cfs_quota_us"),
             limit_in(group / "cpu.cfs_period_us")}})
        if (std::isfinite(period))
          limits.cores = std::min(limits.cores, quota / period);
    };

    // A line is "number:controllers:/path". Version 2 names no controllers. A
    // container sees its own group as the top one.
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string number, controllers, path;
         std::getline(groups, number, ':') &&
         std::getline(groups, controllers, ':') && std::getline(groups, path);)
      if (controllers.empty() ||
          controllers.find("memory") != std::string::npos ||
          controllers.find("cpu") != std::string::npos)
        {
          std::filesystem::path group = root / "sys/fs/cgroup" / controllers;
          obey(group);
          for (const auto &name : std::filesystem::path(path).relative_path())
            obey(group /= name);
        }
    return limits;
  }

  double memory_of_node()
  {
    return std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                      static_cast<double>(sysconf(_SC_PAGESIZE)),
                    read_group_limits().bytes);
  }

  double free_address_space()
  {
    // Of the numbers in statm, the first counts all pages and the sixth those
    // of data.
    double bytes = HUGE_VAL;
    for (const auto &[resource, index] :
         {std::pair(RLIMIT_AS, 0U), {RLIMIT_DATA, 5U}})
      if (rlimit limit{};
          getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        {
          std::array<double, 6> pages{};
          std::ifstream         statm("/proc/self/statm");
          for (double &count : pages)
            statm >> count;
          bytes = std::min(bytes,
                           static_cast<double>(limit.rlim_cur) -
                             pages.at(index) *
                               static_cast<double>(sysconf(_SC_PAGESIZE)));
        }
    return bytes;
  }

  unsigned int launched_ranks()
  {
    for (const char *name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"})
      if (const long size = number_in(name); size > 0)
        return size;
    // The shell of `srun --pty` has a step's variables too, and what it starts
    // is alone.
    const long own   = number_in("SLURM_STEP_NUM_TASKS"),
               tasks = std::getenv("SLURM_STEP_ID") == nullptr ||
                           std::getenv("SLURM_PTY_PORT") != nullptr ?
                         0 :
                       own > 0 ? own :
                                 number_in("SLURM_NTASKS");
    if (tasks > 1)
      return tasks;
    return std::getenv("PMIX_RANK") != nullptr ||
               std::getenv("PMI_RANK") != nullptr ?
             1 :
             0;
  }

  unsigned int usable_cores()
  {
    long cores = std::max(1U, std::thread::hardware_concurrency());
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
      cores = CPU_COUNT(&allowed);
#endif
    cores = std::lround(std::min<double>(static_cast<double>(cores),
                                         std::ceil(read_group_limits().cores)));
    for (const char *name : {"DEAL_II_NUM_THREADS", "OMP_NUM_THREADS"})
      if (const long limit = number_in(name); limit > 0)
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
    // What the program has mapped by the first call, such as its libraries, is
    // of no use to the computation.
    static const double address_space = free_address_space();
    double              share =
      std::min(memory_of_node() /
                 static_cast<double>(ranks_on_node(communicator).size()),
               address_space);
    MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPI_DOUBLE, MPI_MIN, communicator);
    return share * n_ranks;
  }
} // namespace Interflux::internal
