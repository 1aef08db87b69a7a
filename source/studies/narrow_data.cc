#include <interflux/internal/base/collective.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/problem/formula_function.h>
#include <interflux/internal/studies/narrow_data.h>

#include <queue>

namespace Interflux::internal
{
  namespace
  {
    /// A hidden integral below this share of the whole one does not matter.
    constexpr double least_share = 1e-5;

    /// Values that exceed the range of the samples by less than this share of
    /// it are seen well enough for the residual to tell the rest.
    constexpr double seen_margin = 0.5;

    /// The boxes that the search in one cell may look at. Each level of
    /// bisection takes two.
    constexpr unsigned int most_boxes = 400;

    constexpr unsigned int n_times = 8;

    /// A part, or its share of a wall or an interface.
    template <int dim>
    struct Site
    {
      Part                    part;
      std::vector<Point<dim>> points; ///< Of its quadrature.
      double                  measure = 0;
      Tensor<1, dim>          normal  = {};
      const Facet<dim>       *facet   = nullptr;
      unsigned int            face    = no_index; ///< That it lies on.
    };

    template <int dim>
    Site<dim> site_on(const Part              part,
                      const SurfaceRule<dim> &rule,
                      const Facet<dim>       *facet,
                      const unsigned int      face)
    {
      Site<dim> site{part, {}, 0, rule[0].normal, facet, face};
      for (const SurfacePoint<dim> &q : rule)
        {
          site.points.push_back(q.point);
          site.measure += q.weight;
        }
      return site;
    }

    template <int dim>
    std::vector<Site<dim>> sites_of(const CutGrid<dim> &grid,
                                    const DataFormula  &data)
    {
      std::vector<Site<dim>> sites;
      const auto             has = [&](const unsigned int number) {
        return data.numbers.count(number) > 0;
      };
      for (const Part part : grid.owned_parts())
        if (data.place == DataFormula::in_material && has(grid.zone_of(part)))
          {
            const CellShape<dim> &shape = grid.shape_of(part);
            Site<dim>            &site  = sites.emplace_back(Site<dim>{
                          part,
                          {},
                          grid.fraction(part) * shape.map(shape.unit_center()).volume});
            for (const UnitPoint<dim> &q : grid.rule(part))
              site.points.push_back(shape.point(q.unit));
          }

      const CutQuadrature<dim> quadrature(grid.options.degree);
      for (unsigned int c = 0;
           c < grid.n_owned_cells() && (data.place == DataFormula::on_wall ||
                                        data.place == DataFormula::on_surface);
           ++c)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (grid.cell(c)->at_boundary(f))
            for (const FaceShare<dim> &share :
                 shares_of_wall(grid, c, f, quadrature))
              if (const Part part = grid.part(c, share.pieces[0]);
                  part != no_index &&
                  (data.place == DataFormula::on_surface ?
                     has(share.surface) :
                     share.surface == no_index &&
                       has(grid.cell(c)->face(f)->boundary_id())))
                sites.push_back(site_on<dim>(part, share.points, nullptr, f));

      for (const Facet<dim> &facet : grid.facets())
        if (const auto [a, b] = facet.materials;
            data.place == DataFormula::on_surface ?
              has(facet.surface) :
            data.place == DataFormula::on_skin ?
              facet.surface == no_index && (has(a) || has(b)) :
              data.place == DataFormula::on_contact && a != b && has(a) &&
                has(b))
          sites.push_back(site_on<dim>(
            facet.parts[facet.solid_side()], facet.points, &facet, facet.face));
      return sites;
    }

    /// The search for one formula, or for its reciprocal, at one time.
    template <int dim>
    class PeakSearch
    {
    public:
      PeakSearch(const CutGrid<dim>    &grid,
                 const EnclosedFormula &formula,
                 const bool             is_reciprocal,
                 const double           time)
        : grid(grid)
        , formula(formula)
        , is_reciprocal(is_reciprocal)
        , time(time)
      {}

      /// Collective.
      void run(const std::vector<Site<dim>> &sites,
               NarrowData<dim>              &found) const
      {
        std::vector<EnclosedFormula::Range> seen(sites.size(),
                                                 {HUGE_VAL, -HUGE_VAL});
        double                              integral = 0;
        for (std::size_t k = 0; k < sites.size(); ++k)
          for (const Point<dim> &point : sites[k].points)
            if (const double here = value(sites[k], point); std::isfinite(here))
              {
                seen[k] = {std::min(seen[k][0], here),
                           std::max(seen[k][1], here)};
                integral += std::abs(here) * sites[k].measure /
                            static_cast<double>(sites[k].points.size());
              }
        const double least =
          least_share * Utilities::MPI::sum(integral, grid.communicator);

        for (std::size_t k = 0; k < sites.size(); ++k)
          if (const double margin = seen_margin * (seen[k][1] - seen[k][0]);
              margin >= 0)
            if (const std::optional<Box> box = hidden_peak(
                  sites[k], {seen[k][0] - margin, seen[k][1] + margin}, least))
              {
                const unsigned int cell = cell_of(sites[k]);
                found.cells.push_back(cell);
                found.requests.push_back(
                  {box->center(),
                   std::max(2 * (box->upper - box->lower).norm(),
                            grid.shape(cell).size() / 7)});
              }
      }

