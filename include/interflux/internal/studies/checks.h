#ifndef interflux_internal_studies_checks_h
#define interflux_internal_studies_checks_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/cut/features.h>

namespace Interflux::internal
{
  /// Throws InputError unless the settings make sense, also with the problem.
  template <int dim>
  void check_settings(const Triangulation<dim> &triangulation,
                      const Problem<dim>       &problem,
                      const Settings           &settings);

  /// Throws InputError if @p problem drives a flux by itself, which leaves no
  /// effective conductivity to measure.
  template <int dim>
  void check_undriven(const Problem<dim> &problem);

  /// Throws InputError unless the floating conductors and the terminals suit
  /// the other conditions and the sources.
  template <int dim>
  void check_electrodes(const Problem<dim> &problem, const Settings &settings);

  /// What Space::automatic stands for.
  template <int dim>
  Space chosen_space(const Problem<dim> &problem, const Settings &settings);

  /// What Recovery::automatic stands for.
  Recovery chosen_recovery(int dim, const Settings &settings);

  /// Collective: throws InputError if the regions do not suit the grid or the
  /// space.
  template <int dim>
  void
  check_grid(const CutGrid<dim> &grid, const Settings &settings, Space space);

  /**
   * Collective: warnings about materials and contacts that have no
   * effect on this grid. Those about one subsection start with its name and a
   * colon.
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
