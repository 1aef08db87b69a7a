#ifndef interflux_internal_studies_combinations_h
#define interflux_internal_studies_combinations_h

#include <interflux/problem/problem.h>
#include <interflux/problem/settings.h>

#include <deal.II/grid/tria.h>

namespace Interflux::internal
{
  /// Throws InputError unless the time and the laws of u suit each other and
  /// the study. This holds for any discretization.
  template <int dim>
  void check_study(const Problem<dim> &problem, const Settings &settings);

  /// Likewise, and for the symmetry and the space of the finite elements.
  template <int dim>
  void check_combinations(const dealii::Triangulation<dim> &triangulation,
                          const Problem<dim>               &problem,
                          const Settings                   &settings);

  /// Throws InputError unless a user's FE_Immersed can describe the solution.
  template <int dim>
  void check_adoptable(const Problem<dim> &problem, const Settings &settings);
} // namespace Interflux::internal

#endif
