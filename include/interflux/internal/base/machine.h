#ifndef interflux_internal_base_machine_h
#define interflux_internal_base_machine_h

#include <mpi.h>

#include <filesystem>
#include <vector>

namespace Interflux::internal
{
  /// What a process's control groups allow it, as those of a container or a
  /// batch job do. No limit is infinity.
  struct GroupLimits
  {
    double bytes, cores;
  };

  /// Read them from the files below @p root, in version 1 or 2 of cgroups(7).
  GroupLimits read_group_limits(const std::filesystem::path &root = "/");

  /// The machine's bytes of memory, or the limit of this process's control
  /// groups.
  double memory_of_node();

  /// The bytes that this process may still map under `ulimit -v` and `ulimit
  /// -d`, or infinity.
  double free_address_space();

  /// The number of ranks that mpirun, srun or the like has started with this
  /// one, or 1 if it does not say. Zero for a lone process.
  unsigned int launched_ranks();

  /// The cores that this process may use, or fewer if DEAL_II_NUM_THREADS or
  /// OMP_NUM_THREADS says so.
  unsigned int usable_cores();

  /// The ranks on this process's machine, in ascending order. Collective.
  std::vector<int> ranks_on_node(MPI_Comm communicator);

  /// The bytes of memory that all ranks together may use. Collective.
  double available_memory(MPI_Comm communicator);
} // namespace Interflux::internal

#endif
