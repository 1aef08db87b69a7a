#ifndef interflux_internal_studies_step_control_h
#define interflux_internal_studies_step_control_h

#include <interflux/internal/studies/data_watch.h>
#include <interflux/problem/settings.h>

#include <deque>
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
   * each step. The matrix depends on σ alone, so steps change seldom, and then
   * by much. The error estimate is u - P.
   *
   * A start, and a jump of the data, begin with short steps of order 1 that
   * forget the values before the jump, so nothing rings.
   */
  class StepControl
  {
  public:
    /// @p resolved is the time that a layer takes to grow as thick as the grid
    /// resolves.
    StepControl(const Settings::Time &settings,
                const DataWatch      &data,
                double                resolved);

    struct Step
    {
      double to = 0, length = 0;
      double leading = 0; ///< σ.

      /// The factors of the past values, the latest first, in P and in du/dt.
      std::vector<double> prediction, weights;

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
      double departure = 0; ///< Of u from P.
      double change    = 0; ///< Of u from its last value.
      double spread    = 0; ///< From its least value to its greatest.
      double range     = 0; ///< Likewise, over all times so far.
      double least     = 1; ///< Errors are never relative to less.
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

    /// The time since the start, or since the last jump.
    double age() const
    {
      return time() - start;
    }

    /// The error that the steps so far have left, relative to what still varies
    /// of u.
    double error() const
    {
      return relative_error;
    }

    /// The error that one automatic step may add.
    double allowed_error() const;

  private:
    struct Stop
    {
      double time;
      bool   is_output, is_jump;
    };

    void   restart();
    double fixed_length();
    /// Whether the data have rested for half the time since the start.
    bool is_free() const
    {
      return data.is_constant((start + step.to) / 2, step.to);
    }

    double decay_rate(const Outcome &outcome) const;
    void
    accept(const Outcome &outcome, double error, double decay, double varying);

    const Settings::Time &settings;
    const DataWatch      &data;
    const double          resolved;
    std::deque<Stop>      stops;
    std::deque<double>    times = {0};
    Step                  step;

    double start = 0;
    double quiet = 0; ///< How long a start lasts.
    double wish  = 0; ///< The next length, or the most for it with fixed steps.
    double row_end = 0, row_length = 0; ///< Of a fixed step.
    double nominal = 0; ///< The last proposal's length before it was made even.
    double accumulated = 0, relative_error = 0;
    double last_speed          = 0,
           last_middle         = 0; ///< |du/dt| in the last step, and its time.
    unsigned int n_since_start = 0, n_at_length = 0;
  };
} // namespace Interflux::internal

#endif
