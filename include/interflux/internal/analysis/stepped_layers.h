#ifndef interflux_internal_analysis_stepped_layers_h
#define interflux_internal_analysis_stepped_layers_h

#include <interflux/internal/analysis/stepped_layer.h>
#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// The errors of u and of the flux at a point.
  struct PointErrors
  {
    double u = 0, flux = 0;
  };

  /**
   * The errors at a location within some @p layers that come from writing them
   * as steps. The solution there has the value @p u and the @p flux.
   *
   * Across a thin layer the equation is an ordinary one. So the error of u is
   * the normal flux times the integral of the resistivity's error, and the
   * error of the normal flux is the integral of the source's error. The flux
   * along the layer is off by as much as the conductivity is.
   */
  template <int dim>
  PointErrors errors_within_layers(const std::vector<SteppedLayer> &layers,
                                   const Equation<dim>             &equation,
                                   const Location<dim>             &at,
                                   double                           u,
                                   const Tensor<1, dim>            &flux);
} // namespace Interflux::internal

#endif
