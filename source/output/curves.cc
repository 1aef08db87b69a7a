#include <interflux/internal/output/curves.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// The nearest sample ahead of @p from, or behind it for a negative
    /// @p direction; @p from itself if there is none.
    std::size_t successor(const std::vector<Sample> &samples,
                          const std::size_t          from,
                          const double               direction,
                          const double               largest_gap)
    {
      const Sample &a       = samples[from];
      std::size_t   nearest = from;
      double        least   = largest_gap * largest_gap;
      for (std::size_t i = 0; i < samples.size(); ++i)
        {
          const Sample &b  = samples[i];
          const double  dx = b.point[0] - a.point[0];
          const double  dy = b.point[1] - a.point[1];

          // The mean of both tangents leads round corners. The far bank of a
          // narrow gap has the opposite normal.
          const double ahead =
            dy * (a.normal[0] + b.normal[0]) - dx * (a.normal[1] + b.normal[1]);
          if (a.interface == b.interface && dx * dx + dy * dy < least &&
              direction * ahead > 0 && dot(a.normal, b.normal) > -0.5)
            {
              least   = dx * dx + dy * dy;
              nearest = i;
            }
        }
      return nearest;
    }
  } // namespace

  double distance(const Sample &a, const Sample &b)
  {
    return std::hypot(a.point[0] - b.point[0], a.point[1] - b.point[1]);
  }

  std::vector<std::vector<Sample>>
  trace_curves(const std::vector<Sample> &samples, const double largest_gap)
  {
    // Closed curves start furthest right, however the cells were ordered.
    std::vector<std::size_t> seeds(samples.size());
    std::iota(seeds.begin(), seeds.end(), 0);
    std::sort(seeds.begin(), seeds.end(), [&](const auto a, const auto b) {
      return samples[a].point > samples[b].point;
    });

    std::vector<std::vector<Sample>> curves;
    std::vector<bool>                taken(samples.size());
    for (const std::size_t seed : seeds)
      if (!taken[seed])
        {
          taken[seed] = true;
          auto &curve = curves.emplace_back(1, samples[seed]);
          for (const double direction : {1., -1.})
            {
              for (std::size_t i = seed;
                   i = successor(samples, i, direction, largest_gap), !taken[i];
                   taken[i] = true)
                curve.push_back(samples[i]);
              std::reverse(curve.begin(), curve.end());
            }
        }

    std::stable_sort(
      curves.begin(), curves.end(), [](const auto &a, const auto &b) {
        return a.size() > b.size();
      });
    return curves;
  }
} // namespace Interflux::internal
