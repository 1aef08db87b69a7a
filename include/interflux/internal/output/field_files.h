#ifndef interflux_internal_output_field_files_h
#define interflux_internal_output_field_files_h

#include <interflux/internal/output/staged_files.h>
#include <interflux/output/data_table.h>

namespace Interflux
{
  template <int dim>
  class Solution;
}

namespace Interflux::internal
{
  /// The ranks that share the grid of @p solution.
  template <int dim>
  MPI_Comm communicator_of(const Solution<dim> &solution);

  /// The rows of interface.csv, from all ranks. Collective.
  template <int dim>
  DataTable interface_table(const Solution<dim> &solution);

  /// Interflux::write_csv() without the commit.
  template <int dim>
  void stage_csv(const Solution<dim> &solution,
                 const std::string   &name,
                 StagedFiles         &files);

  /// Interflux::write_vtu() without the commit.
  template <int dim>
  void stage_vtu(const Solution<dim> &solution,
                 const std::string   &suffix,
                 StagedFiles         &files);
} // namespace Interflux::internal

#endif
