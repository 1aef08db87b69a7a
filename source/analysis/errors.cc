#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>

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
      explicit Tally(const std::size_t n_interfaces)
        : flux(2 * n_interfaces)
        , flux_error(flux)
        , raw_error(flux)
      {}

      static void raise(double &maximum, const double value)
      {
        maximum = std::max(maximum, value);
      }

      void add(const Tally &other)
      {
        for (std::size_t i = 0; i < sums.size(); ++i)
          sums[i] += other.sums[i];
        raise(nodal, other.nodal);
        for (std::size_t i = 0; i < flux.size(); ++i)
          {
            raise(flux[i], other.flux[i]);
            raise(flux_error[i], other.flux_error[i]);
            raise(raw_error[i], other.raw_error[i]);
          }
      }

      std::vector<double> sums  = std::vector<double>(gradient_l2 + 2);
      double              nodal = 0;
      /// Maxima on the inside and the outside of each interface in turn.
      std::vector<double> flux, flux_error, raw_error;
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

      void measure(const Part part, Tally &tally)
      {
        const CellShape<dim>    &shape    = grid.shape_of(part);
        const Coefficients<dim> &material = grid.coefficients(part);
        const bool               is_cut   = !grid.is_whole(part);
        exact.resize(fine.size);
        for (unsigned int i = 0; i < fine.size; ++i)
          exact[i] = material.solution_law(shape.point(fine.nodes.point(i)),
                                           solution.equation.time);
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
        for (const auto &q : is_cut ? grid.rule(part) : rule)
          {
            shape.move(at, q.unit);
            Jet<dim> truth =
              interpolate ?
                fine.interpolate(exact.data(), q.unit) :
                Jet<dim>{
                  material.exact_solution(at.point, solution.equation.time),
                  material.exact_gradient(
                    at.point, solution.equation.time, grid.diameter())};
            if (interpolate)
              truth.gradient = at.covariant * truth.gradient;
            const Jet<dim> found  = solution.u.at(part, q.unit, at);
            const double   weight = q.weight * at.volume * grid.sweep(at.point);
            tally.sums[Tally::u_l2] +=
              weight * Utilities::fixed_power<2>(found.value - truth.value);
            tally.sums[Tally::u_h1] +=
              weight * (found.gradient - truth.gradient).norm_square();
            if (solution.tube.contains(grid.cell_of(part)))
              tally.sums[Tally::tube_l2] +=
                weight * (solution.gradient(part, q.unit, at) - truth.gradient)
                           .norm_square();
          }
      }

    private:
      /// The formula need not be smooth beyond its side.
      bool is_faithful(const Part part) const
      {
        const Rule<dim> &points = grid.rule(part);
        double           flaw = 0, error = 0;
        for (std::size_t q = 0; q < points.size(); q += 1 + points.size() / 7)
          {
            const double truth = grid.coefficients(part).exact_solution(
              grid.shape_of(part).point(points[q].unit),
              solution.equation.time);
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

      void measure_whole_cell(const Part part, Tally &tally)
      {
        difference.assign(solution.u[part],
                          solution.u[part] + solution.u.basis.size);
        for (unsigned int d = 0; d < dim; ++d)
          apply_along_axis(embedding, difference);
        for (unsigned int i = 0; i < fine.size; ++i)
          difference[i] -= exact[i];
        for (unsigned int d = 0; d <= dim; ++d)
          at_points(difference, d, errors[d]);
        const bool in_tube = solution.tube.contains(grid.cell_of(part));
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
            grid.shape_of(part).move(at, rule[q].unit);
            const double weight =
              rule[q].weight * at.volume * grid.sweep(at.point);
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
    void measure_facet(const RecoveredSolution<dim> &solution,
                       const unsigned int            k,
                       const Side                    side,
                       Tally                        &tally)
    {
      const CutGrid<dim> &grid  = solution.grid;
      const Facet<dim>   &facet = grid.facets()[k];
      const Part          part  = facet.parts[side];
      const std::size_t   slot  = 2 * facet.interface + side;
      const auto         *found = solution.points_of_facet(k).data();
      MappedPoint<dim>    at;
      for (const auto &q : facet.points_of(side))
        {
          grid.shape_of(part).move(at, q.unit);
          const Coefficients<dim> &material = grid.coefficients(part);
          const double             t        = solution.equation.time;
          const Tensor<2, dim>     conductivity =
            material.conductivity(q.point,
                                  t,
                                  material.conductivity_law.depends_on_u() ?
                                    material.exact_solution(q.point, t) :
                                    0);
          const Tensor<1, dim> flux =
                                 -conductivity * material.exact_gradient(
                                                   q.point, t, grid.diameter()),
                               error = found++->flux[side] - flux;
          Tally::raise(tally.flux[slot], flux.norm());
          Tally::raise(tally.flux_error[slot], error.norm());
          Tally::raise(
            tally.raw_error[slot],
            (conductivity * solution.u.at(part, q.unit, at).gradient + flux)
              .norm());
          tally.sums[Tally::gradient_l2 + side] +=
            q.weight * grid.sweep(q.point) *
            (invert(conductivity) * error).norm_square();
        }
    }

    /// Marks for each unknown whether it has been measured.
    using Visits = std::vector<std::atomic<bool>>;

    template <int dim>
    void measure_nodes(const RecoveredSolution<dim> &solution,
                       const Part                    part,
                       Visits                       &visits,
                       Tally                        &tally)
    {
      const TensorBasis<dim> &basis = solution.u.basis;
      for (unsigned int i = 0; i < basis.size; ++i)
        if (auto &visited = visits[solution.unknowns.of(part)[i]];
            !visited.load(std::memory_order_relaxed) &&
            solution.grid.holds(part, basis.nodes.point(i)))
          {
            visited.store(true, std::memory_order_relaxed);
            const Point<dim> x =
              solution.grid.shape_of(part).point(basis.nodes.point(i));
            // A singular solution may have no value at a node.
            if (const double truth =
                  solution.grid.coefficients(part).solution_law(
                    x, solution.equation.time);
                std::isfinite(truth))
              Tally::raise(tally.nodal, std::abs(solution.u[part][i] - truth));
          }
    }
  } // namespace

  template <int dim>
  Errors exact_errors(const RecoveredSolution<dim> &solution)
  {
    const CutGrid<dim> &grid = solution.grid;
    Tally               total(grid.interfaces().size());
    std::mutex          mutex;
    Visits              visits(solution.unknowns.n_local());
    collectively(grid.communicator, [&] {
      for_ranges(
        grid.n_owned_cells(),
        256,
        [&](const std::size_t begin, const std::size_t end) {
          // One degree more measures u; the recovered gradient needs two.
          VolumeErrors<dim> bulk(
            solution,
            grid.diameter() < 24 * grid.cell_size() && dim < 3 ? 2 : 1),
            tube(solution, 2);
          Tally tally(grid.interfaces().size());
          for (unsigned int c = begin; c < end; ++c)
            for (const Part part : grid.parts(c))
              {
                (solution.tube.contains(c) ? tube : bulk).measure(part, tally);
                measure_nodes(solution, part, visits, tally);
              }
          for (unsigned int k = *grid.facets_of(begin).begin();
               k < grid.facets().size() && grid.facets()[k].cell < end;
               ++k)
            for (const Side side : both_sides)
              if (grid.facets()[k].parts[side] != no_index &&
                  !grid.facets()[k].is_seam())
                measure_facet(solution, k, side, tally);
          const std::lock_guard<std::mutex> lock(mutex);
          total.add(tally);
        });
    });
    Utilities::MPI::sum(total.sums, grid.communicator, total.sums);
    for (std::vector<double> *maxima :
         {&total.flux, &total.flux_error, &total.raw_error})
      Utilities::MPI::max(*maxima, grid.communicator, *maxima);

    Errors errors;
    errors.u_l2        = std::sqrt(total.sums[Tally::u_l2]);
    errors.u_h1        = std::sqrt(total.sums[Tally::u_h1]);
    errors.u_nodal_max = Utilities::MPI::max(total.nodal, grid.communicator);
    if (solution.tube.mean_width > 0)
      errors.gradient_tube_l2 = std::sqrt(total.sums[Tally::tube_l2]);
    if (!grid.has_interface())
      return errors;

    const std::vector<double> scales = flux_scales(solution, total.flux);
    for (std::size_t slot = 0; slot < scales.size(); ++slot)
      {
        std::optional<double> &error =
          slot % 2 == inside ? errors.flux_inside : errors.flux_outside;
        error =
          std::max(total.flux_error[slot] / scales[slot], error.value_or(0));
        errors.raw_flux = std::max(total.raw_error[slot] / scales[slot],
                                   errors.raw_flux.value_or(0));
      }
    errors.gradient_inside_l2 =
      std::sqrt(total.sums[Tally::gradient_l2 + inside]);
    errors.gradient_outside_l2 =
      std::sqrt(total.sums[Tally::gradient_l2 + outside]);
    return errors;
  }

  template <int dim>
  std::vector<double> flux_scales(const RecoveredSolution<dim> &solution,
                                  const std::vector<double>    &largest)
  {
    // The flux that a difference of u itself across one cell would cause.
    const CutGrid<dim> &grid = solution.grid;
    std::vector<double> gross(largest.size());
    // An island's u is what the solver leaves of the u elsewhere, or in a cell
    // problem of a coordinate.
    double elsewhere = 0;
    if (grid.materials.has_void())
      {
        for (const InterfacePoint<dim> &point : solution.interface_points())
          for (const double u : point.u)
            elsewhere = std::max(elsewhere, std::abs(u));
        elsewhere = Utilities::MPI::max(elsewhere, grid.communicator) +
                    solution.u.mean_gradient.norm() * grid.diameter();
      }
    collectively(grid.communicator, [&] {
      for (unsigned int k = 0; k < grid.facets().size(); ++k)
        for (const Side side : both_sides)
          if (const Facet<dim> &facet = grid.facets()[k];
              facet.parts[side] != no_index && !facet.is_seam())
            {
              const double size = std::max(
                elsewhere, std::abs(solution.points_of_facet(k)[0].u[side]));
              Tally::raise(
                gross[2 * facet.interface + side],
                magnitude(solution.conductivity(
                  facet.parts[side], facet.points_of(side)[0].point)) *
                  size / grid.shape(facet.cell).size());
            }
    });
    Utilities::MPI::max(gross, grid.communicator, gross);

    // A dead end carries only the solver's error, which is small beside the
    // flux elsewhere.
    const double anywhere = *std::max_element(largest.begin(), largest.end());
    const auto   is_zero  = [&](const std::size_t slot) {
      return largest[slot] <=
             (grid.materials.has_void() ? 1e-8 : 1e-11) * gross[slot] +
               1e-13 * anywhere;
    };
    std::vector<double> scales = largest;
    for (std::size_t slot = 0; slot < scales.size(); ++slot)
      if (is_zero(slot))
        scales[slot] =
          std::max(is_zero(slot ^ 1U) ? std::max(anywhere, gross[slot]) :
                                        largest[slot ^ 1U],
                   std::sqrt(std::numeric_limits<double>::min()));
    return scales;
  }
#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Errors              exact_errors(const RecoveredSolution<dim> &);   \
  template std::vector<double> flux_scales(const RecoveredSolution<dim> &,     \
                                           const std::vector<double> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
