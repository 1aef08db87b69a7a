#ifndef interflux_internal_cut_polyhedra_rule_thinning_h
#define interflux_internal_cut_polyhedra_rule_thinning_h

#include <interflux/internal/geometry/solids/coordinates.h>

#include <vector>

namespace Interflux::internal
{
  /// The degrees of a monomial along three axes.
  using Exponents = std::array<unsigned int, 3>;

  /**
   * A quadrature rule with positive weights on a few of the @p points, which
   * integrates the monomials with the given @p exponents as all of them do with
   * their @p weights. The list must start with the constant, and hold the
   * divisors of each monomial. Returns the chosen points' places and their new
   * weights.
   *
   * The points are a stratified sample. Their weights get the least relative
   * change that restores the moments, as in the calibration estimators of
   * Deville and Särndal (1992). If a weight would turn negative, the sample is
   * doubled.
   */
  std::vector<std::pair<unsigned int, double>>
  thinned_rule(const std::vector<Coordinates> &points,
               const std::vector<double>      &weights,
               const std::vector<Exponents>   &exponents);
} // namespace Interflux::internal

#endif
