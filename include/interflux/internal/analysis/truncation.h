#ifndef interflux_internal_analysis_truncation_h
#define interflux_internal_analysis_truncation_h

#include <interflux/internal/assembly/equation.h>

// What it does to the answers that an Exterior ends at a finite distance.

namespace Interflux::internal
{
  /// Whether there is an exterior whose end is held at a value.
  template <int dim>
  bool has_held_end(const Equation<dim> &equation)
  {
    const Problem<dim> &problem = equation.problem();
    return problem.exterior &&
           problem.boundary.count(problem.exterior->boundary_id) > 0;
  }

  /**
   * Collective: that error, relative, for a solution with this @p energy and @p
   * range. It is zero without an exterior.
   *
   * The slowest field that decays in space is a point source's, whose energy
   * beyond the last layer of cells follows from that within it. In a plane a
   * line source's does not decay, and the root of the last layer's share of the
   * energy measures the net flux. At an insulated end, what is left of u's
   * departure from its far value counts too.
   */
  template <int dim>
  double estimate_truncation(const Field<dim>    &u,
                             const Equation<dim> &equation,
                             double               energy,
                             double               range);

  /// Throws InputError if that @p error shows that u does not settle, on a grid
  /// with this relative error @p indicator.
  template <int dim>
  void check_truncation(const Equation<dim> &equation,
                        double               error,
                        double               indicator);
} // namespace Interflux::internal

#endif
