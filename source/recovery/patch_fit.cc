#include <interflux/internal/problem/tune.h>
#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  template <int dim>
  PatchFit<dim>::PatchFit(const Samples<dim> &samples,
                          const unsigned int  degree_of_u)
    : samples(samples)
    , degree_of_u(degree_of_u)
    , cell_stamps(samples.cells.size())
    , vertex_stamps(samples.n_vertices())
    , value_stamps(samples.values.size())
  {}

  template <int dim>
  Patch<dim> PatchFit<dim>::fit(const std::vector<unsigned int> &seeds,
                                const Ball<dim>                 &ball)
  {
    find_cells(seeds, ball);
    Patch<dim> patch = fit_once(ball);

    // If the highest degree explains nothing, all that is left is the noise of
    // u_h, and the largest ball averages it best. Otherwise the misfit falls
    // steeply with the radius until it is down to that noise.
    const double least  = std::max(tune("RMIN", 2.), ball.radius / 3.5),
                 shrink = tune("SH", 0.72);
    while (patch.lower_misfit > tune("TAU", 1.1) * patch.misfit &&
           shrink * patch.radius > least)
      {
        const Ball<dim> smaller(
          ball.center, ball.extents, shrink * patch.radius);
        const auto larger_cells = cells;
        find_cells(seeds, smaller);
        Patch<dim> next = fit_once(smaller);
        if (next.lower_misfit >
            std::pow(shrink, tune("ALPHA", 2.)) * patch.lower_misfit)
          {
            cells = larger_cells;
            break;
          }
        patch = std::move(next);
      }
    return patch;
  }

  template <int dim>
  void PatchFit<dim>::find_cells(const std::vector<unsigned int> &seeds,
                                 const Ball<dim>                 &ball)
  {
    ++stamp;
    cells = seeds;
    for (const unsigned int c : seeds)
      cell_stamps[c] = stamp;
    for (std::size_t k = 0; k < cells.size(); ++k)
      for (const unsigned int v : samples.cells[cells[k]].vertices)
        if (std::exchange(vertex_stamps[v], stamp) != stamp)
          for (const unsigned int c : samples.cells_at(v))
            if (std::exchange(cell_stamps[c], stamp) != stamp)
              {
                const auto &cell    = samples.cells[c];
                Point<dim>  nearest = ball.center;
                for (unsigned int d = 0; d < dim; ++d)
                  nearest[d] = std::clamp(nearest[d],
                                          cell.center[d] - cell.extents[d] / 2,
                                          cell.center[d] + cell.extents[d] / 2);
                if (ball.distance_square(nearest) < 0.9)
                  cells.push_back(c);
              }
  }

  template <int dim>
  Patch<dim> PatchFit<dim>::fit_once(const Ball<dim> &ball)
  {
    gather(ball);
    Patch<dim> patch;
    patch.radius = ball.radius;
    patch.basis  = choose_basis(ball);
    write_conditions(patch.basis, ball);
    solve(patch);
    return patch;
  }

  template <int dim>
  void PatchFit<dim>::gather(const Ball<dim> &ball)
  {
    for (Selection *selection : {&values, &slopes, &equations})
      {
        selection->indices.clear();
        selection->points.clear();
        selection->weights.clear();
      }
    const auto take = [&](Selection         &selection,
                          const unsigned int index,
                          const auto        &sample,
                          const double       factor) {
      if (const double rest = 1 - ball.distance_square(sample.point);
          rest > 0.1)
        {
          selection.indices.push_back(index);
          selection.points.push_back(sample.point);
          selection.weights.push_back((rest - 0.1) *
                                      std::sqrt(factor * sample.weight));
        }
    };
    const double size =
      *std::max_element(ball.extents.begin_raw(), ball.extents.end_raw());
    for (const unsigned int c : cells)
      {
        const auto &cell = samples.cells[c];
        for (unsigned int k = cell.values[0]; k < cell.values[1]; ++k)
          if (const unsigned int i = samples.value_lists[k];
              std::exchange(value_stamps[i], stamp) != stamp)
            {
              // Values from cells of a coarser level are that much less exact.
              const auto &value = samples.values[i];
              take(values,
                   i,
                   value,
                   value.cell_size < 1.3 * size ?
                     1 :
                     std::pow(1.3 * size / value.cell_size,
                              tune("CW", dim + 2 * degree_of_u + 2)));
            }
        for (unsigned int i = cell.slopes[0]; i < cell.slopes[1]; ++i)
          take(slopes, i, samples.slopes[i], 1);
        for (unsigned int i = cell.equations[0]; i < cell.equations[1]; ++i)
          take(equations, i, samples.equations[i], 1);
      }
  }

  template <int dim>
  PatchBasis<dim> PatchFit<dim>::choose_basis(const Ball<dim> &ball) const
  {
    // Centred on the data, which keeps the normal equations well conditioned.
    Tensor<1, dim> mean, square;
    double         total = std::numeric_limits<double>::min();
    for (std::size_t q = 0; q < values.points.size(); ++q)
      {
        const Tensor<1, dim> offset = values.points[q] - ball.center;
        total += values.weights[q];
        mean += values.weights[q] * offset;
        square += values.weights[q] * schur_product(offset, offset);
      }
    PatchBasis<dim> basis;
    basis.origin = ball.center + mean / total;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double variance =
          square[d] / total - Utilities::fixed_power<2>(mean[d] / total);
        basis.inverse_scale[d] =
          1 / std::max(2.2 * std::sqrt(std::max(0., variance)),
                       0.3 * ball.extents[d]);
      }

    const std::size_t n_conditions =
      values.points.size() + slopes.points.size() + equations.points.size();
    basis.degree = degree_of_u + tune("M", 4);
    while (basis.degree > 1 &&
           3 * basis.size_up_to(basis.degree) > 2 * n_conditions)
      --basis.degree;
    return basis;
  }

  template <int dim>
  void PatchFit<dim>::write_conditions(const PatchBasis<dim> &basis,
                                       const Ball<dim>       &ball)
  {
    conditions.reset(basis.size_up_to(basis.degree),
                     values.points.size() + slopes.points.size() +
                       equations.points.size());
    targets.clear();
    std::vector<double> factors;
    const auto          add = [&](const Selection &selection,
                         const int        i,
                         const int        j,
                         const auto      &factor) {
      factors = selection.weights;
      for (std::size_t q = 0; q < factors.size(); ++q)
        factors[q] *= factor(selection.indices[q]);
      table.add(factors, i, j, conditions, targets.size());
    };
    const auto add_targets = [&](const Selection &selection,
                                 const auto      &target) {
      for (std::size_t q = 0; q < selection.weights.size(); ++q)
        targets.push_back(selection.weights[q] * target(selection.indices[q]));
    };

    // The fit is to u less one of its values, which keeps the digits.
    const double level =
      values.indices.empty() ? 0 : samples.values[values.indices[0]].u;
    table.reset(basis, values.points, 0);
    table.add(values.weights, -1, -1, conditions, 0);
    add_targets(values, [&](const unsigned int k) {
      return samples.values[k].u - level;
    });

    const double size =
      *std::min_element(ball.extents.begin_raw(), ball.extents.end_raw());
    table.reset(basis, slopes.points, 1);
    for (int d = 0; d < dim; ++d)
      add(slopes, d, -1, [&](const unsigned int k) {
        return size * samples.slopes[k].normal[d];
      });
    add_targets(slopes, [&](const unsigned int k) {
      return size * samples.slopes[k].slope;
    });

    // The equation's residual counts as much as the value that it would cause
    // across the ball. Less lets the fit follow the noise; more changes
    // nothing.
    const double length = tune("PL", 1.) * ball.radius * size;
    const auto  &given  = samples.equations;
    for (std::size_t q = 0; q < equations.weights.size(); ++q)
      equations.weights[q] /=
        magnitude(given[equations.indices[q]].conductivity) /
          (length * length) +
        std::abs(given[equations.indices[q]].reaction);
    table.reset(basis, equations.points, 2);
    add(equations, -1, -1, [&](const unsigned int k) {
      return given[k].reaction;
    });
    for (int i = 0; i < dim; ++i)
      {
        add(equations, i, -1, [&](const unsigned int k) {
          return -given[k].drift[i];
        });
        for (int j = 0; j <= i; ++j)
          add(equations, i, j, [&](const unsigned int k) {
            return (i == j ? -1 : -2) * given[k].conductivity[i][j];
          });
      }
    add_targets(equations, [&](const unsigned int k) {
      return given[k].source - given[k].reaction * level;
    });
  }

  template <int dim>
  void PatchFit<dim>::solve(Patch<dim> &patch)
  {
    // Coefficients that the data leave open go to zero.
    const std::size_t n      = conditions.rows();
    Matrix            factor = outer_gram(conditions);
    const double      total  = factor[0][0];
    for (std::size_t k = 0; k < n; ++k)
      factor[k][k] +=
        1e-13 * (factor[k][k] + total) + std::numeric_limits<double>::min();
    if (!cholesky(factor))
      throw ComputationError("The flux could not be recovered near " +
                             to_text(patch.basis.origin) +
                             ". Refine the grid.");

    // A second pass wins back the digits that the normal equations lose.
    std::vector<double> &coefficients = patch.coefficients, step;
    coefficients.assign(n, 0.);
    for (unsigned int pass = 0; pass < 2; ++pass)
      {
        step.assign(n, 0.);
        add_product(1, conditions, targets.data(), step.data());
        cholesky_solve(factor, n, step.data());
        add_transposed(-1, conditions, step.data(), targets.data());
        for (std::size_t k = 0; k < n; ++k)
          coefficients[k] += step[k];
      }
    const double left_over =
      dot(targets.size(), targets.data(), targets.data());

    // With y = Lᵀ c, the fit of one degree less is that with y cut short.
    const std::size_t n_lower = patch.basis.size_up_to(patch.basis.degree - 1);
    double            lost    = 0;
    step.assign(n, 0.);
    for (std::size_t k = n; k-- > 0;)
      {
        double sum = 0;
        for (std::size_t i = k + 1; i < n; ++i)
          sum += factor[i][k] * step[i];
        step[k] = k >= n_lower ? coefficients[k] : -sum / factor[k][k];
        lost += Utilities::fixed_power<2>(sum + factor[k][k] * step[k]);
      }
    patch.last_step = std::move(step);

    const double weight =
      dot(values.weights.size(), values.weights.data(), values.weights.data()) +
      std::numeric_limits<double>::min();
    patch.misfit       = std::sqrt(left_over / weight);
    patch.lower_misfit = std::sqrt((left_over + lost) / weight);
  }

  template class PatchFit<1>;
  template class PatchFit<2>;
  template class PatchFit<3>;
} // namespace Interflux::internal
