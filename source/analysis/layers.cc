#include <interflux/internal/analysis/layers.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  void Layers::add_to(Estimate &estimate) const
  {
    estimate.time = time;
    estimate.total_remote += total;
    estimate.remote.resize(std::max(estimate.remote.size(), shares.size()));
    for (std::size_t c = 0; c < shares.size(); ++c)
      estimate.remote[c] += shares[c];
  }

  template <int dim>
  Layers find_layers(const RecoveredSolution<dim> &solution,
                     const std::vector<double>    &cell_errors)
  {
    const Equation<dim> &equation = solution.equation;
    if (equation.rate.leading == 0)
      return {};
    const CutGrid<dim> &grid = solution.grid;
    Layers              layers;
    layers.time = equation.time;
    layers.shares.resize(grid.n_owned_cells());

    // Each material's conductivity, then the largest flux and gradient.
    std::vector<double> largest(grid.materials.size() + 2);
    double &flux = largest[largest.size() - 2], &gradient = largest.back();
    double  energy = 0, volume = 0, level = 0;
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        {
          const CellShape<dim> &shape = grid.shape_of(part);
          const double          conductivity =
            magnitude(equation.conductivity(first_location(grid, part)));
          double           size = 0, slopes = 0, stored = 0;
          MappedPoint<dim> at;
          for (const auto &q : grid.rule(part))
            {
              shape.move(at, q.unit);
              const Jet<dim> jet  = solution.u.at(part, q.unit, at);
              const double weight = q.weight * at.volume * grid.sweep(at.point);
              size += weight;
              level = std::max(level, std::abs(jet.value));
              slopes += weight * jet.gradient.norm_square();
              if (grid.is_whole(part))
                stored += weight * Utilities::fixed_power<2>(equation.storage(
                                     {part, q.unit, at.point}, jet.value));
            }
          energy += conductivity * slopes;
          volume += size;
          double &typical = largest[grid.material_of(part)];
          typical         = std::max(typical, conductivity);
          if (!grid.is_whole(part) || !(slopes > 0))
            continue;

          gradient = std::max(gradient, std::sqrt(slopes / size));
          flux     = std::max(flux, conductivity * std::sqrt(slopes / size));
          const double error = cell_errors[grid.cell_of(part)];
          layers.shares[grid.cell_of(part)] =
            error * error * size / conductivity * 3 /
            (2 * solution.degree() + 1) *
            std::min(1.,
                     solution.degree() * shape.size() *
                       std::sqrt(stored / slopes) / conductivity);
        }
    });
    Utilities::MPI::max(largest, grid.communicator, largest);

    // Once u has settled, what is left of its gradient is the steps' error.
    double poorest = std::numeric_limits<double>::max();
    for (unsigned int m = 0; m < grid.materials.size(); ++m)
      poorest = largest[m] > 0 ? std::min(poorest, largest[m]) : poorest;
    const double settled =
      1e-5 *
      std::max(equation.range,
               0.1 * Utilities::MPI::max(level, grid.communicator)) /
      grid.diameter();
    energy = Utilities::MPI::sum(energy + poorest * settled * settled * volume,
                                 grid.communicator);
    for (double &share : layers.shares)
      layers.total += share = energy > 0 ? share / energy : 0;
    layers.total = Utilities::MPI::sum(layers.total, grid.communicator);

    for (unsigned int m = 0; m < grid.materials.size(); ++m)
      layers.least_scales.push_back(std::max(
        poorest * settled, 1e-3 * std::min(flux, largest[m] * gradient)));
    return layers;
  }

  template <int dim>
  double step_flux_error(const Field<dim>    &error,
                         const Equation<dim> &equation,
                         const Estimate      &estimate,
                         const double         of_u)
  {
    // The raw flux of a sliver says little.
    constexpr double    least_fraction = 0.2, safety = 2;
    const CutGrid<dim> &grid    = error.grid;
    double              largest = of_u;
    for (const Facet<dim> &facet : grid.facets())
      for (const Side side : both_sides)
        if (const Part part = facet.parts[side];
            2 * std::size_t(facet.interface) < estimate.scales.size() &&
            !estimate.is_left_out[facet.interface] && part != no_index &&
            grid.fraction(part) > least_fraction &&
            estimate.scales[2 * facet.interface + side] > 0)
          for (const SurfacePoint<dim> &q : facet.points_of(side))
            largest = std::max(
              largest,
              (equation.unchecked_conductivity({part, q.unit, q.point}) *
               error.at(part, q.unit, grid.shape_of(part).map(q.unit)).gradient)
                  .norm() /
                estimate.scales[2 * facet.interface + side]);
    return safety * Utilities::MPI::max(largest, grid.communicator);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template double step_flux_error(                                             \
    const Field<dim> &, const Equation<dim> &, const Estimate &, double);      \
  template Layers find_layers(const RecoveredSolution<dim> &,                  \
                              const std::vector<double> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
