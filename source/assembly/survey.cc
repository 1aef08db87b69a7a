// The members of LinearSystem that measure the materials for the solvers.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/base/collective.h>

namespace Interflux::internal
{
  template <int dim>
  void LinearSystem<dim>::survey_materials()
  {
    std::vector<double> extremes(2);
    collectively(grid.communicator, [&] {
      std::array<bool, 2> done{};
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        for (const Side side : both_sides)
          if (!done[side] && grid.has_side(c, side))
            {
              const Rule<dim> &rule = grid.rule(c, side);
              const double     size = magnitude(materials[side].conductivity(
                grid.shapes[c].point(rule[0].unit)));
              extremes[0]           = std::max(extremes[0], size);
              extremes[1]           = std::max(extremes[1], 1 / size);
              for (std::size_t q = 0; q < rule.size() && !is_anchored &&
                                      materials[side].material.reaction;
                   ++q)
                is_anchored = materials[side].reaction(
                                grid.shapes[c].point(rule[q].unit)) > 0;
              done[side] = materials[side].constant_conductivity &&
                           materials[side].constant_reaction;
            }
    });
    Utilities::MPI::max(extremes, grid.communicator, extremes);
    contrast = extremes[0] * extremes[1];
  }

  template <int dim>
  void LinearSystem<dim>::survey_anisotropy()
  {
    // The mean, since conjugate gradients cope with a few bad cells.
    std::vector<double> sums(2);
    collectively(grid.communicator, [&] {
      const unsigned int stride = grid.n_owned / 2000 * 2 + 1;
      for (unsigned int c = 0; c < grid.n_owned; c += stride)
        if (!grid.is_cut(c))
          {
            const MappedPoint<dim> at =
              grid.shapes[c].map(grid.whole_cell[0].unit);
            const Tensor<2, dim> metric =
              transpose(at.covariant) *
              materials[grid.uncut_side[c]].conductivity(at.point) *
              at.covariant;
            // About the ratio of its extreme eigenvalues.
            const Tensor<2, dim> scaled = metric / metric.norm();
            sums[0] +=
              stride *
              (1 + (trace(scaled) * trace(invert(scaled)) - dim * dim) /
                     std::max(1, dim - 1));
            sums[1] += stride;
          }
    });
    Utilities::MPI::sum(sums, grid.communicator, sums);
    anisotropy = sums[0] > sums[1] ? sums[0] / sums[1] : 1;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void LinearSystem<dim>::survey_materials();                         \
  template void LinearSystem<dim>::survey_anisotropy();
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
