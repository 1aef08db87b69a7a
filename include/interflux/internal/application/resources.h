#ifndef interflux_internal_application_resources_h
#define interflux_internal_application_resources_h

#include <interflux/problem/settings.h>

#include <mpi.h>

// What the machine offers, and whether a run fits.
namespace Interflux::internal
{
  /// Whether mpirun, srun or the like started this process.
  bool is_under_launcher();

  /**
   * One under a launcher. Otherwise the cores that this process may use, or
   * fewer if DEAL_II_NUM_THREADS or OMP_NUM_THREADS says so.
   */
  unsigned int choose_thread_count();

  /// The bytes of memory that all ranks together may use. Collective.
  double available_memory(MPI_Comm communicator);

  /**
   * Throws InputError if a grid of @p cells cannot fit in @p memory bytes, at
   * first or after the global refinements that @p settings asks for.
   * @p key is the parameter that sets the number of cells.
   */
  void check_grid_fits(double             cells,
                       unsigned int       dim,
                       const Settings    &settings,
                       double             memory,
                       const std::string &key);
} // namespace Interflux::internal

#endif
