#include <interflux/internal/recovery/variational.h>

namespace Interflux::internal
{
  std::vector<std::array<double, 2>>
  variational_fluxes(const Field<1> &u, const Equation<1> &equation)
  {
    const CutGrid<1>   &grid = u.grid;
    std::vector<double> ends = {grid.bounds().lower_bound(0),
                                grid.bounds().upper_bound(0)};
    for (const Facet<1> &facet : grid.facets())
      for (const auto &q : facet.points)
        if (!grid.is_far(facet.cell))
          ends.push_back(q.point[0]);
    std::sort(ends.begin(), ends.end());
    ends.erase(std::unique(ends.begin(), ends.end()), ends.end());

    // For each stretch, the mean of β u', and the residual against the linear
    // functions that are one at its left and at its right end.
    struct Stretch
    {
      double mean = 0, left = 0, right = 0;
    };
    std::vector<Stretch> stretches(ends.size() - 1);
    const auto           stretch_at = [&](const double x) {
      return std::upper_bound(ends.begin() + 1, ends.end() - 1, x) -
             ends.begin() - 1;
    };
    for (const Part part : grid.owned_parts())
      for (const auto &q : grid.rule(part))
        {
          if (grid.is_far(grid.cell_of(part)))
            break;
          const MappedPoint<1> at  = grid.shape_of(part).map(q.unit);
          const Jet<1>         jet = u.at(part, q.unit, at);
          const auto           k   = stretch_at(at.point[0]);
          const double weight = q.weight * at.volume / (ends[k + 1] - ends[k]);
          const Location<1> here{part, q.unit, at.point};
          const double      residual = -equation.divergence(here, jet.value);
          stretches[k].mean +=
            weight * (equation.conductivity(here) * jet.gradient)[0];
          stretches[k].left += weight * residual * (ends[k + 1] - at.point[0]);
          stretches[k].right += weight * residual * (at.point[0] - ends[k]);
        }

    std::vector<std::array<double, 2>> fluxes;
    for (const Facet<1> &facet : grid.facets())
      for (const auto &q : facet.points)
        if (grid.is_shown(facet))
          { // On a periodic face, the last stretch lies before the first.
            const std::size_t n = stretches.size(),
                              k = std::lower_bound(
                                    ends.begin(), ends.end(), q.point[0]) -
                                  ends.begin();
            const Stretch &before   = stretches[(k + n - 1) % n],
                          &after    = stretches[k % n];
            const double from_left  = -(before.mean + before.right),
                         from_right = -(after.mean - after.left);
            fluxes.push_back({{q.normal[0] > 0 ? from_left : from_right,
                               q.normal[0] > 0 ? from_right : from_left}});
          }
    return fluxes;
  }
} // namespace Interflux::internal
