#include <interflux/internal/base/collective.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/problem/formula_function.h>
#include <interflux/internal/studies/narrow_data.h>

#include <numeric>
#include <queue>

namespace Interflux::internal
{
  namespace
  {
    /// A hidden integral below this share of the whole one is not refined for,
    /// and below the second it gets no warning on a fixed grid.
    constexpr double least_share = 1e-5, least_share_if_fixed = 1e-3;

    /// Values are seen well enough if they exceed the range of the samples by
    /// less than its width plus this share of their size.
    constexpr double seen_margin = 0.1;

    /// The boxes that the search in one cell may look at. Each level of
    /// bisection takes two.
    constexpr unsigned int most_boxes = 400;

    /// A quadrature rule as real points and their weights.
    template <int dim>
    using Weighted = std::vector<std::pair<Point<dim>, double>>;

    /// A part, or its share of a wall or an interface.
    template <int dim>
    struct Site
    {
      Part          part;
      Weighted<dim> points = {}; ///< Of its quadrature.
      Weighted<dim> finer =
        {}; ///< Of another rule, if it is a whole cell or face.
      Tensor<1, dim>    normal = {};
      const Facet<dim> *facet  = nullptr;
      unsigned int      face   = no_index; ///< That it lies on.
    };

    template <int dim>
    Weighted<dim> weighted(const SurfaceRule<dim> &rule)
    {
      Weighted<dim> points;
      for (const SurfacePoint<dim> &q : rule)
        points.emplace_back(q.point, q.weight);
      return points;
    }

    template <int dim>
    Weighted<dim> weighted(const CellShape<dim> &shape, const Rule<dim> &rule)
    {
      Weighted<dim> points;
      points.reserve(rule.size());
      MappedPoint<dim> at;
      for (const UnitPoint<dim> &q : rule)
        {
          shape.move(at, q.unit);
          points.emplace_back(at.point, q.weight * at.volume);
        }
      return points;
    }

    /// Call @p visit with each site where some @p data hold.
    template <int dim>
    void for_sites(const CutGrid<dim>                           &grid,
                   const DataFormula                            &data,
                   const bool                                    with_finer,
                   const std::function<void(const Site<dim> &)> &visit)
    {
      const auto has = [&](const unsigned int number) {
        return data.numbers.count(number) > 0;
      };
      const Rule<dim> finer =
        gauss_rule<dim>(grid.options.degree + (dim == 1 ? 6 : 2));
      for (const Part part : grid.owned_parts())
        if ((data.place == DataFormula::in_material ||
             data.place == DataFormula::in_zones) &&
            has(grid.zone_of(part)))
          visit({part,
                 weighted(grid.shape_of(part), grid.rule(part)),
                 with_finer && grid.is_whole(part) ?
                   weighted(grid.shape_of(part), finer) :
                   Weighted<dim>()});

      const CutQuadrature<dim> quadrature(grid.options.degree),
        finer_on_face(grid.options.degree + 1);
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
                visit({part,
                       weighted<dim>(share.points),
                       with_finer && !grid.is_cut(c) &&
                           grid.borders(c).empty() &&
                           !grid.geometry.has_solids() ?
                         weighted<dim>(finer_on_face.face(grid.shape(c), f)) :
                         Weighted<dim>(),
                       share.points[0].normal,
                       nullptr,
                       f});

      for (const Facet<dim> &facet : grid.facets())
        if (const auto [a, b] = facet.materials;
            data.place == DataFormula::on_surface ?
              has(facet.surface) :
            data.place == DataFormula::on_skin ?
              facet.surface == no_index && (has(a) || has(b)) :
              data.place == DataFormula::on_contact && a != b && has(a) &&
                has(b))
          visit({facet.parts[facet.solid_side()],
                 weighted<dim>(facet.points),
                 {},
                 facet.points[0].normal,
                 &facet,
                 facet.face});
    }

    /// The size of a function as u feels it: that of its integrals against the
    /// hat functions of a coarse lattice. A source whose parts cancel within a
    /// short distance, as in a double layer, counts with what is left.
    template <int dim>
    class FeltSize
    {
    public:
      explicit FeltSize(const BoundingBox<dim> &bounds)
        : bounds(bounds)
        , moments(Utilities::pow(n + 1, dim))
      {}

