#ifndef interflux_internal_studies_derivatives_extreme_slopes_h
#define interflux_internal_studies_derivatives_extreme_slopes_h

#include <interflux/internal/analysis/recovered_solution.h>
#include <interflux/internal/elements/deformation.h>

namespace Interflux::internal
{
  /// The least or the greatest u of one material.
  template <int dim>
  struct Extreme
  {
    unsigned int material;
    double       sign; ///< -1 for the least.
    Point<dim>   place;
  };

  /// What extreme_slope() finds.
  struct ExtremeSlope
  {
    double u, rate; ///< At the extreme's place.
    /// Half the gap between the slopes on the two sides.
    double kink;
  };

  /**
   * Collective: the derivative of an @p extreme. By Danskin's theorem it is the
   * rate of u at the extreme's place, as that moves with its material. It has
   * a kink if another place takes over within a change of the constant by @p
   * range.
   */
  template <int dim>
  ExtremeSlope extreme_slope(const Extreme<dim>           &extreme,
                             const RecoveredSolution<dim> &solution,
                             const Field<dim>             &derivative,
                             const Deformation<dim>       &deformation,
                             double                        range);
} // namespace Interflux::internal

#endif
