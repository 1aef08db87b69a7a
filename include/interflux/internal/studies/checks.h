#ifndef interflux_internal_studies_checks_h
#define interflux_internal_studies_checks_h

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
} // namespace Interflux::internal

#endif
