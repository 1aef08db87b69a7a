#ifndef interflux_internal_studies_step_control_h
#define interflux_internal_studies_step_control_h

#include <interflux/internal/studies/data_watch.h>
#include <interflux/problem/settings.h>

#include <deque>
#include <functional>
#include <vector>

namespace Interflux::internal
{
  /**
   * Chooses the time steps and their formulas. It knows times and errors, and
   * no fields.
   *
   * The formulas are the backward differences with a fixed leading coefficient.
   * With P the polynomial through the last k + 1 values, they take
   *
   *     du/dt = P'(t) + σ (u - P(t)),   σ = (1 + 1/2 + ... + 1/k) / step.
   *
   * They are of order k, damp fast modes completely, and need one solve for
   * each step. The matrix depends on σ alone. Automatic steps choose their
   * order and length by the rules of DASSL and IDA: K. E. Brenan, S. L.
   * Campbell and L. R. Petzold, Numerical Solution of Initial-Value Problems in
   * Differential-Algebraic Equations (SIAM, 1996), section 5.2.
   *
   * A start, and a jump of the data, begin with short steps of order 1 that
   * forget the values before the jump, so nothing rings.
   */
  class StepControl
  {
  public:
    /// @p resolved is the time that a layer takes to grow as thick as the grid
    /// resolves. Nothing in a problem that @p is_linear can stop the steps.
    StepControl(Settings::Time   settings,
                const DataWatch &data,
                double           resolved,
                bool             is_linear);

    /// The most past values that a step or its judgement reads.
    static constexpr std::size_t most_values = 5;

    /// DASSL weighs an error by RTOL |u| + ATOL. The size of u depends on its
    /// origin, so its spread takes that place. ATOL is RTOL times this share of
    /// the extent of u, and the larger of the two terms counts.
    static constexpr double least_varying = 0.01;

    struct Step
    {
      double to = 0, length = 0;
      double leading = 0; ///< σ.

      /// The factors of the past values, the latest first, in P and in du/dt.
      std::vector<double> prediction, weights;

      /// The formula's error in du/dt, over u - P. It is zero in the first
      /// steps of a start.
      double defect = 0;

      bool is_output = false; ///< It ends at a time for fields.
      bool is_reported =
        false; ///< It is no part of a start, but a row of the history.
    };

    bool is_finished() const
    {
      return stops.empty();
    }

    Step propose();

    /// What a step has done to u, as largest sizes.
    struct Outcome
    {
      /// Of u from the sum of the past values with some factors.
      std::function<double(const std::vector<double> &)> departure;

      double spread = 0; ///< From the least value of u to its greatest.
      double extent = 0; ///< Likewise, with the initial values.
      double range  = 0; ///< Likewise, over all times so far.
      double least  = 1; ///< Errors are never relative to less.
      double noise  = 0; ///< What a front adds to u as it passes the nodes.
    };

    /// Take the last proposal if its error is small enough. Either way, choose
    /// the next length.
    bool judge(const Outcome &outcome);

    /// The last proposal could not be solved.
    void retreat();

    /// Whether the steps are too short to go on.
    bool is_stuck() const;

    double time() const
    {
      return times.front();
    }

    /// The error that one automatic step may add.
    double allowed_error() const;

  private:
    struct Stop
    {
      double time;
      bool   is_output, is_jump;
    };

    /// How long a start from now would last.
    double length_of_start() const;
    void   restart();
    double fixed_length();

    /// The factors of the last @p count values in the polynomial through them,
    /// at the end of the step.
    std::vector<double> extrapolation(std::size_t count) const;

    /// The rate at which the speed of u falls, if the data rest. u has had this
    /// @p change.
    double decay_rate(const Outcome &outcome, double change) const;

    /// Choose the length of the next part of a fixed step, so that the slowest
    /// mode does not ring.
    void judge_fixed(const Outcome &outcome);

    /// The largest error of u that the last proposal may have.
    double error_bound(const Outcome &outcome) const;

    /// Choose the next order and length for an error that may reach a @p bound.
    /// False if the step fails.
    bool judge_automatic(const Outcome &outcome, double bound);
    void accept();

    const Settings::Time settings;
    const DataWatch     &data;
    const double         resolved;
    const bool           is_linear;
    std::deque<Stop>     stops;
    std::deque<double>   times = {0};
    Step                 step;

    double start = 0, start_length = 0;
    double proposed =
      0; ///< The next length, or the most for it with fixed steps.
    double nominal = 0; ///< The last proposal's length before it was made even.
    double row_end = 0, row_length = 0; ///< Of a fixed step.
    double last_speed  = 0,
           last_middle = 0; ///< |du/dt| in the last step, and its time.

    unsigned int order = 1;
    bool         is_opening =
      true; ///< Each step still doubles the length and raises the order.
    /// The steps since the start, those since the last change of length or
    /// order, and the failures in a row.
    unsigned int n_since_start = 0, n_unchanged = 0, n_failures = 0;
  };
} // namespace Interflux::internal

#endif
