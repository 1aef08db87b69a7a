#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/analysis/estimate.h>

#include <interflux/internal/geometry/neighborhood.h>
#include <interflux/internal/problem/collective.h>
#include <interflux/internal/problem/threads.h>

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

      void read(const Part &new_part)
      {
        part = new_part;
        std::fill(unit_gradients.begin(), unit_gradients.end(), 0.);
        add_product(1, gradients, solution.u[part], unit_gradients.data());
        const CellShape<dim>    &shape    = solution.grid.shapes[part.cell];
        const Coefficients<dim> &material = solution.materials[part.side];
        MappedPoint<dim>         at;
        Tensor<2, dim>           to_flux;
        for (unsigned int i = 0; i < basis.size; ++i)
          {
            if (i == 0 || !shape.is_affine() || !material.constant_conductivity)
              {
                shape.move(at, basis.nodes.point(i));
                to_flux = -(material.constant_conductivity ?
                              material.conductivity(at.point) :
                              material.unchecked_conductivity(at.point)) *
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
        return sum;
      }

      std::array<unsigned int, n_vertices> node{};

    private:
      const RecoveredSolution<dim> &solution;
      const TensorBasis<dim>       &basis;
      const Matrix                  gradients;
      Part                          part;
      std::vector<double>           unit_gradients;
      std::vector<Tensor<1, dim>>   fluxes;
    };

    /**
     * The size of the raw flux's error in each uncut cell. At odd degrees it
     * shows in the jumps between cells, and at even ones in the residual.
     */
    template <int dim>
    std::vector<double> cell_errors(const RecoveredSolution<dim> &solution,
                                    const Nodes                  &nodes)
    {
      const CutGrid<dim> &grid       = solution.grid;
      const unsigned int  n_vertices = 1U << dim, degree = solution.degree();
      std::vector<double> squares(grid.n_owned);
      std::vector<Tensor<1, dim>> fluxes(std::size_t(grid.n_owned) *
                                         n_vertices);
      const auto                  node = VertexValues<dim>(solution).node;

      for_ranges(
        grid.n_owned, 512, [&](const std::size_t begin, const std::size_t end) {
          VertexValues<dim> values(solution);
          for (unsigned int c = begin; c < end; ++c)
            if (!grid.is_cut(c))
              {
                const Part           part{c, grid.uncut_side[c]};
                const Material<dim> &given =
                  solution.materials[part.side].material;
                values.read(part);
                MappedPoint<dim> at;
                for (unsigned int v = 0; v < n_vertices; ++v)
                  {
                    fluxes[std::size_t(c) * n_vertices + v] = values.flux(v);
                    if (degree % 2 == 1)
                      continue;
                    grid.shapes[c].move(at,
                                        solution.u.basis.nodes.point(node[v]));
                    const double residual =
                      values.divergence(v, at) +
                      (given.reaction ? given.reaction->value(at.point) *
                                          solution.u[part][node[v]] :
                                        0) -
                      (given.source ? given.source->value(at.point) : 0);
                    if (std::isfinite(residual))
                      squares[c] += Utilities::fixed_power<2>(
                        residual * grid.shapes[c].size() /
                        (degree * (degree + 1)));
                  }
              }
        });

      // Uncut cells of different sides share no vertex.
      const auto for_vertices = [&](const auto &action) {
        for (unsigned int c = 0; c < grid.n_owned; ++c)
          for (unsigned int v = 0; v < n_vertices && !grid.is_cut(c); ++v)
            if (const auto &flux = fluxes[std::size_t(c) * n_vertices + v];
                std::isfinite(flux.norm_square()))
              action(c, nodes.of_cell(c)[node[v]], flux);
      };
      Values counts(nodes.partitioner);
      for_vertices(
        [&](unsigned int, const unsigned int i, const Tensor<1, dim> &) {
          counts.local_element(i) += 1;
        });
      sum_and_share(counts);
      for (unsigned int d = 0; d < dim; ++d)
        {
          Values sums(nodes.partitioner);
          for_vertices([&](unsigned int,
                           const unsigned int    i,
                           const Tensor<1, dim> &flux) {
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

    template <int dim>
    BoundingBox<dim> interface_bounds(const CutGrid<dim> &grid)
    {
      std::pair<Point<dim>, Point<dim>> corners = {
        grid.bounds.get_boundary_points().second,
        grid.bounds.get_boundary_points().first};
      for (unsigned int d = 0; d < dim; ++d)
        {
          for (const CutCell<dim> &cut : grid.cut_cells)
            {
              corners.first[d]  = std::min(corners.first[d], cut.centroid[d]);
              corners.second[d] = std::max(corners.second[d], cut.centroid[d]);
            }
          corners.first[d] =
            Utilities::MPI::min(corners.first[d], grid.communicator);
          corners.second[d] =
            Utilities::MPI::max(corners.second[d], grid.communicator);
        }
      return BoundingBox<dim>(corners);
    }

    /**
     * A cell's error reaches the interface through the error of a dipole's
     * field on that cell, which falls like (h / distance)^(dim + degree). Close
     * to the interface the errors of equal cells cancel, and the rest of them
     * counts as local. So only coarser cells count with their true distance.
     */
    template <int dim>
    std::vector<double> remote_errors(const RecoveredSolution<dim> &solution,
                                      const Nodes                  &nodes,
                                      const std::array<double, 2>  &scales)
    {
      const CutGrid<dim> &grid = solution.grid;
      const double        radius =
        std::max(std::min(solution.tube.curvature_radius, grid.diameter / 4),
                 2 * grid.cell_size);
      const BoundingBox<dim> box = interface_bounds(grid);
      std::vector<double>    distances(grid.n_owned);
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        {
          const Point<dim> center = grid.shapes[c].center();
          Point<dim>       nearest;
          for (unsigned int d = 0; d < dim; ++d)
            nearest[d] =
              std::clamp(center[d], box.lower_bound(d), box.upper_bound(d));
          distances[c] = std::max(radius, center.distance(nearest));
        }
      if (grid.triangulation.has_hanging_nodes())
        for (const auto &neighbor :
             InterfaceSearch<dim>(grid, 0, radius).neighbors())
          if (grid.shapes[neighbor.cell].size() > 1.5 * neighbor.cell_size)
            distances[neighbor.cell] = neighbor.distance;

      // Fitted like the factors of local_error().
      const double        constant = solution.degree() == 1 ? 0.011 : 0.0027;
      std::vector<double> shares   = cell_errors(solution, nodes);
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        {
          // A cell disturbs only the interface within about its distance.
          const double size     = grid.shapes[c].size(),
                       distance = std::max(distances[c], size);
          const double volume =
            std::abs(determinant(grid.shapes[c].edge_matrix()));
          shares[c] *=
            volume /
            (distance * std::pow(std::max(radius, distance), dim - 1)) *
            std::pow(size / distance, solution.degree()) * constant *
            (size > 1.5 * grid.cell_size && solution.degree() > 1 ? 1.7 : 1) /
            scales[grid.uncut_side[c]];
        }
      return shares;
    }

    /**
     * The error that arises at a cut cell. It shows in how much the patches
     * depend on their radius, and in what they leave of the interface
     * conditions. At degree 1 the misfit tells of noise that no radius averages
     * away.
     *
     * The factors put the estimate near three times the true error over the
     * verification problems. With half of them it falls below it on some.
     */
    template <int dim>
    double local_error(const RecoveredSolution<dim> &solution,
                       const Problem<dim>           &problem,
                       const std::array<double, 2>  &scales,
                       const unsigned int            k)
    {
      const unsigned int cell  = solution.grid.cut_cells[k].cell;
      const double       size  = solution.grid.shapes[cell].size();
      const std::size_t  first = solution.first_point[k],
                        end    = solution.first_point[k + 1];
      double largest           = 0;
      for (std::size_t i = first; i < end; ++i)
        {
          const InterfacePoint<dim>    &point = solution.interface_points()[i];
          std::array<Tensor<1, dim>, 2> gradient, flux;
          double own = 0, departure = 0, gradient_scale = 0;
          for (const Side side : both_sides)
            {
              const Patch<dim>    &patch = solution.patches.of({cell, side});
              const Tensor<2, dim> conductivity =
                solution.conductivity({cell, side}, point.point);
              const double relative = magnitude(conductivity) / scales[side];
              gradient[side]        = solution.method == Recovery::tube ?
                                        -invert(conductivity) * point.flux[side] :
                                        patch.gradient(point.point);
              flux[side]            = -conductivity * gradient[side];
              gradient_scale        = std::max(gradient_scale, 1 / relative);
              departure =
                std::max(departure,
                         (point.flux[side] - flux[side]).norm() / scales[side]);
              own =
                std::max(own,
                         relative * ((dim == 3 ? 7.5 : 4.1) * patch.spread +
                                     (solution.degree() == 1 ? 10 : 0) *
                                       patch.misfit / (patch.radius * size)));
            }

          const double source = data_at(problem.interface_source,
                                        "Interface/Source",
                                        point.point,
                                        point.normal);
          double       mismatch =
            std::abs((flux[outside] - flux[inside]) * point.normal - source) /
            std::max(scales[inside], scales[outside]);
          if (const Tensor<1, dim> jump = gradient[outside] - gradient[inside];
              !problem.solution_jump && !problem.resistance)
            mismatch = std::max(
              mismatch,
              0.25 * (jump - (jump * point.normal) * point.normal).norm() /
                gradient_scale);
          largest = std::max(largest, 4.5 * mismatch + own + departure);
        }
      return largest;
    }
  } // namespace

  template <int dim>
  Estimate estimate_flux_error(const RecoveredSolution<dim> &solution,
                               const Nodes                  &nodes,
                               const Problem<dim>           &problem)
  {
    const CutGrid<dim> &grid = solution.grid;
    std::vector<double> largest(2);
    for (const auto &point : solution.interface_points())
      for (const Side side : both_sides)
        largest[side] = std::max(largest[side], point.flux[side].norm());
    Utilities::MPI::max(largest, grid.communicator, largest);
    const auto scales =
      flux_scales(solution, {{largest[inside], largest[outside]}});

    Estimate estimate;
    estimate.local.resize(grid.n_owned_cut);
    collectively(grid.communicator, [&] {
      for_ranges(grid.n_owned_cut,
                 32,
                 [&](const std::size_t begin, const std::size_t end) {
                   for (std::size_t k = begin; k < end; ++k)
                     estimate.local[k] =
                       local_error(solution, problem, scales, k);
                 });
    });

    estimate.remote = remote_errors(solution, nodes, scales);
    for (const double error : estimate.local)
      estimate.largest_local = std::max(estimate.largest_local, error);
    for (double &error : estimate.remote)
      estimate.total_remote += error;
    estimate.largest_local =
      Utilities::MPI::max(estimate.largest_local, grid.communicator);
    estimate.total_remote =
      Utilities::MPI::sum(estimate.total_remote, grid.communicator);
    return estimate;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Estimate estimate_flux_error(                                       \
    const RecoveredSolution<dim> &, const Nodes &, const Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