      void add(const Point<dim> &point, const double amount)
      {
        const Point<dim> place = n * bounds.real_to_unit(point);
        for (unsigned int v = 0; v < (1U << dim); ++v)
          {
            std::size_t node  = 0;
            double      share = amount;
            for (unsigned int d = 0; d < dim; ++d)
              {
                const double own =
                  std::clamp(std::floor(place[d]), 0., n - 1.) + (v >> d & 1U);
                node = node * (n + 1) + static_cast<std::size_t>(own);
                share *= 1 - std::abs(place[d] - own);
              }
            moments[node] += share;
          }
      }

      /// Collective.
      double total(MPI_Comm communicator)
      {
        Utilities::MPI::sum(moments, communicator, moments);
        return std::accumulate(moments.begin(),
                               moments.end(),
                               0.,
                               [](const double sum, const double one) {
                                 return sum + std::abs(one);
                               });
      }

    private:
      static constexpr unsigned int n = 7;
      const BoundingBox<dim>        bounds;
      std::vector<double>           moments;
    };

    /// The search for one formula, or for its reciprocal, at one time.
    template <int dim>
    class PeakSearch
    {
    public:
      PeakSearch(const CutGrid<dim> &grid,
                 const DataFormula  &data,
                 const bool          is_reciprocal,
                 const double        time)
        : grid(grid)
        , data(data)
        , formula(data.formula)
        , is_reciprocal(is_reciprocal)
        , time(time)
      {}

      /// Collective.
      void run(const double tolerance, NarrowData<dim> &found) const
      {
        std::vector<Samples> samples;
        double               whole = 0, error = 0;
        FeltSize<dim>        felt(grid.bounds());
        collectively(grid.communicator, [&] {
          for_sites<dim>(grid, data, true, [&](const Site<dim> &site) {
            Samples &own =
              samples.emplace_back(sample(site, site.points, &felt));
            if (const Samples finer = sample(site, site.finer);
                !site.finer.empty())
              {
                own.error = std::abs(finer.integral - own.integral);
                own.range = {std::min(own.range[0], finer.range[0]),
                             std::max(own.range[1], finer.range[1])};
              }
            whole += own.size;
            error += own.error;
          });
        });
        // Below this share, what is left of a cancelling may be round-off.
        constexpr double least_felt = 1e-6;
        whole =
          std::max(least_felt * Utilities::MPI::sum(whole, grid.communicator),
                   felt.total(grid.communicator));
        error = Utilities::MPI::sum(error, grid.communicator);
        found.quadrature_error =
          std::max(found.quadrature_error,
                   error > 0 ? error / std::max(whole, error) : 0);

        // Only the integrals that make up most of the error are mended.
        const double least =
                       (tolerance > 0 ? least_share : least_share_if_fixed) *
                       whole,
                     largest = tolerance > 0 &&
                                   error > tolerance / 10 * whole &&
                                   error > 1e-12 * whole ?
                                 error / Utilities::MPI::sum<double>(
                                           samples.size(), grid.communicator) :
                                 HUGE_VAL;
        auto next            = samples.begin();
        collectively(grid.communicator, [&] {
          for_sites<dim>(grid, data, false, [&](const Site<dim> &site) {
            const Samples     &own  = *next++;
            const unsigned int cell = cell_of(site);
            // An error that equals the mean but for round-off counts too.
            if (own.error > 0.99 * largest)
              found.cells.push_back(cell);
            if (const double margin =
                  own.range[1] - own.range[0] +
                  seen_margin * std::max(-own.range[0], own.range[1]);
                own.measure > 0)
              if (const std::optional<Box> box =
                    hidden_peak(site,
                                own.measure,
                                {own.range[0] - margin, own.range[1] + margin},
                                least))
                {
                  found.cells.push_back(cell);
                  found.requests.push_back(
                    {box->center(),
                     std::max(2 * (box->upper - box->lower).norm(),
                              grid.shape(cell).size() / 7)});
                }
          });
        });
      }

