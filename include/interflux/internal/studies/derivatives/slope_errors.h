#ifndef interflux_internal_studies_derivatives_slope_errors_h
#define interflux_internal_studies_derivatives_slope_errors_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /**
   * Collective: the factor that turns the error of an answer into that of its
   * derivative.
   *
   * Both errors are products of the dual solution's error with another: that of
   * @p u, or that of its material @p derivative. On one grid those two are in
   * the ratio of the highest Legendre modes of the two fields. The factor is at
   * least the ratio of the fields' own sizes.
   *
   * It is infinite if the elements hold u exactly, but not its derivative by
   * more than the relative @p noise. The grid then tells nothing of the latter.
   */
  template <int dim>
  double error_growth(const Field<dim>       &u,
                      const Field<dim>       &derivative,
                      const Equation<dim>    &equation,
                      const Deformation<dim> &deformation,
                      double                  noise);
} // namespace Interflux::internal

#endif
