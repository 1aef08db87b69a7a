#include <interflux/internal/scans/aggregation.h>
#include <interflux/internal/scans/flux_window.h>
#include <interflux/internal/scans/linearization.h>
#include <interflux/internal/scans/memory.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// For each voxel: its material, whether it conducts, its margin, three
    /// links, half an aggregate and u.
    constexpr double lasting_bytes = 2 + 4 + 3 * 4 + 2 + 8;

    /// For each voxel during a solve: three floats.
    constexpr double iteration_bytes = 3 * 4;

    /// For each node of a coarse level: six links, its cell, and its vectors.
    constexpr double node_bytes = 6 * 8 + 20 + 28;

    /// For each facet in a FluxWindow: itself, its vertex, and the passes of
    /// those planes that hold values.
    constexpr double facet_bytes =
      sizeof(Surface::Facet) + sizeof(Surface::Vertex) +
      1. * FluxWindow::smooth_passes * sizeof(SurfaceValues) *
        FluxWindow::planes_per_pass /
        FluxWindow::width(FluxWindow::smooth_passes);

    /// The share of the surface that all windows hold together.
    double share_in_windows(const ImageGrid &grid, const double n_ranks)
    {
      const double one = FluxWindow::width(FluxWindow::smooth_passes) /
                         static_cast<double>(grid.extent[grid.dim - 1]);
      return std::min(1.,
                      std::clamp(1. / FluxWindow::shortest_sweep,
                                 one * n_ranks,
                                 one * n_ranks * n_threads()));
    }
  } // namespace

  double bytes_needed(const ImageGrid &grid, const Workload &workload)
  {
    double n_voxels = padded_row(grid);
    for (unsigned int d = 1; d < grid.dim; ++d)
      n_voxels *= grid.extent[d] + 2 * Slab::halo;

    double n_nodes = 0, on_level = workload.n_conducting;
    for (CellShape shape = {grid.dim, grid.spacing}; on_level >= 1;
         shape           = shape.coarser())
      {
                  for (const unsigned int is_joined : shape.joined_axes())
          on_level /= 1 + is_joined;
        n_nodes += on_level;
      }
    const double in_window =
      workload.n_facets * share_in_windows(grid, workload.n_ranks);
    return n_voxels *
             (lasting_bytes + 8 * workload.n_kept + 4 * workload.n_floats) +
           (workload.has_law_points ? workload.n_facets * sizeof(LawPoint) :
                                      0) +
           (workload.has_contact_links ?
              workload.n_facets * sizeof(ContactLink) :
              0) +
           std::max(n_voxels * iteration_bytes + n_nodes * node_bytes,
                    in_window * facet_bytes);
  }

  void check_fits(const ImageGrid &grid,
                  const Workload  &workload,
                  const double     available)
  {
    const double needed = bytes_needed(grid, workload);
    if (needed <= available)
      return;
    std::ostringstream text;
    text.precision(3);
    text << "The image of " << grid.extent[0];
    for (unsigned int d = 1; d < grid.dim; ++d)
      text << " x " << grid.extent[d];
    text << " voxels needs at least " << needed / 1e9
         << " GB of memory, and there are " << available / 1e9
         << " GB. Crop it, make it coarser, or run on more machines.";
    throw InputError("Interface/File", text.str());
  }
} // namespace Interflux::internal::Scans
