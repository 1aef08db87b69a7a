#include <interflux/internal/studies/data_watch.h>

#include <algorithm>
#include <cmath>
#include <deque>

namespace Interflux::internal
{
  namespace
  {
    /// The number of equal intervals, and the most samples of one law.
    constexpr unsigned int n_intervals = 2048, most_samples = 20000;

    /// Two times that differ by less than this share of their size are one. The
    /// first sample lies at the second share of the end.
    constexpr double time_resolution = 1e-13, first_sample = 1e-16;

    /// The steps cannot follow a pulse that is shorter than this share of its
    /// time.
    constexpr double shortest_pulse = 1e-9;

    /// A deviation matters if it exceeds the first share of a law's range, or
    /// if its integral exceeds the second of the impulse.
    constexpr double share_of_range = 0.02, share_of_impulse = 1e-4;

    /// A law changes by at most the first share of its range from one sample to
    /// the next, and by the second within a step.
    constexpr double rise_per_sample = 0.1, rise_per_step = 0.3;

    /// Interval arithmetic overestimates, so bounds must exceed the samples by
    /// this share of their size to show a pulse.
    constexpr double bound_margin = 0.1;

    /// About a hundred points, corners and middle included.
    template <int dim>
    std::vector<Point<dim>> lattice_in(const BoundingBox<dim> &bounds)
    {
      const unsigned int      n = dim == 1 ? 65 : dim == 2 ? 11 : 5;
      std::vector<Point<dim>> points(Utilities::pow(n, dim));
      for (unsigned int k = 0; k < points.size(); ++k)
        for (unsigned int d = 0, rest = k; d < dim; ++d, rest /= n)
          points[k][d] = bounds.lower_bound(d) +
                         bounds.side_length(d) * (rest % n) / (n - 1);
      return points;
    }

    /// Takes the samples of one law.
    template <int dim>
    class Sampler
    {
    public:
      Sampler(const GivenLaw<dim>    &given,
              const BoundingBox<dim> &domain,
              const double            end)
        : law(given.law)
        , domain(domain)
        , points(lattice_in(domain))
        , end(end)
      {
        series.role = given.role;
        std::fill_n(normal.begin_raw(), dim, 1 / std::sqrt(dim));
        for (unsigned int k = 0; k <= n_intervals; ++k)
          sample(end * k / n_intervals);
        series.measure();
        for (std::size_t k = points.size() + 1; law.bounds && k-- > 0;)
          find_pulses(k);
        resolve_rises();
      }

      DataWatch::Series   series;
      std::vector<double> jumps;

    private:
      /// Any u will do that leaves no factor zero.
      State<dim> state(const Point<dim> &point, const double t) const
      {
        return {point,
                std::max(t, first_sample * end),
                0.7,
                normal,
                outside,
                0.7,
                0.6};
      }

      /// At the point @p k of the lattice, or beyond the last in the whole
      /// domain.
      std::array<double, 2>
      bounds(const std::size_t k, const double from, const double to) const
      {
        const auto [lower, upper] = k < points.size() ?
                                      std::pair(points[k], points[k]) :
                                      domain.get_boundary_points();
        return law.bounds(state(lower, from), state(upper, to));
      }

      double value(const std::size_t k, const double t) const
      {
        const double result = k < points.size() ?
                                law.at(state(points[k], t)) :
                                bounds(k, t, t)[k - points.size()];
        return std::isfinite(result) ? result : 0;
      }

      void sample(const double t)
      {
        std::vector<double> &values = series.values[t];
        while (values.size() < points.size() + (law.bounds ? 2 : 0))
          values.push_back(value(values.size(), t));
      }

      bool can_halve(const double from, const double to) const
      {
        return to - from > time_resolution * to && to > first_sample * end;
      }

      /// Halve the intervals in which the bounds at the point @p k exceed those
      /// at both ends.
      void find_pulses(const std::size_t k)
      {
        const std::size_t                 before = series.values.size();
        std::deque<std::array<double, 2>> open   = {{0, end}};
        for (; !open.empty() && series.values.size() < most_samples;
             open.pop_front())
          {
            const auto [from, to] = open.front();
            const auto all = bounds(k, from, to), first = bounds(k, from, from),
                       last     = bounds(k, to, to);
            const double least  = std::min(first[0], last[0]),
                         most   = std::max(first[1], last[1]),
                         excess = std::max(least - all[0], all[1] - most);
            // Up to the first samples, any excess is followed. So a small pulse
            // on a large constant is found too.
            const double size =
              std::min(std::max(-least, most), series.ranges[series.liveliest]);
            if (!can_halve(from, to) || !series.matters(excess, to - from) ||
                (to - from < 1.5 * end / n_intervals &&
                 excess <= bound_margin * size))
              continue;
            const double middle = (from + to) / 2;
            if (to - from < 1.5 * end / n_intervals)
              sample(middle);
            open.insert(open.end(), {{from, middle}, {middle, to}});
          }
        if (series.values.size() > before)
          series.measure();
      }

