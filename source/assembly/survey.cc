// The members of LinearSystem that measure the materials for the solvers.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  template <int dim>
  void LinearSystem<dim>::survey_materials()
  {
    std::vector<double> extremes(2);
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        {
          const Coefficients<dim> &material = grid.coefficients(part);
          const Rule<dim>         &rule     = grid.rule(part);
          const double             size =
            magnitude(given.conductivity(first_location(grid, part))) /
            given.scale(part);
          extremes[0]    = std::max(extremes[0], size);
          extremes[1]    = std::max(extremes[1], 1 / size);
          double &anchor = loads.anchors[connected.of(part)];
          for (unsigned int q = 0;
               q < rule.size() && anchor == 0 &&
               (material.material.reaction || given.has_shift(part));
               ++q)
            {
              const Location<dim> at{
                part, rule[q].unit, grid.shape_of(part).point(rule[q].unit), q};
              anchor =
                material.reaction(at.point, given.time) + given.shift(at);
            }
        }
    });
    Utilities::MPI::max(extremes, grid.communicator, extremes);
    conductivity_ratio = extremes[0] * extremes[1];
  }

  template <int dim>
  void LinearSystem<dim>::survey_anisotropy()
  {
    // The mean, since conjugate gradients cope with a few bad cells.
    std::vector<double> sums(2);
    collectively(grid.communicator, [&] {
      const unsigned int stride = grid.n_owned_cells() / 2000 * 2 + 1;
      for (unsigned int c = 0; c < grid.n_owned_cells(); c += stride)
        if (!grid.is_cut(c) && !grid.parts(c).empty())
          {
            const MappedPoint<dim> at =
              grid.shape(c).map(grid.whole_cell[0].unit);
            const Tensor<2, dim> metric =
              transpose(at.covariant) *
              given.conductivity(first_location(grid, grid.part(c, 0))) *
              at.covariant;
            // About the ratio of its extreme eigenvalues.
            const Tensor<2, dim> scaled = metric / metric.norm();
            const double         ratio =
              1 + (trace(scaled) * trace(invert(scaled)) - dim * dim) /
                    std::max(1, dim - 1);
            // The layers of an exterior are long, but too few to slow the
            // solver. Only those of a channel do.
            constexpr double of_layers = 1e4;
            sums[0] +=
              stride * (grid.is_far(c) && ratio < of_layers ? 1 : ratio);
            sums[1] += stride;
          }
    });
    Utilities::MPI::sum(sums, grid.communicator, sums);
    conductance_ratio = sums[0] > sums[1] ? sums[0] / sums[1] : 1;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void LinearSystem<dim>::survey_materials();                         \
  template void LinearSystem<dim>::survey_anisotropy();
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
