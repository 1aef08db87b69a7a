#include <interflux/internal/studies/step_control.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// The highest orders. Above order 2, a fixed step that is long for a mode
    /// would let it ring.
    constexpr unsigned int automatic_order = StepControl::most_values - 1,
                           fixed_order     = 2;

    /// DASSL's first step is this share of the time to the first output, which
    /// here is the end of the start. DASSL's other bound, like the rule of
    /// Hairer, Nørsett and Wanner, needs du/dt at the start. That is unbounded
    /// after a sudden contact, so both would only measure the smallest cell.
    constexpr double first_share = 1e-3;

    /// A start lasts at least this share of the time to the next stop. Its
    /// error fades in proportion to the time, and so is below any tolerance by
    /// then.
    constexpr double least_start = 1e-6;

    /// The first part of a fixed step is this share of it. Its error is of
    /// order 1, and so the square of this share of what the whole step would
    /// have.
    constexpr double first_fixed_share = 1. / 16;

    /// The errors of about this many steps add up before they decay, so each
    /// step may have that fraction of the tolerance.
    constexpr double adding_steps = 5;

    /// At order 2, the roots of the formula are complex for a mode whose rate
    /// of decay times the step exceeds this, and so the mode oscillates.
    constexpr double ringing = 0.5;

    /// A fixed step's parts double only if they then stay below this share of
    /// that bound, so that they do not halve again at once.
    constexpr double ringing_margin = 0.8;

    /// A fixed step is divided into about this many parts at most. A mode that
    /// would ring even then dies within the one step.
    constexpr double most_parts = 50;

    /// The history has at least this many rows, and the second number if the
    /// data change.
    constexpr double least_rows = 20, least_rows_with_data = 50;

    /// Times that differ by less than this share of their size are one.
    constexpr double time_round_off = 1e-12;

    /// DASSL's bounds on the factor by which a step shrinks: the mildest, the
    /// sharpest after a step that passed, and the sharpest after one that
    /// failed.
    constexpr double mildest_cut = 0.9, cut_after_success = 0.5,
                     cut_after_failure = 0.25;

    double harmonic_number(const std::size_t order)
    {
      double sum = 0;
      for (std::size_t k = 1; k <= order; ++k)
        sum += 1 / static_cast<double>(k);
      return sum;
    }

    /// The length of equal steps, at most about @p most, that cover a @p
    /// distance.
    double even_length(const double distance, const double most)
    {
      return distance / std::max(1., std::ceil(distance / most - 1e-6));
    }
  } // namespace

  StepControl::StepControl(Settings::Time   given,
                           const DataWatch &data,
                           const double     resolved,
                           const bool       is_linear)
    : settings(std::move(given))
    , data(data)
    , resolved(resolved)
    , is_linear(is_linear)
  {
    std::vector<Stop> all = {{settings.end, true, false}};
    for (const double t : settings.outputs)
      if (t > 0)
        all.push_back({std::min(t, settings.end), true, false});
    for (const double t : data.jumps)
      all.push_back({t, false, true});
    std::sort(all.begin(), all.end(), [](const Stop &a, const Stop &b) {
      return a.time < b.time;
    });
    for (const Stop &stop : all)
      if (stops.empty() || stop.time > (1 + time_round_off) * stops.back().time)
        stops.push_back(stop);
      else
        stops.back() = {stop.is_output ? stop.time : stops.back().time,
                        stop.is_output || stops.back().is_output,
                        stop.is_jump || stops.back().is_jump};
    restart();
  }

  double StepControl::length_of_start() const
  {
    const double distance = stops.front().time - time();
    if (settings.step > 0)
      return even_length(distance, settings.step);

    // The start lasts until the grid resolves the layers that it causes.
    double length = std::min(std::max(resolved, least_start * distance),
                             distance / least_rows);
    while (!data.follows(time(), time() + length))
      length /= 2;
    return std::max(length, 100 * time_round_off * time() / first_share);
  }

  void StepControl::restart()
  {
    start = time();
    times.resize(1);
    start_length = length_of_start();
    proposed   = settings.step > 0 ? settings.step : first_share * start_length;
    order      = 1;
    is_opening = true;
    n_since_start = n_unchanged = n_failures = 0;
  }

  double StepControl::allowed_error() const
  {
    return settings.tolerance / adding_steps;
  }

  double StepControl::fixed_length()
  {
    if (time() >= row_end)
      {
        const double distance = stops.front().time - time();
        row_length            = even_length(distance, settings.step);
        row_end =
          row_length == distance ? stops.front().time : time() + row_length;
      }

    // Early on, no part of a step is longer than half the time since the start.
    double length = row_length;
    while (length >
           (1 + 1e-6) * std::min(proposed,
                                 std::max(first_fixed_share * start_length,
                                          (time() - start) / 2)))
      length /= 2;
    return length;
  }

  std::vector<double> StepControl::extrapolation(const std::size_t count) const
  {
    std::vector<double> factors(count, 1.);
    for (std::size_t j = 0; j < count; ++j)
      for (std::size_t m = 0; m < count; ++m)
        if (m != j)
          factors[j] *= (step.to - times[m]) / (times[j] - times[m]);
    return factors;
  }

  StepControl::Step StepControl::propose()
  {
    const bool is_fixed = settings.step > 0;
    nominal             = is_fixed ? fixed_length() : proposed;
    const double target = is_fixed ? row_end : stops.front().time;
    // A fixed step is taken in parts too where it would leap over a pulse.
    while (!data.follows(time(), std::min(time() + nominal, target), is_fixed))
      nominal /= 2;
    proposed    = std::min(proposed, is_fixed ? proposed : nominal);
    step.length = even_length(target - time(), nominal);
    step.to = step.length == target - time() ? target : time() + step.length;
    step.is_output = step.to == stops.front().time && stops.front().is_output;
    step.is_reported =
      step.to == target || (!is_fixed && step.to - start >= start_length);

    // The order holds for any σ, so a slight change is not worth a new matrix.
    constexpr double  slight = 0.02;
    const std::size_t count  = std::min<std::size_t>(order + 1, times.size());
    const double      leading =
      harmonic_number(std::max<std::size_t>(1, count - 1)) / step.length;
    if (std::abs(step.leading / leading - 1) >
        (count > 1 && !is_fixed ? slight : 1e-9))
      step.leading = leading;

    double rate = 0;
    for (std::size_t j = 0; j < count; ++j)
      rate += 1 / (step.to - times[j]);
    step.defect     = count > 1 ? step.leading - rate : 0;
    step.prediction = step.weights = extrapolation(count);
    for (std::size_t j = 0; j < count; ++j)
      step.weights[j] *= rate - 1 / (step.to - times[j]) - step.leading;
    return step;
  }

  double StepControl::decay_rate(const Outcome &outcome,
                                 const double   change) const
  {
    // A smaller change may be the error of the linear solver.
    const double round_off =
      std::max(1e-8 * outcome.range, 1e-5 * outcome.least);
    if (n_since_start == 0 || !(change > round_off))
      return 0;
    return std::max(0.,
                    std::log(last_speed * step.length / change) /
                      (step.to - step.length / 2 - last_middle));
  }

  void StepControl::judge_fixed(const Outcome &outcome)
  {
    const double change = outcome.departure({1}),
                 decay  = data.is_constant((start + step.to) / 2, step.to) ?
                            nominal * decay_rate(outcome, change) :
                            0;
    proposed            = nominal;
    if (2 * decay < ringing_margin * ringing)
      proposed *= 2;
    else if (decay >= ringing && nominal >= row_length / most_parts)
      proposed /= 2;
    order       = fixed_order;
    last_speed  = change / step.length;
    last_middle = step.to - step.length / 2;
  }

  double StepControl::error_bound(const Outcome &outcome) const
  {
    // While the data rest, the bound follows the present spread of u, so that a
    // decaying flux keeps its digits. Data that change can bring back any value
    // that u has had.
    const double size = data.is_constant((start + step.to) / 2, step.to) ?
                          outcome.spread :
                          outcome.range;
    // What a start gets wrong lies in layers that the grid does not resolve,
    // and fades in proportion to the time.
    const double fading = std::max(1., start_length / (step.to - start));
    return outcome.noise +
           allowed_error() * fading *
             std::max({size, least_varying * outcome.extent, outcome.least});
  }

  bool StepControl::judge(const Outcome &outcome)
  {
    if (settings.step > 0)
      judge_fixed(outcome);
    else if (times.size() > 1 &&
             !judge_automatic(outcome, error_bound(outcome)))
      return false;
    accept();
    return true;
  }

  bool StepControl::judge_automatic(const Outcome &outcome, const double bound)
  {
    // The term of order k is the step to the power k + 1 times that derivative
    // of u, over the bound.
    const auto term_factor = [&](const unsigned int k) {
      double factor = 1 / bound;
      for (unsigned int j = 0; j <= k; ++j)
        factor *= (j + 1) * step.length / (step.to - times[j]);
      return factor;
    };
    const auto term = [&](const unsigned int k) {
      return term_factor(k) * outcome.departure(extrapolation(k + 1));
    };
    const double departure = outcome.departure(step.prediction),
                 own       = term_factor(order) * departure,
                 lower     = order > 2 ? term(order - 1) : HUGE_VAL;

    // The order falls where the terms do not. Order 2 is as stable as order 1.
    unsigned int next      = order;
    double       next_term = own;
    if (lower <= own && term(order - 2) <= own)
      std::tie(next, next_term) = std::pair(order - 1, lower);
    const auto ratio = [&] {
      return std::pow(2 * next_term / (next + 1) + 1e-4, -1. / (next + 1));
    };

    if (!(step.length *
            std::max(std::abs(step.defect), 1 / (step.to - times[order])) *
            departure <=
          bound))
      {
        proposed =
          step.length *
          (++n_failures == 1 ?
             std::clamp(mildest_cut * ratio(), cut_after_failure, mildest_cut) :
             cut_after_failure);
        order       = n_failures > 2 ? 1 : next;
        is_opening  = false;
        n_unchanged = 0;
        // No step is short enough for a jump that was not foreseen. In a
        // nonlinear problem without data or a front, it is a runaway instead.
        constexpr unsigned int least_steps = 10;
        if (step.length <= first_share * length_of_start() &&
            (is_linear || ((data.has_data() || outcome.noise > 0) &&
                           n_since_start > least_steps)))
          restart();
        return false;
      }

    n_failures = 0;
    is_opening = is_opening && next == order && order < automatic_order;
    if (is_opening)
      ++next;
    else if (++n_unchanged > order + 1 && next == order &&
             order < automatic_order && times.size() > order + 1)
      {
        if (const double higher = term(order + 1);
            lower <= std::min(own, higher))
          std::tie(next, next_term) = std::pair(order - 1, lower);
        else if (higher < own || order == 1)
          std::tie(next, next_term) = std::pair(order + 1, higher);
      }

    const double longest =
                   settings.end /
                   (data.has_data() ? least_rows_with_data : least_rows),
                 factor = is_opening || ratio() >= 2 ?
                            2 :
                          ratio() > 1 ?
                            1 :
                            std::clamp(ratio(), cut_after_success, mildest_cut),
                 length =
                   std::min(longest,
                            factor == 1 ? std::min(proposed, 2 * step.length) :
                                          factor * step.length);
    if (next != order || (factor != 1 && length != proposed))
      n_unchanged = 0;
    std::tie(order, proposed) = std::pair(next, length);
    return true;
  }

  void StepControl::accept()
  {
    times.push_front(step.to);
    times.resize(++n_since_start == 1 ? 1 :
                                        std::min(times.size(), most_values));
    if (step.to < stops.front().time)
      return;
    const bool is_jump = stops.front().is_jump;
    stops.pop_front();
    if (is_jump && !stops.empty())
      restart();
  }

  void StepControl::retreat()
  {
    proposed    = cut_after_failure * step.length;
    is_opening  = false;
    n_unchanged = 0;
  }

  bool StepControl::is_stuck() const
  {
    return proposed < 10 * time_round_off * std::max(time(), start_length);
  }
} // namespace Interflux::internal
