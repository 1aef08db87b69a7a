#ifndef interflux_internal_recovery_published_h
#define interflux_internal_recovery_published_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/recovery/tube.h>

namespace Interflux::internal
{
  /**
   * Collective: add to @p field one material's solution of the rectangular
   * system of Qin, Wang, Ma and Li,
   *
   *     (v + β grad u, g) = 0,    (div v + q u - f, w) = 0,
   *
   * for continuous g and cell-wise constant w, by least squares. v is an
   * FESystem on this material's cells of the tube, and FE_Nothing elsewhere.
   */
  template <int dim>
  void solve_published(const Tube<dim>     &tube,
                       const Field<dim>    &u,
                       const Equation<dim> &equation,
                       unsigned int         material,
                       TubeField<dim>      &field);
} // namespace Interflux::internal

#endif
