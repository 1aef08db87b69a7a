#ifndef interflux_internal_recovery_variational_h
#define interflux_internal_recovery_variational_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /**
   * The flux -β u' on each side of each interface point in 1D, in the order of
   * the facets and their points. On the stretch (a, b) of one material that
   * ends at the point b, it is Wheeler's formula
   *
   *     β u'(b) = ∫ β u' + (q u - f)(x - a) dx / (b - a),
   *
   * and its mirror image for a stretch that starts there.
   */
  std::vector<std::array<double, 2>>
  variational_fluxes(const Field<1> &u, const Equation<1> &equation);
} // namespace Interflux::internal

#endif
