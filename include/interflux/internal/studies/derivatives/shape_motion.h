#ifndef interflux_internal_studies_derivatives_shape_motion_h
#define interflux_internal_studies_derivatives_shape_motion_h

#include <interflux/internal/elements/deformation.h>
#include <interflux/internal/studies/derivatives/changed_constant.h>
#include <interflux/internal/studies/derivatives/shape_survey.h>

namespace Interflux::internal
{
  /// The velocity of the grid and of the interfaces as one constant grows.
  template <int dim>
  struct ShapeMotion
  {
    Deformation<dim> deformation;
    /// The mean error of its normal velocity, relative to the mean speed. It is
    /// infinite if the constant changes the kinds of shapes, or moves them with
    /// a kink.
    double mismatch;
  };

  /**
   * Collective: the motion for each of the @p constants. It refers to the @p
   * space and the @p shapes.
   *
   * The level sets that cannot slip move the grid along. A body's velocity at a
   * point fits the normal velocities of its level sets by least squares, with
   * weights that fall like the inverse square of their distances. So it is
   * exact on each of them, and smooth at the edges where they meet. The bodies'
   * velocities are blended with the same weights, as in Shepard's
   * interpolation.
   */
  template <int dim>
  std::vector<ShapeMotion<dim>>
  follow_shapes(const FunctionSpace<dim>                &space,
                const ShapeSurvey<dim>                  &shapes,
                const std::vector<ChangedConstant<dim>> &constants);
} // namespace Interflux::internal

#endif
