#ifndef interflux_internal_analysis_layers_h
#define interflux_internal_analysis_layers_h

#include <interflux/internal/analysis/estimate.h>

namespace Interflux::internal
{
  /**
   * What a solution in time adds to the estimate. After a sudden change, u
   * varies in layers along the walls and the interfaces that can be far thinner
   * than the cells, and they spoil the totals wherever they are.
   *
   * A total's relative error is about that of the energy. Each cell's share of
   * it counts as far as the cell stores the flux that enters it. So a steady
   * singularity, which stores nothing, is left to the estimate of the
   * interface's flux.
   */
  struct Layers
  {
    /// Add the shares to the remote errors.
    void add_to(Estimate &estimate) const;

    double              time = 0, total = 0;
    std::vector<double> shares; ///< By owned cell. Empty in a steady problem.

    /// By material: a flux below this is a trace of that elsewhere, as before
    /// the heat has reached an interface.
    std::vector<double> least_scales;
  };

  /// Collective.
  template <int dim>
  Layers find_layers(const RecoveredSolution<dim> &solution,
                     const std::vector<double>    &cell_errors);

  /// Collective: the relative error of the flux on the interfaces that goes
  /// with the time steps' @p error of u, by the scales of an @p estimate. It is
  /// no less than the relative error @p of_u.
  template <int dim>
  double step_flux_error(const Field<dim>    &error,
                         const Equation<dim> &equation,
                         const Estimate      &estimate,
                         double               of_u);
} // namespace Interflux::internal

#endif
