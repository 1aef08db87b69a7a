#include <interflux/internal/recovery/variational.h>

namespace Interflux::internal
{
  std::vector<std::array<double, 2>>
  variational_fluxes(const Field<1> &u, const Materials<1> &materials)
  {
    const CutGrid<1>   &grid = u.grid;
    std::vector<double> ends = {grid.bounds.lower_bound(0),
                                grid.bounds.upper_bound(0)};
    for (const auto &cut : grid.cut_cells)
      for (const auto &q : cut.surface)
        ends.push_back(q.point[0]);
    std::sort(ends.begin(), ends.end());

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
    for (unsigned int c = 0; c < grid.n_owned; ++c)
      for (const Side side : both_sides)
        if (grid.has_side(c, side))
          for (const auto &q : grid.rule(c, side))
            {
              const MappedPoint<1> at  = grid.shapes[c].map(q.unit);
              const Jet<1>         jet = u.at({c, side}, q.unit, at);
              const auto           k   = stretch_at(at.point[0]);
              const double         weight =
                q.weight * at.volume / (ends[k + 1] - ends[k]);
              const double residual =
                materials[side].reaction(at.point) * jet.value -
                materials[side].source(at.point);
              stretches[k].mean +=
                weight *
                (materials[side].conductivity(at.point) * jet.gradient)[0];
              stretches[k].left +=
                weight * residual * (ends[k + 1] - at.point[0]);
              stretches[k].right += weight * residual * (at.point[0] - ends[k]);
            }

    std::vector<std::array<double, 2>> fluxes;
    for (const auto &cut : grid.cut_cells)
      for (const auto &q : cut.surface)
        {
          const auto   k = std::max<std::ptrdiff_t>(1, stretch_at(q.point[0]));
          const double from_left =
            -(stretches[k - 1].mean + stretches[k - 1].right);
          const double from_right = -(stretches[k].mean - stretches[k].left);
          fluxes.push_back({{q.normal[0] > 0 ? from_left : from_right,
                             q.normal[0] > 0 ? from_right : from_left}});
        }
    return fluxes;
  }
} // namespace Interflux::internal
