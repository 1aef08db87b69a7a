#include <interflux/internal/studies/data_watch.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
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

    /// The time of a function's jump in an interval, or NaN if it is only
    /// steep.
    double find_jump(const std::function<double(double)> &value,
                     double                               from,
                     double                               to)
    {
      double       before = value(from), after = value(to);
      const double whole = std::abs(after - before);
      for (unsigned int halving = 0; halving < 45; ++halving)
        if (const double middle = (from + to) / 2, here = value(middle);
            std::abs(here - before) < std::abs(here - after))
          std::tie(from, before) = std::pair(middle, here);
        else
          std::tie(to, after) = std::pair(middle, here);
      return std::abs(after - before) > whole / 2 ?
               to :
               std::numeric_limits<double>::quiet_NaN();
    }
  } // namespace

  template <int dim>
  DataWatch::DataWatch(const Laws<dim>        &laws,
                       const BoundingBox<dim> &bounds,
                       const double            end)
    : interval(end / n_intervals)
  {
    const std::vector<Point<dim>> points = lattice_in(bounds);
    // An exact solution gives the boundary values, whether or not they change.
    const bool has_exact_solution =
      std::any_of(laws.all.begin(), laws.all.end(), [](const auto &given) {
        return given.role == Role::known_field;
      });
    Tensor<1, dim> normal;
    std::fill_n(normal.begin_raw(), dim, 1 / std::sqrt(dim));

    for (const GivenLaw<dim> &given : laws.all)
      {
        if (!given.law.depends(Law<dim>::on_t) ||
            given.role == Role::known_field)
          continue;

        // Any u will do that leaves no factor zero.
        const auto value = [&](const std::size_t point, const double t) {
          const double result =
            given.law.at({points[point], t, 0.7, normal, outside, 0.7, 0.6});
          return std::isfinite(result) ? result : 0;
        };
        Series &one  = series.emplace_back();
        one.role     = given.role;
        one.n_points = points.size();
        one.values.resize((n_intervals + 1) * points.size());
        for (std::size_t k = 0; k < points.size(); ++k)
          {
            double lowest  = std::numeric_limits<double>::max(),
                   highest = -lowest;
            for (unsigned int sample = 0; sample <= n_intervals; ++sample)
              {
                const double here = one.values[sample * points.size() + k] =
                  value(k, (sample > 0 ? sample : 1e-9) * interval);
                lowest  = std::min(lowest, here);
                highest = std::max(highest, here);
              }
            one.ranges.push_back(highest - lowest);
          }
        one.liveliest = std::max_element(one.ranges.begin(), one.ranges.end()) -
                        one.ranges.begin();

        if (one.ranges[one.liveliest] == 0 &&
            !(given.role == Role::value && has_exact_solution))
          warnings.push_back(
            given.key + ": It depends on t, but was the same at " +
            std::to_string(n_intervals) + " times and " +
            std::to_string(points.size()) +
            " points. If it is a shorter or narrower pulse, the steps may miss "
            "it. Check the supplied energy, and put the pulse's start and end "
            "into Time/Outputs.");

        for (unsigned int sample = 1; sample <= n_intervals; ++sample)
          if (!std::equal(one.at(sample - 1), one.at(sample), one.at(sample)))
            changes.insert(sample);
        for (unsigned int sample = 1; sample <= n_intervals; ++sample)
          if (jumps_before(one, sample))
            if (const double t = find_jump(
                  [&](const double time) { return value(one.liveliest, time); },
                  (sample > 1 ? sample - 1 : 1e-9) * interval,
                  sample * interval);
                t > 1e-9 * end && t < (1 - 1e-9) * end)
              jumps.push_back(t);
      }
    std::sort(jumps.begin(), jumps.end());
  }

  bool DataWatch::jumps_before(const Series &one, const std::size_t sample)
  {
    // The edge of a moving source passes one point after another, and is no
    // such jump.
    const double largest = one.ranges[one.liveliest];
    for (std::size_t k = 0; k < one.n_points; ++k)
      if (one.ranges[k] > 0.5 * largest &&
          std::abs(one.at(sample)[k] - one.at(sample - 1)[k]) <
            0.02 * one.ranges[k])
        return false;
    return largest > 0;
  }

  bool DataWatch::follows(const double from, const double to) const
  {
    // Only samples within the step count, since the data may jump at its ends.
    const auto first = static_cast<std::size_t>(from / interval + 1.001),
               last =
                 static_cast<std::size_t>(std::max(0., to / interval - 0.001));
    for (const Series &one : series)
      for (std::size_t sample = first; sample <= last && last > first; ++sample)
        {
          const double share = static_cast<double>(sample - first) /
                               static_cast<double>(last - first);
          for (std::size_t k = 0; k < one.n_points; ++k)
            if (const double rise = one.at(last)[k] - one.at(first)[k];
                std::abs(one.at(sample)[k] - one.at(first)[k] - share * rise) >
                  0.02 * one.ranges[one.liveliest] ||
                std::abs(rise) > 0.3 * one.ranges[one.liveliest])
              return false;
        }
    return true;
  }

  bool DataWatch::is_constant(const double from, const double to) const
  {
    const auto next =
      changes.upper_bound(static_cast<std::size_t>(from / interval + 1.001));
    return next == changes.end() || static_cast<double>(*next) > to / interval;
  }

  double DataWatch::least_response(const double per_source,
                                   const double per_flux) const
  {
    double response = 0;
    for (const Series &one : series)
      response = std::max(response,
                          one.ranges[one.liveliest] *
                            (one.role == Role::source  ? per_source :
                             one.role == Role::flux    ? per_flux :
                             one.role == Role::value   ? 1e-2 :
                             one.role == Role::ambient ? 1e-4 :
                                                         0));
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