      /// Whether the values change by a @p share of their range at all points
      /// that vary much. The edge of a moving source passes one point after
      /// another, and makes no such change.
      bool changes_everywhere(const std::vector<double> &before,
                              const std::vector<double> &after,
                              const double               share) const
      {
        const double largest = series.ranges[series.liveliest];
        for (std::size_t k = 0; k < before.size(); ++k)
          if (series.ranges[k] > largest / 2 &&
              std::abs(after[k] - before[k]) < share * series.ranges[k])
            return false;
        return largest > 0;
      }

      /// Sample both sides of the jump in an interval. False if the law is only
      /// steep there.
      bool find_jump(double from, double to)
      {
        double before      = value(series.liveliest, from),
               after       = value(series.liveliest, to);
        const double whole = std::abs(after - before);
        while (can_halve(from, to))
          if (const double middle = (from + to) / 2,
              here                = value(series.liveliest, middle);
              std::abs(here - before) < std::abs(here - after))
            std::tie(from, before) = std::pair(middle, here);
          else
            std::tie(to, after) = std::pair(middle, here);
        if (!(std::abs(after - before) > whole / 2))
          return false;
        sample(from);
        sample(to);
        if (to > 1e3 * first_sample * end && to < (1 - shortest_pulse) * end)
          jumps.push_back(to);
        return true;
      }

      void resolve_rises()
      {
        auto one = series.values.begin();
        while (std::next(one) != series.values.end() &&
               series.values.size() < most_samples)
          {
            const auto other = std::next(one);
            if (can_halve(one->first, other->first) &&
                changes_everywhere(one->second, other->second, share_of_range))
              {
                if (find_jump(one->first, other->first))
                  continue;
                if (changes_everywhere(
                      one->second, other->second, rise_per_sample))
                  {
                    sample((one->first + other->first) / 2);
                    continue;
                  }
              }
            ++one;
          }
        series.measure();
      }

      const Law<dim>               &law;
      const BoundingBox<dim>        domain;
      const std::vector<Point<dim>> points;
      const double                  end;
      Tensor<1, dim>                normal;
    };

    /// The times at which the values of a @p series, all points taken together,
    /// are farthest from those at the start, one for each stretch of time in
    /// which they matter.
    std::vector<double> peaks_of(const DataWatch::Series &series)
    {
      constexpr std::size_t most_peaks = 32;
      std::vector<double>   times;
      double                highest = 0;
      for (const auto &[t, values] : series.values)
        {
          const double distance =
            std::abs(values[series.liveliest] -
                     series.values.begin()->second[series.liveliest]);
          if (distance <= share_of_range * series.ranges[series.liveliest])
            highest = 0;
          else if (highest == 0 && times.size() == most_peaks)
            break;
          else if (distance > highest)
            {
              times.resize(times.size() + (highest == 0 ? 1 : 0));
              std::tie(times.back(), highest) = std::pair(t, distance);
            }
        }
      return times;
    }
  } // namespace

  void DataWatch::Series::measure()
  {
    std::vector<double> lowest = values.begin()->second, highest = lowest;
    for (const auto &entry : values)
      for (std::size_t k = 0; k < lowest.size(); ++k)
        {
          lowest[k]  = std::min(lowest[k], entry.second[k]);
          highest[k] = std::max(highest[k], entry.second[k]);
        }
    ranges.resize(lowest.size());
    std::transform(highest.begin(),
                   highest.end(),
                   lowest.begin(),
                   ranges.begin(),
                   std::minus<>());
    liveliest = std::max_element(ranges.begin(), ranges.end()) - ranges.begin();

    // The value at rest is the least or the greatest, whichever is nearer on
    // average.
    double above = 0, below = 0;
    for (auto one = values.begin(), other = std::next(one);
         other != values.end();
         ++one, ++other)
      {
        const auto [low, high] =
          std::minmax(one->second[liveliest], other->second[liveliest]);
        above += (other->first - one->first) * (low - lowest[liveliest]);
        below += (other->first - one->first) * (highest[liveliest] - high);
      }
    impulse = std::min(above, below);
  }

  std::vector<double> DataWatch::Series::at(const double time) const
  {
    const auto   other = std::prev(values.end())->first > time ?
                           values.upper_bound(time) :
                           std::prev(values.end());
    const auto   one   = std::prev(other);
    const double share = (time - one->first) / (other->first - one->first);
    std::vector<double> result = one->second;
    for (std::size_t k = 0; k < result.size(); ++k)
      result[k] += share * (other->second[k] - result[k]);
    return result;
  }

