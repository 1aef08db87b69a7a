// The checks of a problem that both the finite elements and the solver on the
// voxels make.

#ifndef interflux_internal_problem_refusals_h
#define interflux_internal_problem_refusals_h

#include <interflux/problem/settings.h>

namespace Interflux::internal
{
  /// Throws InputError for a probe that lies in a void, or else outside the
  /// domain.
  [[noreturn]] void refuse_probe(const std::vector<double> &point,
                                 bool                       is_in_void);

  /// What follows the key of a law that has no value for some @p u near a @p
  /// point.
  std::string without_value(double u, const std::vector<double> &point);

  /// The message about a flux that falls steeply as some @p u rises, near a @p
  /// point.
  std::string with_wrong_sign(double u, const std::vector<double> &point);

  /// Throws InputError for a direction of the effective conductivity that does
  /// not exist in @p dim dimensions.
  void check_directions(unsigned int dim, const Settings &settings);

  /// A piece of material that nothing ties to a value has no steady state if
  /// more than this share of its sources and prescribed fluxes does not cancel.
  /// Quadrature alone leaves some of it, most of all at corners.
  inline constexpr double largest_imbalance = 1e-3;
} // namespace Interflux::internal

#endif
