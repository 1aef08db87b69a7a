#ifndef interflux_internal_scans_series_root_h
#define interflux_internal_scans_series_root_h

#include <cmath>

namespace Interflux::internal::Scans
{
  /// Newton's step towards the drop of u over a resistance that is in series
  /// with a law.
  struct NewtonStep
  {
    double length  = NAN; ///< NaN where the law has no value.
    bool   is_last = false;
  };

  /**
   * Find that drop, from zero on. `step_at(drop)` gives the NewtonStep, and its
   * last call is the one at the result. Returns false if there is none.
   *
   * Far from the root of an exponential law, Newton's steps keep their length.
   * So a step that is more than half of the last gives way to a bisection, as
   * in `rtsafe` of Numerical Recipes, or to a doubling while the root has only
   * one bound.
   */
  template <typename StepAt>
  bool find_drop(const StepAt &step_at)
  {
    // The doublings and the bisections may each take a step for each bit.
    constexpr unsigned int most_steps = 128;

    // The drops at which the law is known to ask for a larger one, and for a
    // smaller one.
    double drop = 0, low = -INFINITY, high = INFINITY, valid = 0,
           last = INFINITY;
    for (unsigned int k = 0; k < most_steps; ++k)
      {
        const NewtonStep step = step_at(drop);
        if (std::isnan(step.length) && k == 0)
          break;
        if (std::isnan(step.length))
          {
            (drop > valid ? high : low) = drop;
            drop                        = (drop + valid) / 2;
            continue;
          }
        if (step.is_last)
          return true;

        (step.length > 0 ? low : high) = valid = drop;
        const bool is_slow = std::abs(step.length) > last / 2;
        last               = std::abs(step.length);

        drop += step.length;
        if (std::isinf(high - low))
          drop *= is_slow ? 2 : 1;
        else if (is_slow || !(drop > low && drop < high))
          drop = (low + high) / 2;
      }
    return false;
  }

  /// The slope of a @p law that has some @p value at @p u, by a difference over
  /// a @p step. It is NaN where the law has no value.
  template <typename Law>
  double slope_of(const Law   &law,
                  const double u,
                  const double value,
                  const double step)
  {
    double slope = (law(u + step) - value) / step;
    if (!std::isfinite(slope))
      slope = (value - law(u - step)) / step;
    return std::isfinite(slope) ? slope : NAN;
  }

  /// A difference over this share of u balances the round-off against the
  /// curvature.
  inline constexpr double difference_share = 1e-8;

  /// A last Newton step of this share of u leaves about the square of it.
  inline constexpr double last_step_share = 1e-4;

  /// The slope of a law that does not rise, relative to the conductance of a
  /// link. It keeps the matrix definite.
  inline constexpr double least_slope = 1e-10;
} // namespace Interflux::internal::Scans

#endif
