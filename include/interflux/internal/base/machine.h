#ifndef interflux_internal_base_machine_h
#define interflux_internal_base_machine_h

#include <mpi.h>

#include <vector>

namespace Interflux::internal
{
  /// The machine's bytes of memory, or the limit of this process's control
  /// groups.
  double memory_of_node();

  /// Whether mpirun, srun or the like started this process.
  bool is_under_launcher();

  /**
   * One under a launcher. Otherwise the cores that this process may use, or
   * fewer if DEAL_II_NUM_THREADS or OMP_NUM_THREADS says so.
   */
  unsigned int choose_thread_count();

  /// The ranks on this process's machine, in ascending order. Collective.
  std::vector<int> ranks_on_node(MPI_Comm communicator);

  /// The bytes of memory that all ranks together may use. Collective.
  double available_memory(MPI_Comm communicator);
} // namespace Interflux::internal

#endif