  bool DataWatch::Series::matters(const double deviation,
                                  const double duration) const
  {
    return deviation > share_of_range * ranges[liveliest] ||
           (deviation * duration > share_of_impulse * impulse && impulse > 0);
  }

  template <int dim>
  DataWatch::DataWatch(const Laws<dim>        &laws,
                       const BoundingBox<dim> &bounds,
                       const double            end)
  {
    // An exact solution gives the boundary values, whether or not they change.
    const bool has_exact_solution =
      std::any_of(laws.all.begin(), laws.all.end(), [](const auto &given) {
        return given.role == Role::known_field;
      });
    for (const GivenLaw<dim> &given : laws.all)
      {
        if (!given.law.depends(Law<dim>::on_t) ||
            given.role == Role::known_field)
          continue;
        Sampler<dim> sampler(given, bounds, end);
        sampler.series.density = given.density;
        const Series &one      = series.emplace_back(std::move(sampler.series));
        jumps.insert(jumps.end(), sampler.jumps.begin(), sampler.jumps.end());
        const std::vector<double> own_peaks = peaks_of(one);
        peaks.insert(peaks.end(), own_peaks.begin(), own_peaks.end());
        for (auto before = one.values.begin(), after = std::next(before);
             after != one.values.end();
             ++before, ++after)
          if (before->second != after->second)
            changes.emplace(after->first, before->first);

        if (const double range = one.ranges[one.liveliest];
            range == 0 && !given.law.bounds &&
            !(given.role == Role::value && has_exact_solution))
          warnings.push_back(
            given.key + ": It depends on t, but was the same at " +
            std::to_string(n_intervals) +
            " times. If it is a shorter or narrower pulse, the steps may miss "
            "it. Give the law its bounds, or put the pulse's start and end "
            "into Time/Outputs.");
        else if (range > 0 &&
                 one.impulse < shortest_pulse * range *
                                 (own_peaks.empty() ? 0 : own_peaks[0]))
          throw InputError(
            given.key,
            "Its pulse at t = " + to_text(own_peaks[0]) +
              " is shorter than a billionth of that time, which double "
              "precision cannot follow. Lengthen it at the same energy, or let "
              "the time start closer to it.");
      }
    std::sort(jumps.begin(), jumps.end());
  }

  bool DataWatch::follows(const double start,
                          const double stop,
                          const bool   is_fixed) const
  {
    // The data may jump at the ends of the step.
    const double margin = 20 * time_resolution * stop, from = start + margin,
                 to = stop - margin;
    for (const Series &one : series)
      {
        const auto begin = one.values.upper_bound(from),
                   end   = one.values.lower_bound(to);
        if (to <= from || (begin == end && !is_fixed))
          continue;
        const std::vector<double> first = one.at(from), last = one.at(to);
        // A pulse takes up little of the whole time, unlike a wave or a ramp.
        if (is_fixed && one.impulse > rise_per_sample *
                                        one.ranges[one.liveliest] *
                                        std::prev(one.values.end())->first)
          continue;
        for (std::size_t k = 0; k < first.size(); ++k)
          {
            // Fixed steps have no control of their error, so the whole rise
            // counts as a deviation.
            const double rise = last[k] - first[k];
            if (std::abs(rise) > rise_per_step * one.ranges[one.liveliest] ||
                (is_fixed &&
                 std::abs(rise) * (to - from) >
                   share_of_impulse * one.impulse &&
                 one.impulse > 0))
              return false;
            for (auto sample = begin; sample != end; ++sample)
              if (const double share = (sample->first - from) / (to - from);
                  one.matters(
                    std::abs(sample->second[k] - first[k] - share * rise),
                    to - from))
                return false;
          }
      }
    return true;
  }

  bool DataWatch::is_constant(const double from, const double to) const
  {
    const double margin = 20 * time_resolution * to;
    const auto   next   = changes.upper_bound(from + margin);
    return next == changes.end() || next->second > to - margin;
  }

  double DataWatch::least_response(const double capacity,
                                   const double conductivity,
                                   const double spacing) const
  {
    // A value acts at once, and a transfer only through its coefficient.
    constexpr double share    = 0.01;
    double           response = 0;
    for (const Series &one : series)
      {
        const double range = one.ranges[one.liveliest],
                     of_source =
                       one.density *
                       std::min(share * one.impulse / capacity,
                                range * spacing * spacing / conductivity);
        response = std::max(response,
                            one.role == Role::source  ? of_source :
                            one.role == Role::flux    ? of_source / spacing :
                            one.role == Role::value   ? share * range :
                            one.role == Role::ambient ? share * share * range :
                                                        0);
      }
    return response;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template DataWatch::DataWatch(                                               \
    const Laws<dim> &, const BoundingBox<dim> &, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
