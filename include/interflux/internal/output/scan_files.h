#ifndef interflux_internal_output_scan_files_h
#define interflux_internal_output_scan_files_h

#include <interflux/internal/output/staged_files.h>

#include <interflux/internal/scans/thinned_surface.h>
#include <interflux/output/data_table.h>

/// @file
/// The files of a solution on an image's own grid. All functions are
/// collective, and the ranks write each file together.

namespace Interflux::internal
{
  /// Write u, v, |v| and the material of each voxel as VTK image data.
  void stage_scan_volume(const Scans::Network            &network,
                         const Scans::LargeArray<double> &u,
                         const std::string               &name,
                         StagedFiles                     &files);

  /// Write u and v for NumPy, with a @p suffix before the ending of each name.
  void stage_scan_arrays(const Scans::Network            &network,
                         const Scans::LargeArray<double> &u,
                         const std::string               &suffix,
                         StagedFiles                     &files);

  /// A viewer turns about this many facets smoothly.
  inline constexpr double most_surface_points = 1e6;

  /// Write a surface with its flux as a VTK unstructured grid.
  void stage_scan_surface(const Scans::ThinnedSurface &surface,
                          const std::string           &name,
                          StagedFiles                 &files);

  /// Write it as a shorter table, whose last column is the pair if @p is_named.
  void stage_scan_csv(const Scans::ThinnedSurface &surface,
                      bool                         is_named,
                      const std::string           &name,
                      StagedFiles                 &files);

  /// The rows of that table, from all ranks.
  DataTable scan_interface_table(const Scans::ThinnedSurface &surface,
                                 bool                         is_named);
} // namespace Interflux::internal

#endif
