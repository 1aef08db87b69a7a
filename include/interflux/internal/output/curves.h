#ifndef interflux_internal_output_curves_h
#define interflux_internal_output_curves_h

#include <interflux/internal/output/survey.h>

namespace Interflux::internal
{
  /// The distance between two samples.
  double distance(const Sample &a, const Sample &b);

  /**
   * Order samples of an interface in 2D along its curves, with the inside on
   * the left. The curves with the most samples come first. Samples further than
   * @p largest_gap apart are never joined. The time is quadratic.
   */
  std::vector<std::vector<Sample>>
  trace_curves(const std::vector<Sample> &samples, double largest_gap);
} // namespace Interflux::internal

#endif
