#include <interflux/internal/studies/setup/layer_profile.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <set>

namespace Interflux::internal
{
  namespace
  {
    /// The number of intervals in which a range of s is sampled.
    constexpr unsigned int profile_samples = 2000;
  } // namespace

  double LayerProfile::integral(
    const double                                 from,
    const double                                 to,
    const std::function<double(double, double)> &integrand) const
  {
    const double gap = (to - from) / profile_samples;
    double       sum = 0;
    for (unsigned int k = 0; k < profile_samples; ++k)
      {
        const double s = from + (k + 0.5) * gap;
        sum += integrand(datum(g(s)), s);
      }
    return sum * gap;
  }

  std::array<std::pair<double, double>, 2>
  LayerProfile::extremes(const double from, const double to) const
  {
    std::set<std::pair<double, double>> values;
    for (unsigned int k = 0; k <= profile_samples; ++k)
      {
        const double own = g(from + (to - from) * k / profile_samples);
        values.emplace(datum(own), own);
      }
    return {{*values.begin(), *values.rbegin()}};
  }

  std::vector<double> LayerProfile::levels(const unsigned int n) const
  {
    // The resistivity counts as much as the conductivity.
    const double        gap = (ends[1] - ends[0]) / profile_samples;
    std::vector<double> shares(profile_samples), changes(profile_samples);
    for (const int power : {1, role == conductivity ? -1 : 1})
      {
        const auto value = [&](const unsigned int k) {
          return std::pow(datum(g(ends[0] + k * gap)), power);
        };
        for (unsigned int k = 0; k < profile_samples; ++k)
          changes[k] = std::abs(value(k + 1) - value(k));
        const double total =
          std::accumulate(changes.begin(), changes.end(), 0.);
        for (unsigned int k = 0; k < profile_samples && total > 0; ++k)
          shares[k] += std::cbrt(changes[k] / total);
      }
    std::partial_sum(shares.begin(), shares.end(), shares.begin());
    std::set<double> result = {ends[0], ends[1]};
    for (unsigned int zone = 1; zone < n; ++zone)
      {
        const auto sample = std::lower_bound(
          shares.begin(), shares.end(), shares.back() * zone / n);
        result.insert(
          ends[0] + gap * (0.5 + static_cast<double>(sample - shares.begin())));
      }
    return {result.begin(), result.end()};
  }

  double LayerProfile::mean_in(const double from,
                               const double to,
                               double      &misfit) const
  {
    double mean =
      integral(from, to, [](const double value, double) { return value; }) /
      (to - from);
    bool is_resistive = false;
    if (role == conductivity)
      {
        // Each mean is exact for the flux in one direction, and makes this
        // error in the other.
        const double harmonic =
                       (to - from) / integral(from,
                                              to,
                                              [](const double value, double) {
                                                return 1 / value;
                                              }),
                     along  = (mean - harmonic) / surroundings,
                     across = surroundings * (1 / harmonic - 1 / mean);
        is_resistive        = along < across;
        misfit += (to - from) * std::min(along, across);
        mean = is_resistive ? harmonic : mean;
      }

    // A constant moves the centroid of what the layer adds to the datum, or to
    // the resistivity.
    const auto of = [&](const double value) {
      return is_resistive ? 1 / value : value;
    };
    const double before = of(datum(g(ends[0]))), after = of(datum(g(ends[1]))),
                 added =
                   integral(ends[0],
                            ends[1],
                            [&](const double value, double) {
                              return std::min(std::abs(of(value) - before),
                                              std::abs(of(value) - after));
                            }),
                 moment =
                   integral(from, to, [&](const double value, const double s) {
                     return of(value) * (s - (from + to) / 2);
                   });
    misfit += std::abs(moment) / added;

    return mean;
  }

  double LayerProfile::keep_dipole(const std::vector<double> &bounds,
                                   const double               size,
                                   std::vector<double>       &means) const
  {
    const auto weight = [&](const std::size_t k) {
      return std::abs(means[k] - surroundings) * (bounds[k + 1] - bounds[k]);
    };
    const auto middle = [&](const std::size_t k) {
      return (bounds[k] + bounds[k + 1]) / 2;
    };
    double gross = 0, centre = 0;
    for (std::size_t k = 0; k < means.size(); ++k)
      {
        gross += weight(k);
        centre += weight(k) * middle(k);
      }
    centre /= gross;

    double net = 0, dipole = 0, lost = 0, inertia = 0;
    for (std::size_t k = 0; k < means.size(); ++k)
      {
        const double own =
                       integral(bounds[k],
                                bounds[k + 1],
                                [&](const double value, const double s) {
                                  return (value - surroundings) * (s - centre);
                                }),
                     power =
                       (means[k] - surroundings) * (bounds[k + 1] - bounds[k]);
        net += power;
        dipole += own;
        lost += own - power * (middle(k) - centre);
        inertia += weight(k) * std::pow(middle(k) - centre, 2);
      }
    for (std::size_t k = 0; k < means.size(); ++k)
      means[k] += std::abs(means[k] - surroundings) * (middle(k) - centre) *
                  lost / inertia;

    // The zones' integrals are this accurate, and what they leave of a net
    // source acts over the whole size.
    constexpr double accuracy = 1e-7;
    const double     width    = std::sqrt(inertia / gross);
    return std::max({1.,
                     gross * width / (std::abs(net) * width + std::abs(dipole)),
                     accuracy * gross * size /
                       (std::abs(net) * size + std::abs(dipole)) * size /
                       width});
  }

  std::vector<double> LayerProfile::steps(const std::vector<double> &bounds,
                                          const double               size,
                                          double &misfit) const
  {
    std::vector<double> values;
    double              widest = 0;
    misfit                     = 0;
    for (std::size_t k = 1; k < bounds.size(); ++k)
      {
        values.push_back(mean_in(bounds[k - 1], bounds[k], misfit));
        widest = std::max(widest, bounds[k] - bounds[k - 1]);
      }
    if (role == sink)
      misfit += widest;

    // A source that is linear in g can take any value.
    const auto [least, most] = extremes(ends[0], ends[1]);
    const double range       = most.first - least.first;
    if (role == source &&
        std::abs(datum((least.second + most.second) / 2) -
                 (least.first + most.first) / 2) < 1e-10 * range)
      {
        misfit *= keep_dipole(bounds, size, values);
        for (double &value : values)
          value = least.second +
                  (value - least.first) / range * (most.second - least.second);
        return values;
      }
    if (least.first < 0 && most.first > 0)
      misfit = HUGE_VAL;

    for (std::size_t k = 0; k < values.size(); ++k)
      {
        const auto own = extremes(bounds[k], bounds[k + 1]);
        double     low = own[0].second, high = own[1].second;
        for (unsigned int bit = 0; bit < std::numeric_limits<double>::digits;
             ++bit)
          (datum((low + high) / 2) < values[k] ? low : high) = (low + high) / 2;
        values[k] = low;
      }
    return values;
  }
} // namespace Interflux::internal
