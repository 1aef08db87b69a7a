#include <interflux/internal/assembly/material_scales.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  template <int dim>
  std::vector<double> material_sizes(const Field<dim> &u)
  {
    const CutGrid<dim> &grid = u.grid;
    std::vector<double> sizes(grid.materials.size());
    for (const Part part : grid.owned_parts())
      for (const auto &q : {grid.rule(part).front(), grid.rule(part).back()})
        sizes[grid.material_of(part)] =
          std::max(sizes[grid.material_of(part)],
                   std::abs(u.basis.interpolate(u[part], q.unit).value));
    Utilities::MPI::max(sizes, grid.communicator, sizes);
    return sizes;
  }

  template <int dim>
  std::vector<double> material_scales(const Equation<dim> &equation)
  {
    const CutGrid<dim> &grid = equation.grid();
    FactorSums          sums(grid.interfaces().size());
    collectively(grid.communicator, [&] {
      for (const Facet<dim> &facet : grid.facets())
        for (std::size_t i = 0;
             i < facet.points.size() && !facet.is_skin() && !facet.is_seam();
             ++i)
          {
            const SurfacePoint<dim> &q      = facet.points[i];
            const double             factor = equation.jumps(facet, q).factor,
                         size               = std::abs(
                           equation.value({facet.parts[outside],
                                                         facet.points_of(outside)[i].unit,
                                                         q.point}));
            sums.add(facet.interface, q.weight, factor, size);
          }
    });
    Utilities::MPI::sum(sums.values, grid.communicator, sums.values);

    return fit_scales(grid.materials.size(), grid.interfaces(), sums);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<double> material_sizes(const Field<dim> &);             \
  template std::vector<double> material_scales(const Equation<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
