#ifndef interflux_internal_analysis_checks_h
#define interflux_internal_analysis_checks_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/geometry/features.h>

namespace Interflux::internal
{
  /// Throws InputError unless the settings make sense, also with the problem.
  template <int dim>
  void check_settings(const Triangulation<dim> &triangulation,
                      const Problem<dim>       &problem,
                      const Settings           &settings);

  /// What Space::automatic stands for.
  template <int dim>
  Space chosen_space(const Problem<dim> &problem, const Settings &settings);

  /// What Recovery::automatic stands for.
  Recovery chosen_recovery(int dim, const Settings &settings);

  /**
   * Collective: throws InputError if the interface does not suit the grid or
   * the space, and returns the warnings about it.
   */
  template <int dim>
  std::vector<std::string> check_geometry(const CutGrid<dim> &grid,
                                          const Problem<dim> &problem,
                                          const Settings     &settings,
                                          Space               space,
                                          const Features     &features);

  /// A warning if the estimated flux error is above 2%.
  std::optional<std::string> accuracy_warning(const Summary  &summary,
                                              const Settings &settings);
} // namespace Interflux::internal

#endif
