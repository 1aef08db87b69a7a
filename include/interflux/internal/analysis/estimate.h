#ifndef interflux_internal_analysis_estimate_h
#define interflux_internal_analysis_estimate_h

#include <interflux/internal/analysis/recovered_solution.h>
#include <interflux/internal/cut/edges.h>

namespace Interflux::internal
{
  /// An estimate of the flux error, and where that error comes from.
  struct Estimate
  {
    /// For each of this rank's facets, the error that arises there.
    std::vector<double> local;
    /// For each owned cell, its share of the error that arises elsewhere.
    std::vector<double> remote;

    /// For both sides of each interface in turn, the flux that the errors are
    /// relative to.
    std::vector<double> scales;
    /// The interfaces that it says nothing of.
    std::vector<bool> is_left_out;

    double largest_local = 0, total_remote = 0; ///< Over all ranks.

    /// The relative error that the time steps, fronts and data add to a peak.
    double of_time_and_data = 0;

    double time         = 0; ///< That of the solution.
    double patch_radius = 0; ///< The largest, in cells.

    double value() const
    {
      return largest_local + total_remote;
    }

    /// For a message.
    std::string describe() const
    {
      return "the estimated flux error is " + to_text(value()) +
             (time > 0 ? " at t = " + to_text(time) : "");
    }
  };

  /// Collective: the error beyond the zone round the @p edges. The grid must
  /// have an interface. By material, a flux below @p least_scales counts as
  /// that large. The interfaces that are marked in @p is_left_out do not count.
  /// A facet without patches has the @p raw_errors of its parts.
  template <int dim>
  Estimate estimate_flux_error(const RecoveredSolution<dim> &solution,
                               const std::vector<double>    &cell_errors,
                               const Edges<dim>             &edges,
                               const std::vector<double>    &least_scales = {},
                               std::vector<bool>             is_left_out  = {},
                               const std::vector<double>    &raw_errors   = {});
} // namespace Interflux::internal

#endif
