#include <interflux/internal/studies/step_control.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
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

    /// The first step of an automatic start, as a share of the start.
    constexpr double first_share = 1. / 256;
  } // namespace

  StepControl::StepControl(const Settings::Time &settings,
                           const DataWatch      &data,
                           const double          resolved)
    : settings(settings)
    , data(data)
    , resolved(resolved)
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
      if (stops.empty() || stop.time > (1 + 1e-12) * stops.back().time)
        stops.push_back(stop);
      else
        stops.back() = {stop.is_output ? stop.time : stops.back().time,
                        stop.is_output || stops.back().is_output,
                        stop.is_jump || stops.back().is_jump};
    restart();
  }

  void StepControl::restart()
  {
    start = time();
    times.resize(1);
    n_since_start = n_at_length = 0;
    const double distance       = stops.front().time - start;
    if (settings.step > 0)
      {
        quiet = even_length(distance, settings.step);
        wish  = settings.step;
      }
    else
      {
        quiet = std::min({std::max(resolved, 1e-6 * distance),
                          distance / 20,
                          settings.end / 100});
        wish  = first_share * quiet;
      }
  }

  double StepControl::allowed_error() const
  {
    // The errors of about this many steps add up before they decay.
    return settings.tolerance / 5;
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
           (1 + 1e-6) * std::min(wish, std::max(quiet / 16, age() / 2)))
      length /= 2;
    return length;
  }

  StepControl::Step StepControl::propose()
  {
    const bool is_fixed = settings.step > 0;
    while (!is_fixed &&
           !data.follows(time(), std::min(time() + wish, stops.front().time)))
      wish /= 2;
    nominal             = is_fixed ? fixed_length() : wish;
    const double target = is_fixed ? row_end : stops.front().time;
    step.length         = even_length(target - time(), nominal);
    step.to = step.length == target - time() ? target : time() + step.length;
    step.is_output = step.to == stops.front().time && stops.front().is_output;
    step.is_reported =
      step.to == target || (!is_fixed && step.to - start >= quiet);

    // The order holds for any σ, so a slight change is not worth a new matrix.
    const std::size_t n = times.size();
    const double      leading =
      harmonic_number(std::max<std::size_t>(1, n - 1)) / step.length;
    if (std::abs(step.leading / leading - 1) >
        (n > 1 && !is_fixed ? 0.02 : 1e-9))
      step.leading = leading;

    step.prediction.assign(n, 1.);
    step.weights.assign(n, -step.leading);
    for (std::size_t j = 0; j < n; ++j)
      {
        for (std::size_t m = 0; m < n; ++m)
          if (m != j)
            {
              step.prediction[j] *=
                (step.to - times[m]) / (times[j] - times[m]);
              step.weights[j] += 1 / (step.to - times[m]);
            }
        step.weights[j] *= step.prediction[j];
      }
    return step;
  }

  double StepControl::decay_rate(const Outcome &outcome) const
  {
    if (n_since_start == 0 ||
        !(outcome.change >
          std::max(1e-8 * outcome.range, 1e-5 * outcome.least)) ||
        !is_free())
      return 0;
    return std::max(0.,
                    std::log(last_speed * step.length / outcome.change) /
                      (step.to - step.length / 2 - last_middle));
  }

  bool StepControl::judge(const Outcome &outcome)
  {
    // Errors are relative to what still varies, in space or in time, so that a
    // decaying flux keeps its digits.
    const double decay = decay_rate(outcome) * step.length;
    const double to_come =
      outcome.change / std::max(decay, step.length / (step.to - start));
    const double varying =
      is_free() ? std::min(outcome.range, std::max(outcome.spread, to_come)) :
                  outcome.range;
    const std::size_t n = times.size();
    const double local = n > 1 ? outcome.departure / static_cast<double>(n) : 0;
    if (settings.step > 0)
      {
        // At order 2, a mode oscillates once it decays by more than exp(-1/2)
        // in a step.
        const double at_nominal = decay * nominal / step.length;
        wish                    = (at_nominal < 0.2 ? 2 :
                                   at_nominal < 0.5 || nominal < row_length / 50 ? 1 :
                                                                                   0.5) *
               nominal;
        accept(outcome, local, decay, varying);
        return true;
      }
    // What a start gets wrong is in layers that the grid does not resolve, and
    // fades with them.
    // Later on, the steps take more care where their errors pile up.
    const double since = step.to - start;
    const double allowed =
      allowed_error() *
      (since < quiet ?
         std::pow(quiet / since, 1.5) :
       since < 10 * quiet ?
         1 :
         std::clamp(2 * settings.tolerance / relative_error, 0.02, 1.));
    const double error =
      local / std::max({varying, 1e-2 * outcome.range, outcome.least});
    const double factor =
      0.85 * std::pow(allowed / (error + 1e-30), 1 / static_cast<double>(n));
    if (error > allowed)
      {
        // No step is short enough for a jump of the data that was not foreseen.
        if (data.has_data() && step.length <= first_share * quiet &&
            n_since_start > 10)
          restart();
        else
          wish = step.length * std::clamp(factor, 0.2, 0.7);
        n_at_length = 0;
        return false;
      }

    ++n_at_length;
    const double longest = settings.end / (data.has_data() ? 50 : 20);
    const double change  = factor < 0.9 ? 0.7 :
                           factor < 1.7 || n_at_length < n || n < 4 ?
                                          1 :
                                          std::min(factor, 4.);
    if (change != 1 && (change < 1 || longest > 1.3 * step.length))
      {
        wish        = std::min(longest, change * step.length);
        n_at_length = 0;
      }
    else
      wish = std::min(wish, 4 * step.length);
    accept(outcome, local, decay, varying);

    // A higher order has the same σ in a longer step.
    if (times.size() > std::max<std::size_t>(n, 2))
      wish *= harmonic_number(n) / harmonic_number(n - 1);
    return true;
  }

  void StepControl::accept(const Outcome &outcome,
                           const double   error,
                           const double   decay,
                           const double   varying)
  {
    // An error fades as the time since the start grows, as u decays, or as the
    // data renew u.
    const double scale =
      std::max({varying, 1e-4 * outcome.range, outcome.least});
    const double fading = std::max(
      2 * step.length / (step.to - start),
      is_free() ? decay : outcome.change / std::max(outcome.range, scale));
    accumulated    = std::exp(-fading) * accumulated + error;
    relative_error = accumulated / scale;
    last_speed     = outcome.change / step.length;
    last_middle    = step.to - step.length / 2;
    // Above order 2, a step that is long for a mode would let it ring.
    times.push_front(step.to);
    times.resize(
      ++n_since_start == 1 ?
        1 :
        std::min<std::size_t>(times.size(), settings.step > 0 ? 3 : 5));
    if (step.to < stops.front().time)
      return;
    const bool is_jump = stops.front().is_jump;
    stops.pop_front();
    if (is_jump && !stops.empty())
      restart();
  }

  void StepControl::retreat()
  {
    wish        = step.length / 4;
    n_at_length = 0;
  }

  bool StepControl::is_stuck() const
  {
    return wish < 1e-11 * std::max(time(), quiet);
  }
} // namespace Interflux::internal
