#ifndef interflux_internal_analysis_residuals_h
#define interflux_internal_analysis_residuals_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// The size of the error that arises in one part.
  struct Indicator
  {
    double energy   = 0; ///< The square of its energy norm.
    double value    = 0; ///< The square of the error of u there.
    double solution = 0,
           volume   = 0; ///< The energy of u in the part, and its volume.
    /// The integrals of the conductivity's size and of its reciprocal.
    double conductivity = 0, resistivity = 0;
  };

  /**
   * Collective: the indicator of each owned part.
   *
   * It is the residual indicator of Babuška and Rheinboldt: what @p u leaves of
   * the equation, of the flux's continuity between cells, and of the conditions
   * on facets and walls. Each term is weighted with the length over which it
   * acts, which in a thin part or a stretched cell is not the cell's size.
   */
  template <int dim>
  std::vector<Indicator> residual_indicators(const Field<dim>    &u,
                                             const Equation<dim> &equation);
} // namespace Interflux::internal

#endif