    private:
      struct Box
      {
        Point<dim> center() const
        {
          return (lower + upper) / 2;
        }
        bool operator<(const Box &other) const
        {
          return std::pair(most, -measure) <
                 std::pair(other.most, -other.measure);
        }

        Point<dim> lower, upper;
        double     measure = 0; ///< About its share of the site.
        double     most    = 0; ///< A bound on the integral that it hides.
      };

      unsigned int cell_of(const Site<dim> &site) const
      {
        return site.facet != nullptr ? site.facet->cell :
                                       grid.cell_of(site.part);
      }

      /// Any u will do that leaves no factor zero.
      Variables variables(const Site<dim> &site, const Point<dim> &point) const
      {
        return variables_at<dim>(
          {point,
           time,
           0.7,
           site.normal,
           Materials<dim>::side_of(grid.material_of(site.part)),
           0.7,
           0.6});
      }

      double value(const Site<dim> &site, const Point<dim> &point) const
      {
        const double plain = formula.formula(variables(site, point));
        return is_reciprocal ? 1 / plain : plain;
      }

      /// Whether a @p box in the site's cell seems to hold some of the site.
      bool meets(const Site<dim> &site, const Box &box) const
      {
        const unsigned int              cell = cell_of(site);
        const std::optional<Point<dim>> unit =
          grid.shape(cell).unit_point(box.center());
        if (!unit || unit->distance(clamped(*unit)) > 1e-6)
          return false;
        if (site.facet != nullptr)
          return grid.project(*site.facet, *unit).point.distance(box.center()) <
                 (box.upper - box.lower).norm();
        return grid.holds(site.part, clamped(*unit));
      }

      /// A box of a @p site in which more than the integral @p least lies
      /// beyond the @p seen values.
      std::optional<Box> hidden_peak(const Site<dim>              &site,
                                     const EnclosedFormula::Range &seen,
                                     const double                  least) const
      {
        const auto bounded = [&](Box box) {
          auto [low, high] = formula.bounds(variables(site, box.lower),
                                            variables(site, box.upper));
          if (is_reciprocal)
            std::tie(low, high) =
              std::pair(1 / high, low > 0 ? 1 / low : HUGE_VAL);
          box.most =
            std::max({0., seen[0] - low, high - seen[1]}) * box.measure;
          return box;
        };
        std::vector<Point<dim>> vertices;
        for (unsigned int v = 0; v < (1U << dim); ++v)
          if (site.face == no_index ||
              (v >> site.face / 2 & 1U) == site.face % 2)
            vertices.push_back(grid.cell(cell_of(site))->vertex(v));
        const auto corners = BoundingBox<dim>(vertices).get_boundary_points();
        const Tensor<1, dim> sides = corners.second - corners.first;

        std::priority_queue<Box> boxes;
        boxes.push(bounded({corners.first, corners.second, site.measure}));
        for (unsigned int count = 0; count < most_boxes / 2 && !boxes.empty() &&
                                     boxes.top().most > least;
             ++count)
          {
            const Box box = boxes.top();
            boxes.pop();
            if (const double here = value(site, box.center());
                std::isfinite(here) &&
                std::max(seen[0] - here, here - seen[1]) * box.measure > least)
              {
                if (meets(site, box))
                  return box;
                if (site.facet == nullptr)
                  continue;
              }

            // Halve along the axis that lowers the bound most, or else along
            // the one that has been halved least.
            std::array<Box, 2>        best;
            std::pair<double, double> rank(HUGE_VAL, HUGE_VAL);
            for (unsigned int d = 0; d < dim; ++d)
              if (const double share = (box.upper[d] - box.lower[d]) / sides[d];
                  share > 1e-12 && sides[d] > 0)
                {
                  std::array<Box, 2> halves = {box, box};
                  halves[0].upper[d] = halves[1].lower[d] = box.center()[d];
                  for (Box &half : halves)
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
            for (const Box &half : best)
              if (half.most > least)
                boxes.push(half);
          }
        return {};
      }

      const CutGrid<dim>    &grid;
      const EnclosedFormula &formula;
      const bool             is_reciprocal;
      const double           time;
    };
  } // namespace

  template <int dim>
  NarrowData<dim> find_narrow_data(const CutGrid<dim>             &grid,
                                   const std::vector<DataFormula> &formulas,
                                   const double                    end)
  {
    NarrowData<dim> found;
    for (const DataFormula &data : formulas)
      {
        std::vector<Site<dim>> sites;
        collectively(grid.communicator, [&] { sites = sites_of(grid, data); });
        const std::size_t before = found.cells.size();
        for (unsigned int k =
               (data.formula.formula.state() & with_t) != 0 ? 0 : n_times;
             k <= n_times;
             ++k)
          for (const bool is_reciprocal : {false, true})
            if (!is_reciprocal || data.is_conductivity)
              PeakSearch<dim>(
                grid, data.formula, is_reciprocal, end * k / n_times)
                .run(sites, found);
        if (Utilities::MPI::logical_or(found.cells.size() > before,
                                       grid.communicator))
          found.key = data.key;
      }
    return found;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template NarrowData<dim> find_narrow_data(                                   \
    const CutGrid<dim> &, const std::vector<DataFormula> &, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
