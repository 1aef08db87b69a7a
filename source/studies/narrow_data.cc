#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/hidden_peak.h>
#include <interflux/internal/studies/narrow_data.h>

#include <numeric>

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
        , datum{grid, data, is_reciprocal, time}
      {}

      /// Collective.
      void run(const double tolerance, NarrowData<dim> &found) const
      {
        std::vector<Samples> samples;
        double               whole = 0, error = 0;
        FeltSize<dim>        felt(grid.bounds());
        collectively(grid.communicator, [&] {
          for_data_sites<dim>(grid, data, true, [&](const DataSite<dim> &site) {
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
          for_data_sites<dim>(
            grid, data, false, [&](const DataSite<dim> &site) {
              const Samples     &own  = *next++;
              const unsigned int cell = site.cell(grid);
              // An error that equals the mean but for round-off counts too.
              if (own.error > 0.99 * largest)
                found.cells.push_back(cell);
              if (const double margin =
                    own.range[1] - own.range[0] +
                    seen_margin * std::max(-own.range[0], own.range[1]);
                  own.measure > 0)
                if (const auto box = find_hidden_peak(
                      datum,
                      site,
                      own.measure,
                      {own.range[0] - margin, own.range[1] + margin},
                      least))
                  {
                    const auto &[lower, upper] = box->get_boundary_points();
                    found.cells.push_back(cell);
                    found.requests.push_back(
                      {box->center(),
                       std::max(2 * lower.distance(upper),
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

      Samples sample(const DataSite<dim>       &site,
                     const WeightedPoints<dim> &points,
                     FeltSize<dim>             *felt = nullptr) const
      {
        Samples seen;
        for (const auto &[point, weight] : points)
          if (const double here = datum.value(site, point); std::isfinite(here))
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

      const CutGrid<dim>    &grid;
      const DataFormula     &data;
      const DatumAtTime<dim> datum;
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
