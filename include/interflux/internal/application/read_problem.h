#ifndef interflux_internal_application_read_problem_h
#define interflux_internal_application_read_problem_h

#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/parameters.h>
#include <interflux/problem/problem.h>

namespace Interflux::internal
{
  /**
   * The materials, the data on the interface, and the level set if it is a
   * formula. Throws InputError.
   */
  template <int dim>
  Problem<dim> read_problem(Parameters &parameters);

  /**
   * Fill Problem::boundary, with the exact solution's values if the user gave
   * no condition. Throws InputError.
   */
  template <int dim>
  void read_boundary_conditions(const Parameters &parameters,
                                const Boundaries &boundaries,
                                Problem<dim>     &problem);
} // namespace Interflux::internal

#endif
