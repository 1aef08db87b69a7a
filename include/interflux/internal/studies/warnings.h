#ifndef interflux_internal_studies_warnings_h
#define interflux_internal_studies_warnings_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/assembly/linear_system.h>

namespace Interflux::internal
{
  /**
   * Collective: warnings about materials and contacts that have no effect on
   * this grid. Those about one subsection start with its name and a colon.
   */
  template <int dim>
  std::vector<std::string> unused_input_warnings(const CutGrid<dim> &grid,
                                                 const Problem<dim> &problem,
                                                 bool has_other_warnings);

  /// Collective: a warning for each named surface that has no area.
  template <int dim>
  std::vector<std::string>
  idle_surface_warnings(const LinearSystem<dim> &system);

  /// A warning if the grid's and the time steps' estimated errors exceed 2%.
  std::optional<std::string> accuracy_warning(const Estimate &estimate,
                                              double          time_error,
                                              const Settings &settings);

  /// Likewise for the time steps alone.
  std::optional<std::string> steps_warning(double          time_error,
                                           const Settings &settings);

  /// A @p share in whole percent, for a message.
  std::string in_percent(double share);

  /// The @p warning about the flux, with any doubt about the effective
  /// conductivity or the totals added.
  std::optional<std::string>
  with_doubtful_totals(const std::optional<std::string> &warning,
                       const Summary                    &summary);

  /// A warning if the time steps make a run miss a tolerance that is more than
  /// an aim.
  std::optional<std::string> time_step_obstacle(double          grid_error,
                                                double          time_error,
                                                const Settings &settings);
} // namespace Interflux::internal

#endif