    private:
      /// What a rule sees of the formula on a site.
      struct Samples
      {
        EnclosedFormula::Range range   = {HUGE_VAL, -HUGE_VAL};
        double                 measure = 0, integral = 0,
               size  = 0; ///< The last is the integral of its size.
        double error = 0; ///< Of the integral.
      };

      Samples sample(const Site<dim>     &site,
                     const Weighted<dim> &points,
                     FeltSize<dim>       *felt = nullptr) const
      {
        Samples seen;
        for (const auto &[point, weight] : points)
          if (const double here = value(site, point); std::isfinite(here))
            {
              if (felt != nullptr)
                felt->add(point, weight * here);
              seen = {
                {std::min(seen.range[0], here), std::max(seen.range[1], here)},
                seen.measure + weight,
                seen.integral + weight * here,
                seen.size + weight * std::abs(here)};
            }
        return seen;
      }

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

      /// A @p point if it lies in the site's part, or the nearest point of the
      /// site's facet.
      std::optional<Point<dim>> on_site(const Site<dim>  &site,
                                        const Point<dim> &point) const
      {
        const std::optional<Point<dim>> unit =
          grid.shape(cell_of(site)).unit_point(point);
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
      bool touches(const Site<dim> &site, const Box &box) const
      {
        const BoundingBox<dim> bounds({box.lower, box.upper});
        for (unsigned int v = 0; v < (1U << dim); ++v)
          if (on_site(site, bounds.vertex(v)))
            return true;
        return std::any_of(
          site.points.begin(), site.points.end(), [&](const auto &q) {
            return bounds.point_inside(q.first);
          });
      }

      /// A box of a @p site in which more than the integral @p least lies
      /// beyond the @p seen values.
      std::optional<Box> hidden_peak(const Site<dim>              &site,
                                     const double                  measure,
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
        const auto is_hidden = [&](const Point<dim> &point, const Box &box) {
          const double here = value(site, point);
          return std::isfinite(here) &&
                 std::max(seen[0] - here, here - seen[1]) * box.measure > least;
        };
        std::vector<Point<dim>> vertices;
        for (unsigned int v = 0; v < (1U << dim); ++v)
          if (site.face == no_index ||
              (v >> site.face / 2 & 1U) == site.face % 2)
            vertices.push_back(grid.cell(cell_of(site))->vertex(v));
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
        const Tensor<1, dim> sides = corners.second - corners.first;

        std::priority_queue<Box> boxes;
        boxes.push(bounded({corners.first, corners.second, measure}));
        for (unsigned int count = 0; count < most_boxes / 2 && !boxes.empty() &&
                                     boxes.top().most > least;
             ++count)
          {
            const Box box = boxes.top();
            boxes.pop();
            if (is_hidden(box.center(), box))
              {
                if (const auto point = on_site(site, box.center());
                    point && is_hidden(*point, box))
                  return box;
                // The formula of all zones has their values beside each part.
                if (site.facet == nullptr &&
                    (data.place == DataFormula::in_zones ||
                     !touches(site, box)))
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
      const DataFormula     &data;
      const EnclosedFormula &formula;
      const bool             is_reciprocal;
      const double           time;
    };
  } // namespace

  template <int dim>
  NarrowData<dim> find_narrow_data(const CutGrid<dim>             &grid,
                                   const std::vector<DataFormula> &formulas,
                                   const std::vector<double>      &times,
                                   const Settings                 &settings)
  {
    NarrowData<dim> found;
    for (const DataFormula &data : formulas)
      {
        const std::size_t before = found.cells.size();
        for (const double time : (data.formula.formula.state() & with_t) != 0 ?
                                   times :
                                   std::vector<double>(1))
          for (const bool is_reciprocal : {false, true})
            if (!is_reciprocal || data.is_conductivity)
              PeakSearch<dim>(grid, data, is_reciprocal, time)
                .run(settings.tolerance, found);
        if (Utilities::MPI::logical_or(found.cells.size() > before,
                                       grid.communicator))
          found.key = data.key;
      }
    return found;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template NarrowData<dim> find_narrow_data(const CutGrid<dim> &,              \
                                            const std::vector<DataFormula> &,  \
                                            const std::vector<double> &,       \
                                            const Settings &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
