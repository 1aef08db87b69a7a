#ifndef interflux_internal_analysis_estimate_h
#define interflux_internal_analysis_estimate_h

#include <interflux/internal/cut/edges.h>
#include <interflux/internal/recovery/recovered_solution.h>

namespace Interflux::internal
{
  /// An estimate of the flux error, and where that error comes from.
  struct Estimate
  {
    /// For each of this rank's facets, the error that arises there.
    std::vector<double> local;
    /// For each owned cell, its share of the error that arises elsewhere.
    std::vector<double> remote;

    double largest_local = 0, total_remote = 0; ///< Over all ranks.

    double patch_radius = 0; ///< The largest, in cells.

    double value() const
    {
      return largest_local + total_remote;
    }
  };

  /// Collective: the error beyond the zone round the @p edges. The grid must
  /// have an interface.
  template <int dim>
  Estimate estimate_flux_error(const RecoveredSolution<dim> &solution,
                               const std::vector<double>    &cell_errors,
                               const Edges<dim>             &edges);
} // namespace Interflux::internal

#endif
