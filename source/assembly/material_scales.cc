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
    // By interface: the integrals of the factor and of 1, with the weight |u|
    // of the outside and without it. The weight keeps the infinite slope of a
    // root at zero out.
    const CutGrid<dim> &grid = equation.grid();
    std::vector<double> sums(4 * grid.interfaces().size());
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
            const std::array<double, 4> terms = {
              size * factor, size, factor, 1};
            for (unsigned int k = 0; k < 4 && std::isfinite(factor); ++k)
              sums[4 * facet.interface + k] += q.weight * terms[k];
          }
    });
    Utilities::MPI::sum(sums, grid.communicator, sums);

    // The small diagonal picks the solution whose scales have a geometric mean
    // of one.
    const unsigned int  n = grid.materials.size();
    Matrix              laplacian(n, n);
    std::vector<double> logarithms(n);
    for (unsigned int m = 0; m < n; ++m)
      laplacian[m][m] = 1e-12;
    for (std::size_t k = 0; k < grid.interfaces().size(); ++k)
      if (const double *own = &sums[4 * k]; own[3] > 0)
        {
          const auto [a, b] = grid.interfaces()[k];
          const double logarithm =
            std::log(own[0] > 0 ? own[0] / own[1] : own[2] / own[3]);
          laplacian[a][a] += 1;
          laplacian[b][b] += 1;
          laplacian[a][b] = laplacian[b][a] = -1;
          logarithms[a] -= logarithm;
          logarithms[b] += logarithm;
        }
    cholesky(laplacian);
    cholesky_solve(laplacian, logarithms.data());
    for (double &entry : logarithms)
      entry = std::exp(entry);
    return logarithms;
  }

  std::vector<double> material_error_weights(const std::vector<double> &sizes,
                                             const std::vector<double> &scales)
  {
    double largest = 0, largest_scaled = 0;
    for (std::size_t m = 0; m < sizes.size(); ++m)
      {
        largest        = std::max(largest, sizes[m]);
        largest_scaled = std::max(largest_scaled, scales[m] * sizes[m]);
      }
    std::vector<double> weights(sizes.size(), 1.);
    for (std::size_t m = 0; m < sizes.size() && largest_scaled > 0; ++m)
      weights[m] = std::max(1., largest * scales[m] / largest_scaled);
    return weights;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<double> material_sizes(const Field<dim> &);             \
  template std::vector<double> material_scales(const Equation<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
