#include <interflux/internal/application/resources.h>
#include <interflux/problem/exceptions.h>

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <sstream>
#include <thread>

namespace Interflux::internal
{
  namespace
  {
    /**
     * Peak memory with multigrid. Higher figures refuse runs that fit, and
     * lower ones leave the refusal to the kernel.
     */
    constexpr double bytes_per_cell       = 1200;
    constexpr double bytes_per_unknown[3] = {300, 500, 1000};

    /// Trilinos counts with a signed 32-bit integer.
    constexpr double most_unknowns = std::numeric_limits<int>::max();

    /// The machine's memory, or the limit of this process's control groups.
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

    std::string rounded(const double value)
    {
      std::ostringstream text;
      if (value >= 100 && value < 1e6)
        text << std::llround(value);
      else
        {
          text.precision(3);
          text << value;
        }
      return text.str();
    }
  } // namespace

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

  double available_memory(MPI_Comm communicator)
  {
    int n_ranks = 1, on_node = 1;
    MPI_Comm_size(communicator, &n_ranks);
    if (n_ranks > 1)
      {
        MPI_Comm node = MPI_COMM_NULL;
        MPI_Comm_split_type(
          communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
        MPI_Comm_size(node, &on_node);
        MPI_Comm_free(&node);
      }

    double share = memory_of_node() / on_node;
    if (rlimit limit{};
        getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      share = std::min(share, static_cast<double>(limit.rlim_cur));
    MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPI_DOUBLE, MPI_MIN, communicator);
    return share * n_ranks;
  }

  void check_grid_fits(const double       cells,
                       const unsigned int dim,
                       const Settings    &settings,
                       const double       memory,
                       const std::string &key)
  {
    const bool refines_all =
      settings.strategy == Strategy::global && settings.tolerance == 0;
    for (unsigned int cycle = 0; cycle < (refines_all ? settings.cycles : 1);
         ++cycle)
      {
        const double n_cells  = cells * std::pow(2., dim * cycle);
        const double unknowns = n_cells * std::pow(settings.degree, dim);
        const double bytes =
          n_cells * bytes_per_cell + unknowns * bytes_per_unknown[dim - 1];
        if (bytes <= memory && unknowns <= most_unknowns)
          continue;

        throw InputError(
          cycle == 0 ? key : "Refinement/Cycles",
          (cycle == 0 ? "The grid" :
                        "The grid of cycle " + std::to_string(cycle + 1)) +
            " has " + rounded(n_cells) + " cells and " + rounded(unknowns) +
            " unknowns, which need an estimated " + rounded(bytes / 1e9) +
            " GB of memory. " +
            (bytes > memory ?
               "There are " + rounded(memory / 1e9) + " GB. " :
               "The limit is " + rounded(most_unknowns) + " unknowns. ") +
            "Lower Cells" + (cycle == 0 ? "" : ", Cycles") +
            " or Degree; Interface levels refines only where it matters.");
      }
  }
} // namespace Interflux::internal
