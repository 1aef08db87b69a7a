#include <interflux/internal/analysis/cell_errors.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// The flux -β grad u and the equation's residual at a cell's vertices.
    template <int dim>
    class VertexValues
    {
    public:
      static constexpr unsigned int n_vertices = 1U << dim;

      explicit VertexValues(const RecoveredSolution<dim> &solution)
        : solution(solution)
        , basis(solution.u.basis)
        , gradients(basis.gradients_at(basis.nodes.get_points()))
        , unit_gradients(dim * basis.size)
        , fluxes(basis.size)
      {
        for (unsigned int v = 0; v < n_vertices; ++v)
          node[v] = basis.vertex_node(v);
      }

      void read(const Part new_part)
      {
        part = new_part;
        std::fill(unit_gradients.begin(), unit_gradients.end(), 0.);
        add_product(1, gradients, solution.u[part], unit_gradients.data());
        const CellShape<dim>    &shape    = solution.grid.shape_of(part);
        const Coefficients<dim> &material = solution.grid.coefficients(part);
        MappedPoint<dim>         at;
        Tensor<2, dim>           to_flux;
        for (unsigned int i = 0; i < basis.size; ++i)
          {
            if (i == 0 || !shape.is_affine() || !material.constant_conductivity)
              {
                shape.move(at, basis.nodes.point(i));
                to_flux = -(material.constant_conductivity ?
                              material.conductivity(at.point) :
                              solution.equation.unchecked_conductivity(
                                {part, basis.nodes.point(i), at.point})) *
                          at.covariant;
              }
            fluxes[i] = to_flux * Tensor<1, dim>(ArrayView<const double>(
                                    &unit_gradients[dim * i], dim));
          }
      }

      const Tensor<1, dim> &flux(const unsigned int v) const
      {
        return fluxes[node[v]];
      }

      /// The divergence of the flux, where the cell's map is @p at.
      double divergence(const unsigned int v, const MappedPoint<dim> &at) const
      {
        double sum = 0;
        for (unsigned int d = 0, stride = 1; d < dim;
             ++d, stride *= basis.degree + 1)
          {
            Tensor<1, dim> slope;
            for (unsigned int
                   k = 0,
                   i = node[v] - (v >> d & 1U) * stride * basis.degree;
                 k <= basis.degree;
                 ++k, i += stride)
              slope += gradients[dim * node[v] + d][i] * fluxes[i];
            for (unsigned int e = 0; e < dim; ++e)
              sum += at.covariant[e][d] * slope[e];
          }
        // On the axis, this is not finite.
        return solution.grid.is_axial ? sum + flux(v)[0] / at.point[0] : sum;
      }

      std::array<unsigned int, n_vertices> node{};

    private:
      const RecoveredSolution<dim> &solution;
      const TensorBasis<dim>       &basis;
      const Matrix                  gradients;
      Part                          part = 0;
      std::vector<double>           unit_gradients;
      std::vector<Tensor<1, dim>>   fluxes;
    };

  } // namespace

  template <int dim>
  std::vector<double> cell_errors(const RecoveredSolution<dim> &solution)
  {
    const Unknowns &unknowns = solution.unknowns;
    const auto      is_plain = [&](const unsigned int c) {
      return !solution.grid.is_cut(c) && !solution.grid.parts(c).empty();
    };
    const CutGrid<dim> &grid       = solution.grid;
    const unsigned int  n_vertices = 1U << dim, degree = solution.degree();
    std::vector<double> squares(grid.n_owned_cells());
    std::vector<Tensor<1, dim>> fluxes(std::size_t(grid.n_owned_cells()) *
                                       n_vertices);
    const auto                  node = VertexValues<dim>(solution).node;

    collectively(grid.communicator, [&] {
      for_ranges(
        grid.n_owned_cells(),
        512,
        [&](const std::size_t begin, const std::size_t end) {
          VertexValues<dim> values(solution);
          for (unsigned int c = begin; c < end; ++c)
            if (is_plain(c))
              {
                const Part part = grid.part(c, 0);

                values.read(part);
                MappedPoint<dim> at;
                for (unsigned int v = 0; v < n_vertices; ++v)
                  {
                    fluxes[std::size_t(c) * n_vertices + v] = values.flux(v);
                    if (degree % 2 == 1)
                      continue;
                    const Point<dim> &unit =
                      solution.u.basis.nodes.point(node[v]);
                    grid.shape(c).move(at, unit);
                    const double residual =
                      values.divergence(v, at) -
                      solution.equation.divergence({part, unit, at.point},
                                                   solution.u[part][node[v]]);
                    if (std::isfinite(residual))
                      squares[c] += Utilities::fixed_power<2>(
                        residual * grid.shape(c).size() /
                        (degree * (degree + 1)));
                  }
              }
        });
    });

    // Different pieces share no unknown, so their fluxes are not compared.
    const auto for_vertices = [&](const auto &action) {
      for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
        for (unsigned int v = 0; v < n_vertices && is_plain(c); ++v)
          if (const auto &flux = fluxes[std::size_t(c) * n_vertices + v];
              std::isfinite(flux.norm_square()))
            action(c, unknowns.of(grid.part(c, 0))[node[v]], flux);
    };
    DistributedVector counts(unknowns.partitioner);
    for_vertices([&](unsigned int,
                     const unsigned int i,
                     const Tensor<1, dim> &) { counts.local_element(i) += 1; });
    sum_and_share(counts);
    for (unsigned int d = 0; d < dim; ++d)
      {
        DistributedVector sums(unknowns.partitioner);
        for_vertices(
          [&](unsigned int, const unsigned int i, const Tensor<1, dim> &flux) {
            sums.local_element(i) += flux[d];
          });
        sum_and_share(sums);
        for_vertices([&](const unsigned int    c,
                         const unsigned int    i,
                         const Tensor<1, dim> &flux) {
          squares[c] += Utilities::fixed_power<2>(
            flux[d] - sums.local_element(i) / counts.local_element(i));
        });
      }
    for (double &square : squares)
      square = std::sqrt(square / n_vertices);
    return squares;
  }

  template std::vector<double> cell_errors(const RecoveredSolution<1> &);
  template std::vector<double> cell_errors(const RecoveredSolution<2> &);
  template std::vector<double> cell_errors(const RecoveredSolution<3> &);
} // namespace Interflux::internal
