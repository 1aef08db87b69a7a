#ifndef interflux_internal_studies_setup_equations_h
#define interflux_internal_studies_setup_equations_h

#include <interflux/internal/studies/setup/boundaries.h>

namespace Interflux::internal
{
  /// The materials, the contacts, and those regions that are formulas. Throws
  /// InputError.
  template <int dim>
  Problem<dim> make_problem(const Case &given);

  /**
   * Fill Problem::boundary and Problem::skins, the former with the exact
   * solution's values if the case has no condition. Throws InputError.
   */
  template <int dim>
  void add_boundary_conditions(const Case       &given,
                               const Boundaries &boundaries,
                               Problem<dim>     &problem);
} // namespace Interflux::internal

#endif
