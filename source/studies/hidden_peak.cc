#include <interflux/internal/studies/hidden_peak.h>

#include <queue>

namespace Interflux::internal
{
  namespace
  {
    /// The boxes that the search in one cell may look at. Each level of
    /// bisection takes two.
    constexpr unsigned int most_boxes = 400;

    /// A box of the search. The one that may hide most is the greatest.
    template <int dim>
    struct SearchBox
    {
      Point<dim> center() const
      {
        return (lower + upper) / 2;
      }
      bool operator<(const SearchBox &other) const
      {
        return std::pair(most, -measure) <
               std::pair(other.most, -other.measure);
      }

      Point<dim> lower, upper;
      double     measure = 0; ///< About its share of the site.
      double     most    = 0; ///< A bound on the integral that it hides.
    };

    /// A @p point if it lies in the site's part, or the nearest point of the
    /// site's facet.
    template <int dim>
    std::optional<Point<dim>> on_site(const CutGrid<dim>  &grid,
                                      const DataSite<dim> &site,
                                      const Point<dim>    &point)
    {
      const std::optional<Point<dim>> unit =
        grid.shape(site.cell(grid)).unit_point(point);
      if (!unit || unit->distance(clamped(*unit)) > 1e-6)
        return {};
      if (site.facet == nullptr)
        return grid.holds(site.part, clamped(*unit)) ? std::optional(point) :
                                                       std::nullopt;
      const SurfacePoint<dim> foot = grid.project(*site.facet, *unit);
      return foot.weight > 0 ? std::optional(foot.point) : std::nullopt;
    }

    /// Whether a @p box has a corner in the site's part, or holds one of its
    /// points.
    template <int dim>
    bool touches(const CutGrid<dim>   &grid,
                 const DataSite<dim>  &site,
                 const SearchBox<dim> &box)
    {
      const BoundingBox<dim> bounds({box.lower, box.upper});
      for (unsigned int v = 0; v < (1U << dim); ++v)
        if (on_site(grid, site, bounds.vertex(v)))
          return true;
      return std::any_of(
        site.points.begin(), site.points.end(), [&](const auto &q) {
          return bounds.point_inside(q.first);
        });
    }

    /// The lower and the upper corner of a box round a @p site.
    template <int dim>
    std::pair<Point<dim>, Point<dim>> corners_of(const CutGrid<dim>  &grid,
                                                 const DataSite<dim> &site)
    {
      std::vector<Point<dim>> vertices;
      for (unsigned int v = 0; v < (1U << dim); ++v)
        if (site.face == no_index || (v >> site.face / 2 & 1U) == site.face % 2)
          vertices.push_back(grid.cell(site.cell(grid))->vertex(v));
      auto corners = BoundingBox<dim>(vertices).get_boundary_points();
      // A site that fills little of its cell reaches little beyond its own
      // points.
      for (unsigned int d = 0; d < dim; ++d)
        {
          const auto [low, high] =
            std::minmax_element(site.points.begin(),
                                site.points.end(),
                                [d](const auto &a, const auto &b) {
                                  return a.first[d] < b.first[d];
                                });
          const double width = high->first[d] - low->first[d];
          corners.first[d] =
            std::max(corners.first[d], low->first[d] - width / 2);
          corners.second[d] =
            std::max(corners.first[d],
                     std::min(corners.second[d], high->first[d] + width / 2));
        }
      return corners;
    }
  } // namespace

  template <int dim>
  std::optional<BoundingBox<dim>>
  find_hidden_peak(const DatumAtTime<dim>       &datum,
                   const DataSite<dim>          &site,
                   const double                  measure,
                   const EnclosedFormula::Range &seen,
                   const double                  least)
  {
    const CutGrid<dim> &grid    = datum.grid;
    const auto          bounded = [&](SearchBox<dim> box) {
      const auto [low, high] = datum.bounds(site, box.lower, box.upper);
      box.most = std::max({0., seen[0] - low, high - seen[1]}) * box.measure;
      return box;
    };
    const auto is_hidden = [&](const Point<dim>     &point,
                               const SearchBox<dim> &box) {
      const double here = datum.value(site, point);
      return std::isfinite(here) &&
             std::max(seen[0] - here, here - seen[1]) * box.measure > least;
    };
    const auto           corners = corners_of(grid, site);
    const Tensor<1, dim> sides   = corners.second - corners.first;

    std::priority_queue<SearchBox<dim>> boxes;
    boxes.push(bounded({corners.first, corners.second, measure}));
    for (unsigned int count = 0;
         count < most_boxes / 2 && !boxes.empty() && boxes.top().most > least;
         ++count)
      {
        const SearchBox<dim> box = boxes.top();
        boxes.pop();
        if (is_hidden(box.center(), box))
          {
            if (const auto point = on_site(grid, site, box.center());
                point && is_hidden(*point, box))
              return BoundingBox<dim>({box.lower, box.upper});
            // The formula of all zones has their values beside each part.
            if (site.facet == nullptr &&
                (datum.data.place == DataFormula::in_zones ||
                 !touches(grid, site, box)))
              continue;
          }

        // Halve along the axis that lowers the bound most, or else along
        // the one that has been halved least.
        std::array<SearchBox<dim>, 2> best;
        std::pair<double, double>     rank(HUGE_VAL, HUGE_VAL);
        for (unsigned int d = 0; d < dim; ++d)
          if (const double share = (box.upper[d] - box.lower[d]) / sides[d];
              share > 1e-12 && sides[d] > 0)
            {
              std::array<SearchBox<dim>, 2> halves = {box, box};
              halves[0].upper[d] = halves[1].lower[d] = box.center()[d];
              for (SearchBox<dim> &half : halves)
                {
                  half.measure /= 2;
                  half = bounded(half);
                }
              const double sum = halves[0].most + halves[1].most;
              if (const std::pair own(sum < 0.9 * box.most ? sum : box.most,
                                      -share);
                  own < rank)
                std::tie(rank, best) = std::pair(own, halves);
            }
        for (const SearchBox<dim> &half : best)
          if (half.most > least)
            boxes.push(half);
      }
    return {};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::optional<BoundingBox<dim>> find_hidden_peak(                   \
    const DatumAtTime<dim> &,                                                  \
    const DataSite<dim> &,                                                     \
    double,                                                                    \
    const EnclosedFormula::Range &,                                            \
    double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
