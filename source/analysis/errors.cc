#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>

#include <atomic>
#include <mutex>
#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// Sums and maxima over threads and ranks.
    struct Tally
    {
      enum Sum : unsigned int
      {
        u_l2,
        u_h1,
        tube_l2,
        gradient_l2 ///< One for each side.
      };
      enum Maximum : unsigned int
      {
        nodal,
        flux,
        flux_error = flux + 2,
        raw_error  = flux_error + 2
      };

      void raise(const unsigned int which, const double value)
      {
        maxima[which] = std::max(maxima[which], value);
      }

      std::vector<double> sums   = std::vector<double>(gradient_l2 + 2);
      std::vector<double> maxima = std::vector<double>(raw_error + 2);
    };

    /**
     * Measures the errors on whole parts. Formulas dominate the cost, so the
     * exact solution is read at the nodes of a higher degree and interpolated,
     * unless that fails on a cut cell or its gradient is given.
     */
    template <int dim>
    class VolumeErrors
    {
    public:
      VolumeErrors(const RecoveredSolution<dim> &solution,
                   const unsigned int            extra_degree)
        : solution(solution)
        , grid(solution.grid)
        , fine(TensorBasis<dim>::of_degree(solution.degree() + extra_degree))
        , rule(gauss_rule<dim>(fine.degree + 1))
      {
        const auto &line   = TensorBasis<1>::of_degree(fine.degree);
        const auto  points = points_of(gauss_rule<1>(fine.degree + 1));
        embedding          = TensorBasis<1>::of_degree(solution.degree())
                      .values_at(line.nodes.get_points());
        values = line.values_at(points);
        slopes = line.gradients_at(points);
      }

      void measure(const Part &part, Tally &tally)
      {
        const CellShape<dim>    &shape    = grid.shapes[part.cell];
        const Coefficients<dim> &material = solution.materials[part.side];
        const bool               is_cut   = grid.is_cut(part.cell);
        exact.resize(fine.size);
        for (unsigned int i = 0; i < fine.size; ++i)
          exact[i] = material.material.exact_solution->value(
            shape.point(fine.nodes.point(i)));
        const bool interpolate =
          !material.material.exact_gradient &&
          std::isfinite(std::accumulate(exact.begin(), exact.end(), 0.)) &&
          (!is_cut || is_faithful(part));
        if (interpolate && !is_cut)
          {
            measure_whole_cell(part, tally);
            return;
          }

        MappedPoint<dim> at;
        for (const auto &q : is_cut ? grid.rule(part.cell, part.side) : rule)
          {
            shape.move(at, q.unit);
            Jet<dim> truth =
              interpolate ?
                fine.interpolate(exact.data(), q.unit) :
                Jet<dim>{material.exact_solution(at.point),
                         material.exact_gradient(at.point, grid.diameter)};
            if (interpolate)
              truth.gradient = at.covariant * truth.gradient;
            const Jet<dim> found  = solution.u.at(part, q.unit, at);
            const double   weight = q.weight * at.volume;
            tally.sums[Tally::u_l2] +=
              weight * Utilities::fixed_power<2>(found.value - truth.value);
            tally.sums[Tally::u_h1] +=
              weight * (found.gradient - truth.gradient).norm_square();
            if (solution.tube.contains(part.cell))
              tally.sums[Tally::tube_l2] +=
                weight * (solution.gradient(part, q.unit, at) - truth.gradient)
                           .norm_square();
          }
      }

    private:
      /// The formula need not be smooth beyond its side.
      bool is_faithful(const Part &part) const
      {
        const Rule<dim> &points = grid.rule(part.cell, part.side);
        double           flaw = 0, error = 0;
        for (std::size_t q = 0; q < points.size(); q += 1 + points.size() / 7)
          {
            const double truth = solution.materials[part.side].exact_solution(
              grid.shapes[part.cell].point(points[q].unit));
            flaw += std::abs(
              fine.interpolate(exact.data(), points[q].unit).value - truth);
            error += std::abs(
              solution.u.basis.interpolate(solution.u[part], points[q].unit)
                .value -
              truth);
          }
        return flaw <= 0.02 * error;
      }

      /// A polynomial's derivative along an axis, or its value, at the rule.
      void at_points(const std::vector<double> &nodal,
                     const unsigned int         axis,
                     std::vector<double>       &result) const
      {
        result = nodal;
        for (unsigned int d = 0; d < dim; ++d)
          apply_along_axis(d == axis ? slopes : values, result);
      }

      void measure_whole_cell(const Part &part, Tally &tally)
      {
        difference.assign(solution.u[part],
                          solution.u[part] + solution.u.basis.size);
        for (unsigned int d = 0; d < dim; ++d)
          apply_along_axis(embedding, difference);
        for (unsigned int i = 0; i < fine.size; ++i)
          difference[i] -= exact[i];
        for (unsigned int d = 0; d <= dim; ++d)
          at_points(difference, d, errors[d]);
        const bool in_tube = solution.tube.contains(part.cell);
        for (unsigned int d = 0; d < dim && in_tube; ++d)
          at_points(exact, d, exact_slopes[d]);

        MappedPoint<dim> at;
        for (std::size_t q = 0; q < rule.size(); ++q)
          {
            const auto real = [&](const auto &lists) {
              Tensor<1, dim> unit_gradient;
              for (unsigned int d = 0; d < dim; ++d)
                unit_gradient[d] = lists[d][q];
              return at.covariant * unit_gradient;
            };
            grid.shapes[part.cell].move(at, rule[q].unit);
            const double weight = rule[q].weight * at.volume;
            tally.sums[Tally::u_l2] += weight * errors[dim][q] * errors[dim][q];
            tally.sums[Tally::u_h1] += weight * real(errors).norm_square();
            if (in_tube)
              tally.sums[Tally::tube_l2] +=
                weight *
                (solution.gradient(part, rule[q].unit, at) - real(exact_slopes))
                  .norm_square();
          }
      }

      const RecoveredSolution<dim>            &solution;
      const CutGrid<dim>                      &grid;
      const TensorBasis<dim>                  &fine;
      const Rule<dim>                          rule;
      Matrix                                   embedding, values, slopes;
      std::vector<double>                      exact, difference;
      std::array<std::vector<double>, dim + 1> errors, exact_slopes;
    };

    template <int dim>
    void measure_interface(const RecoveredSolution<dim> &solution,
                           const unsigned int            cell,
                           Tally                        &tally)
    {
      const CutGrid<dim> &grid = solution.grid;
      const auto         *found =
        &solution
           .interface_points()[solution.first_point[grid.cut_index[cell]]];
      MappedPoint<dim> at;
      for (const auto &q : grid.cut(cell).surface)
        {
          grid.shapes[cell].move(at, q.unit);
          for (const Side side : both_sides)
            {
              const Tensor<2, dim> conductivity =
                solution.materials[side].conductivity(q.point);
              const Tensor<1, dim> flux =
                -conductivity *
                solution.materials[side].exact_gradient(q.point, grid.diameter);
              tally.raise(Tally::flux + side, flux.norm());
              tally.raise(Tally::flux_error + side,
                          (found->flux[side] - flux).norm());
              tally.raise(Tally::raw_error + side,
                          (conductivity *
                             solution.u.at({cell, side}, q.unit, at).gradient +
                           flux)
                            .norm());
              tally.sums[Tally::gradient_l2 + side] +=
                q.weight * (invert(conductivity) * (found->flux[side] - flux))
                             .norm_square();
            }
          ++found;
        }
    }

    /// Marks for each node and side whether it has been measured.
    using Visits = std::vector<std::atomic<bool>>;

    template <int dim>
    void measure_nodes(const RecoveredSolution<dim> &solution,
                       const Nodes                  &nodes,
                       const Part                   &part,
                       Visits                       &visits,
                       Tally                        &tally)
    {
      const TensorBasis<dim> &basis = solution.u.basis;
      for (unsigned int i = 0; i < basis.size; ++i)
        if (auto &visited =
              visits[2 * std::size_t(nodes.of_cell(part.cell)[i]) + part.side];
            !visited.load(std::memory_order_relaxed) &&
            solution.grid.side_at(part.cell, basis.nodes.point(i)) == part.side)
          {
            visited.store(true, std::memory_order_relaxed);
            const Point<dim> x =
              solution.grid.shapes[part.cell].point(basis.nodes.point(i));
            // A singular solution may have no value at a node.
            if (const double truth =
                  solution.materials[part.side].material.exact_solution->value(
                    x);
                std::isfinite(truth))
              tally.raise(Tally::nodal, std::abs(solution.u[part][i] - truth));
          }
    }
  } // namespace

  template <int dim>
  Errors exact_errors(const RecoveredSolution<dim> &solution,
                      const Nodes                  &nodes)
  {
    const CutGrid<dim> &grid = solution.grid;
    Tally               total;
    std::mutex          mutex;
    Visits visits(2 * std::size_t(nodes.partitioner->locally_owned_size() +
                                  nodes.partitioner->n_ghost_indices()));
    collectively(grid.communicator, [&] {
      for_ranges(
        grid.n_owned, 256, [&](const std::size_t begin, const std::size_t end) {
          // One degree more measures u; the recovered gradient needs two.
          VolumeErrors<dim> bulk(
            solution, grid.diameter < 24 * grid.cell_size && dim < 3 ? 2 : 1),
            tube(solution, 2);
          Tally tally;
          for (unsigned int c = begin; c < end; ++c)
            {
              for (const Side side : both_sides)
                if (grid.has_side(c, side))
                  {
                    (solution.tube.contains(c) ? tube : bulk)
                      .measure({c, side}, tally);
                    measure_nodes(solution, nodes, {c, side}, visits, tally);
                  }
              if (grid.is_cut(c))
                measure_interface(solution, c, tally);
            }
          const std::lock_guard<std::mutex> lock(mutex);
          for (std::size_t i = 0; i < tally.sums.size(); ++i)
            total.sums[i] += tally.sums[i];
          for (std::size_t i = 0; i < tally.maxima.size(); ++i)
            total.raise(i, tally.maxima[i]);
        });
    });
    Utilities::MPI::sum(total.sums, grid.communicator, total.sums);
    Utilities::MPI::max(total.maxima, grid.communicator, total.maxima);

    Errors errors;
    errors.u_l2        = std::sqrt(total.sums[Tally::u_l2]);
    errors.u_h1        = std::sqrt(total.sums[Tally::u_h1]);
    errors.u_nodal_max = total.maxima[Tally::nodal];
    if (solution.tube.mean_width > 0)
      errors.gradient_tube_l2 = std::sqrt(total.sums[Tally::tube_l2]);
    if (!grid.has_interface())
      return errors;

    const auto scales   = flux_scales(solution,
                                    {{total.maxima[Tally::flux + inside],
                                        total.maxima[Tally::flux + outside]}});
    const auto relative = [&](const unsigned int first, const Side side) {
      return total.maxima[first + side] / scales[side];
    };
    errors.flux_inside  = relative(Tally::flux_error, inside);
    errors.flux_outside = relative(Tally::flux_error, outside);
    errors.raw_flux     = std::max(relative(Tally::raw_error, inside),
                               relative(Tally::raw_error, outside));
    errors.gradient_inside_l2 =
      std::sqrt(total.sums[Tally::gradient_l2 + inside]);
    errors.gradient_outside_l2 =
      std::sqrt(total.sums[Tally::gradient_l2 + outside]);
    return errors;
  }

  template <int dim>
  std::array<double, 2> flux_scales(const RecoveredSolution<dim> &solution,
                                    const std::array<double, 2>  &largest)
  {
    // The flux that a difference of u itself across one cell would cause.
    const CutGrid<dim> &grid = solution.grid;
    std::vector<double> gross(2);
    collectively(grid.communicator, [&] {
      for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
        for (const Side side : both_sides)
          {
            const unsigned int c = grid.cut_cells[k].cell;
            const auto        &point =
              solution.interface_points()[solution.first_point[k]];
            const double conductivity = magnitude(
              solution.materials[side].unchecked_conductivity(point.point));
            gross[side] = std::max(gross[side],
                                   conductivity * std::abs(point.u[side]) /
                                     grid.shapes[c].size());
          }
    });
    Utilities::MPI::max(gross, grid.communicator, gross);

    std::array<bool, 2> is_zero{};
    for (const Side side : both_sides)
      is_zero[side] =
        largest[side] <= 1e-11 * gross[side] + 1e-13 * largest[1 - side];
    std::array<double, 2> scales = largest;
    for (const Side side : both_sides)
      if (is_zero[side])
        scales[side] = std::max({largest[1 - side],
                                 is_zero[1 - side] ? gross[side] : 0.,
                                 std::numeric_limits<double>::min()});
    return scales;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Errors exact_errors(const RecoveredSolution<dim> &, const Nodes &); \
  template std::array<double, 2> flux_scales(const RecoveredSolution<dim> &,   \
                                             const std::array<double, 2> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
