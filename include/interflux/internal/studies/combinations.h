#ifndef interflux_internal_studies_combinations_h
#define interflux_internal_studies_combinations_h

#include <interflux/problem/problem.h>
#include <interflux/problem/settings.h>

#include <deal.II/grid/tria.h>

namespace Interflux::internal
{
  /// Throws InputError unless the time, the laws of u and the symmetry suit
  /// each other and the study.
  template <int dim>
  void check_combinations(const dealii::Triangulation<dim> &triangulation,
                          const Problem<dim>               &problem,
                          const Settings                   &settings);

  /// Throws InputError unless a user's FE_Immersed can describe the solution.
  template <int dim>
  void check_adoptable(const Problem<dim> &problem, const Settings &settings);
} // namespace Interflux::internal

#endif
