#ifndef interflux_internal_application_read_problem_h
#define interflux_internal_application_read_problem_h

#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/parameters.h>
#include <interflux/problem/problem.h>

namespace Interflux::internal
{
  /// Declare the keys for the conditions between two materials.
  void declare_contact(Declarer &declare);

  /// Declare the keys for the coefficients of a material.
  void declare_material(Declarer &declare);

  /**
   * The materials, the contacts, and those regions that are formulas. Throws
   * InputError.
   */
  template <int dim>
  Problem<dim> read_problem(Parameters &parameters);

  /// The names of the materials whose conductivity is zero.
  template <int dim>
  std::vector<std::string> void_names(const Parameters   &parameters,
                                      const Problem<dim> &problem);

  /**
   * Fill Problem::boundary and Problem::skins, the former with the exact
   * solution's values if the user gave no condition. Throws InputError.
   */
  template <int dim>
  void read_boundary_conditions(Parameters       &parameters,
                                const Boundaries &boundaries,
                                Problem<dim>     &problem);
} // namespace Interflux::internal

#endif
