#include <interflux/internal/analysis/error_shares.h>
#include <interflux/internal/analysis/unresolved.h>

#include <deal.II/numerics/rtree.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// The flux on an interface counts as at least this share of the largest
    /// one.
    constexpr double negligible_flux = 1e-4;

    /// A part that has less than this share of its cell may be a film.
    constexpr double film_fraction = 0.25;

    /// The largest error of the flux in a cell over the one that the indicator
    /// gives.
    constexpr double peak_to_mean = 3;
  } // namespace

  template <int dim>
  void add_cell_indicators(const Solved<dim>             &solved,
                           const AnswerScales            &scales,
                           const std::vector<Point<dim>> &jumps,
                           const double                   reach,
                           std::vector<Indicator>        &indicators,
                           AnswerList<dim>               &list)
  {
    const Equation<dim>   &equation = solved.equation;
    const CutGrid<dim>    &grid     = equation.grid();
    const StepErrors<dim> *steps    = solved.steps;
    const auto             total_of = [&](const std::vector<double> &shares) {
      return Utilities::MPI::sum(
        std::accumulate(shares.begin(), shares.end(), 0.), grid.communicator);
    };

    // At a jump of the values the error's energy is the same on every grid.
    // But the influence of a place on a finite answer falls with its
    // distance from a prescribed value.
    const auto tree = pack_rtree(jumps);
    list.cell_indicators.resize(grid.n_owned_cells());
    for (const Part part : grid.owned_parts())
      {
        const CellShape<dim> &shape = grid.shape_of(part);
        if (Point<dim> nearest;
            tree.query(boost::geometry::index::nearest(shape.center(), 1),
                       &nearest) > 0)
          indicators[part].energy *=
            std::min(1., nearest.distance(shape.center()) / reach);
        if (!(scales.energy > 0))
          continue;
        const double own = equation.error_weight(part) *
                           indicators[part].energy / scales.energy,
                     of_front = steps != nullptr ?
                                  steps->of_fronts[part] / scales.range :
                                  0;
        list.cell_indicators[grid.cell_of(part)] += own + of_front;
        list.of_fronts +=
          of_front +
          (steps != nullptr && steps->has_front[grid.material_of(part)] != 0 ?
             own :
             0);
        list.of_films +=
          steps != nullptr && grid.fraction(part) < film_fraction ? own : 0;
      }
    list.indicator = total_of(list.cell_indicators);
    list.of_fronts = total_of({list.of_fronts});
    list.of_films  = total_of({list.of_films});

    list.unresolved =
      unresolved_flows(solved.u, equation, solved.features, scales.range);
    for (double &share : list.unresolved)
      share = scales.flow > 0 ? share / scales.flow : 0;
  }

  template <int dim>
  void add_flux_errors(const Equation<dim>          &equation,
                       const std::vector<Indicator> &indicators,
                       AnswerList<dim>              &list)
  {
    const CutGrid<dim> &grid = equation.grid();
    // Each material's conductivity, and then the largest flux and the
    // largest gradient in a whole cell.
    std::vector<double> largest(grid.materials.size() + 2);
    double &flux = largest[largest.size() - 2], &gradient = largest.back();
    for (const Part part : grid.owned_parts())
      {
        const Indicator &own          = indicators[part];
        const double     conductivity = own.conductivity / own.volume;
        list.flux_errors.push_back(
          peak_to_mean * std::sqrt(own.energy / own.volume * conductivity));
        largest[grid.material_of(part)] =
          std::max(largest[grid.material_of(part)], conductivity);
        const double slope =
          grid.is_whole(part) ?
            std::sqrt(own.solution / own.volume / conductivity) :
            0;
        gradient = std::max(gradient, slope);
        flux     = std::max(flux, conductivity * slope);
      }
    Utilities::MPI::max(largest, grid.communicator, largest);
    for (unsigned int m = 0; m < grid.materials.size(); ++m)
      list.least_fluxes.push_back(negligible_flux *
                                  std::min(flux, largest[m] * gradient));
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void add_cell_indicators(const Solved<dim> &,                       \
                                    const AnswerScales &,                      \
                                    const std::vector<Point<dim>> &,           \
                                    double,                                    \
                                    std::vector<Indicator> &,                  \
                                    AnswerList<dim> &);                        \
  template void add_flux_errors(                                               \
    const Equation<dim> &, const std::vector<Indicator> &, AnswerList<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
