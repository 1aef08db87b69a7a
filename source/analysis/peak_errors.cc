#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/peak_errors.h>
#include <interflux/internal/analysis/singular_edges.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// A peak within this many cells of an edge is the edge's.
    constexpr double edge_cells = 1.5;

    /// How much higher the flux may be between the @p points of a facet than at
    /// the highest one: half of its drop to the nearest ones.
    template <int dim>
    double shortfall(const ArrayView<const InterfacePoint<dim>> &points,
                     const InterfacePoint<dim>                  &highest,
                     const Side                                  side)
    {
      std::vector<std::pair<double, double>> drops;
      for (const InterfacePoint<dim> &point : points)
        drops.emplace_back(point.point.distance(highest.point),
                           highest.flux[side].norm() - point.flux[side].norm());
      std::sort(drops.begin(), drops.end());
      double drop = 0;
      for (std::size_t k = 0;
           k < std::min<std::size_t>(2 * dim - 1, drops.size());
           ++k)
        drop = std::max(drop, drops[k].second);
      return drop / 2;
    }

    /// The finite elements' own flux at the point @p q of the facet @p k.
    template <int dim>
    Tensor<1, dim> raw_flux(const RecoveredSolution<dim> &solution,
                            const unsigned int            k,
                            const std::size_t             q,
                            const Side                    side)
    {
      const Facet<dim>        &facet = solution.grid.facets()[k];
      const Part               part  = facet.parts[side];
      const SurfacePoint<dim> &at    = facet.points_of(side)[q];
      return -solution.conductivity(part, at.point) *
             solution.u
               .at(part, at.unit, solution.grid.shape_of(part).map(at.unit))
               .gradient;
    }
  } // namespace

  template <int dim>
  void mark_singular_peaks(const Equation<dim> &equation,
                           const Edges<dim>    &edges,
                           Summary             &summary)
  {
    struct Place
    {
      Point<dim> point;
      double     cell_size, interface;
    };
    const CutGrid<dim> &grid = equation.grid();
    std::vector<double> numbers;
    collectively(grid.communicator, [&] {
      for (const EdgePoint<dim> &edge : edges.own_points())
        if (const Facet<dim> &facet = grid.facets()[edge.facet];
            is_singular(grid, equation.problem(), edge))
          append_numbers(Place{edge.point,
                               grid.shape(facet.cell).size(),
                               double(facet.interface)},
                         numbers);
    });

    const auto distance = [](const Place &place, const Peak &peak) {
      Point<dim> point;
      std::copy_n(peak.point.begin(), dim, point.begin_raw());
      return point.distance(place.point);
    };
    std::vector<double> nearest(summary.interfaces.size(),
                                std::numeric_limits<double>::max());
    for (const auto &list :
         Utilities::MPI::all_gather(grid.communicator, numbers))
      for (const double *next = list.data(); next != list.data() + list.size();)
        {
          const auto place = read_numbers<Place>(next);
          const auto mark  = [&](Peak &peak) {
            peak.is_singular =
              peak.is_singular ||
              (peak.flux > 0 &&
               distance(place, peak) < edge_cells * place.cell_size);
          };
          std::for_each(summary.peaks.begin(), summary.peaks.end(), mark);
          if (const auto k = static_cast<std::size_t>(place.interface);
              k < nearest.size())
            {
              Summary::OnInterface &pair = summary.interfaces[k];
              mark(pair.peak);
              if (distance(place, pair.peak) < nearest[k])
                {
                  nearest[k] = distance(place, pair.peak);
                  pair.singular_edge.assign(place.point.begin_raw(),
                                            place.point.end_raw());
                }
            }
        }
  }

  template <int dim>
  std::vector<double> add_peak_errors(const RecoveredSolution<dim> &solution,
                                      const Edges<dim>             &edges,
                                      const Estimate               &estimate,
                                      const std::vector<double>    &raw_errors,
                                      const std::vector<double> &least_fluxes,
                                      const std::vector<std::string> &goals,
                                      Summary                        &summary)
  {
    // The most that the exact flux can be, on each interface and then on each
    // side of all of them. Points far below the peak are left out, since the
    // raw error of a sliver says little.
    constexpr double          near_peak = 0.8;
    const CutGrid<dim>       &grid      = solution.grid;
    const std::size_t         n         = summary.interfaces.size();
    std::vector<const Peak *> peaks;
    for (const Summary::OnInterface &pair : summary.interfaces)
      peaks.push_back(&pair.peak);
    for (const Peak &peak : summary.peaks)
      peaks.push_back(&peak);
    std::vector<std::string> paths;
    for (std::size_t k = 0; k < n; ++k)
      paths.push_back(answer_path("interfaces", k, "max_flux"));
    paths.insert(paths.end(), {"peak_inside/flux", "peak_outside/flux"});
    std::vector<bool> is_wanted(peaks.size());
    for (std::size_t slot = 0; slot < peaks.size(); ++slot)
      is_wanted[slot] = !peaks[slot]->is_singular && peaks[slot]->flux > 0 &&
                        is_goal(goals, paths[slot]);

    // Smaller cells at a rim would only resolve the rim's own singularity.
    std::set<Part> at_rims;
    for (const Facet<dim> &facet : grid.facets())
      if (is_in_rim(grid, facet))
        at_rims.insert(facet.parts[facet.solid_side()]);

    std::vector<double> errors(peaks.size()), of_facets(grid.facets().size());
    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      for (const InterfacePoint<dim> &point : solution.points_of_facet(k))
        for (const Side side : both_sides)
          for (const std::size_t slot :
               {std::size_t(point.interface), n + side})
            if (const Part part = grid.facets()[k].parts[side];
                part != no_index &&
                point.flux[side].norm() >= near_peak * peaks[slot]->flux)
              {
                const bool has_goal = !estimate.scales.empty() &&
                                      !estimate.is_left_out[point.interface],
                           is_judged =
                             has_goal &&
                             !edges.hides(point.point, point.interface);
                // The recovered flux is also as good as the raw one, but for
                // the difference between the two.
                const double
                  raw = part < raw_errors.size() ? raw_errors[part] : 0,
                  error =
                    !is_judged ?
                      raw :
                      std::min(
                        (estimate.local[k] + estimate.total_remote) *
                          estimate.scales[2 * point.interface + side],
                        raw +
                          (point.flux[side] -
                           raw_flux(solution,
                                    k,
                                    &point - solution.points_of_facet(k).data(),
                                    side))
                            .norm());
                const double gap = peaks[slot]->flux - point.flux[side].norm();
                const double excess =
                  error - gap +
                  (gap <= 0 ?
                     shortfall(solution.points_of_facet(k), point, side) :
                     0);
                errors[slot] = std::max(errors[slot], excess);
                if (has_goal && !is_judged && is_wanted[slot] &&
                    at_rims.count(part) == 0)
                  of_facets[k] = std::max(
                    of_facets[k],
                    excess / std::max(peaks[slot]->flux,
                                      least_fluxes[grid.material_of(part)]));
              }
    Utilities::MPI::max(errors, grid.communicator, errors);

    for (std::size_t slot = 0; slot < peaks.size(); ++slot)
      summary.estimated_errors[paths[slot]] =
        peaks[slot]->is_singular ?
          std::numeric_limits<double>::infinity() :
          errors[slot] +
            (estimate.of_time_and_data + 1e-10) * peaks[slot]->flux;
    return of_facets;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void mark_singular_peaks(                                           \
    const Equation<dim> &, const Edges<dim> &, Summary &);                     \
  template std::vector<double> add_peak_errors(                                \
    const RecoveredSolution<dim> &,                                            \
    const Edges<dim> &,                                                        \
    const Estimate &,                                                          \
    const std::vector<double> &,                                               \
    const std::vector<double> &,                                               \
    const std::vector<std::string> &,                                          \
    Summary &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
