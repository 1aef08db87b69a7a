#ifndef interflux_internal_recovery_patch_blend_h
#define interflux_internal_recovery_patch_blend_h

#include <interflux/internal/recovery/patch.h>

namespace Interflux::internal
{
  /**
   * The best mean of a @p ladder of two or more patches of falling radius,
   * for the gradient at @p points.
   *
   * A small ball lets the noise of u_h through, and in a large one no
   * polynomial can follow u. Either makes the fit change with the radius, so
   * each step of the ladder weighs by how little it changes. Unlike a choice of
   * one radius, this does not jump as the interface moves.
   */
  template <int dim>
  Patch<dim> blend(const std::vector<Patch<dim>> &ladder,
                   const std::vector<Point<dim>> &points,
                   double                         cell_size);
} // namespace Interflux::internal

#endif
