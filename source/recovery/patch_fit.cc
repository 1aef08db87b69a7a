#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  template <int dim>
  PatchFit<dim>::PatchFit(const Samples<dim> &samples,
                          const unsigned int  degree_of_u)
    : samples(samples)
    , degree_of_u(degree_of_u)
    , has_junctions(
        std::any_of(samples.cells.begin(),
                    samples.cells.end(),
                    [](const auto &cell) { return cell.at_junction > 0; }))
    , cell_stamps(samples.cells.size())
    , vertex_stamps(samples.n_vertices())
    , value_stamps(samples.values.size())
  {}

  template <int dim>
  Patch<dim> PatchFit<dim>::fit(const std::vector<unsigned int> &seeds,
                                const Ball<dim>                 &ball)
  {
    const auto fit_with = [&](const double radius) {
      const Ball<dim> smaller(ball.center, ball.extents, radius);
      find_cells(seeds, smaller);
      return fit_once(smaller);
    };
    const auto doubt = [&](const Patch<dim> &patch) {
      double largest = 0;
      for (const unsigned int c : seeds)
        for (unsigned int i = samples.cells[c].slopes[0];
             i < samples.cells[c].slopes[1];
             ++i)
          largest =
            std::max(largest, patch.doubt(samples.slopes[i].point).norm());
      return largest;
    };
    // Away from the interface there is less noise to average.
    if (samples.cells[seeds[0]].measure == 0)
      return fit_with(std::max(2., 0.6 * ball.radius));

    // The largest ball averages the noise of u_h best, but the polynomial must
    // be able to follow u in it. The raw slopes' distance from the smallest
    // patch measures that noise, and a wedge lets more of it through.
    const bool   is_wedge   = is_at_junction(seeds, ball);
    const bool   is_compact = degree_of_u > 2 && (dim < 3 || seeds.size() == 1);
    const double least      = std::max(is_compact       ? 1.5 :
                                  degree_of_u == 1 ? std::min(3., ball.radius) :
                                                     2.,
                                  ball.radius / 4);
    Patch<dim>   smallest = fit_with(least);
    const double noise    = smallest.noise * (is_wedge ? 4 : 1);

    // A ball will do if its highest degree changes the gradient by less than
    // the noise that it lets through, and if it keeps close to the slopes. The
    // higher the degree of u, the less of the raw noise gets through.
    const double allowance =
      4.8 * noise / (degree_of_u * std::max(1., degree_of_u - 1.));
    const double slope_limit = 3 * smallest.noise;
    const auto   bias        = [&](const Patch<dim> &patch) {
      return doubt(patch) + std::max(0., patch.noise - slope_limit);
    };

    // Failing that, the one with the least bias and noise together wins.
    Patch<dim> best;
    double     best_risk = std::numeric_limits<double>::infinity();
    const auto consider  = [&](Patch<dim> patch) {
      const double risk =
        bias(patch) + 2 * noise * std::pow(least / patch.radius, 2);
      if (!(risk > best_risk))
        std::tie(best, best_risk) = std::pair(std::move(patch), risk);
    };
    double radius =
      ball.radius *
      (is_wedge && ball.radius > least ? Tube<dim>::junction_stretch : 1);
    while (radius > 1.1 * least)
      {
        Patch<dim> patch = fit_with(radius);
        // Where u is a polynomial, both are only the solver's error.
        const bool will_do =
          bias(patch) <=
          allowance / radius + 1e-11 * patch.gradient(ball.center).norm();
        consider(std::move(patch));
        if (will_do)
          return best;
        // Coarser steps make the error jump as the interface moves.
        radius *= dim == 3 ? 0.75 : 0.87;
      }
    consider(std::move(smallest));
    best.is_strained = best.radius == least && doubt(best) > noise;
    return best;
  }

  template <int dim>
  bool PatchFit<dim>::is_at_junction(const std::vector<unsigned int> &seeds,
                                     const Ball<dim>                 &ball)
  {
    if (!has_junctions)
      return false;
    find_cells(seeds, ball);
    return std::any_of(cells.begin(), cells.end(), [&](const unsigned int c) {
      return samples.cells[c].at_junction > 0 &&
             ball.distance_square(samples.cells[c].center) < 0.5;
    });
  }

  template <int dim>
  double PatchFit<dim>::slope_misfit() const
  {
    const std::size_t n       = slopes.weights.size();
    const double     *misfits = targets.data() + values.weights.size();
    const double weight = dot(n, slopes.weights.data(), slopes.weights.data());
    return weight > 0 ? 0.7 * std::sqrt(dot(n, misfits, misfits) / weight) : 0;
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
    patch.noise = slope_misfit() / *std::min_element(ball.extents.begin_raw(),
                                                     ball.extents.end_raw());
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

    // In 3D the cost matters, and a large ball has enough equations with one
    // from each uncut cell. Thinning the cut cells too makes the error erratic.
    const bool is_rich = dim == 3 && ball.radius > 3.4;
    for (const unsigned int c : cells)
      {
        const auto &cell   = samples.cells[c];
        const bool  is_cut = cell.measure > 0;
        for (unsigned int k = cell.values[0]; k < cell.values[1]; ++k)
          if (const unsigned int i = samples.value_lists[k];
              std::exchange(value_stamps[i], stamp) != stamp)
            {
              // Values from cells of a coarser level are that much less exact.
              const auto  &value = samples.values[i];
              const double ratio = 1.3 * size / value.cell_size;
              take(values,
                   i,
                   value,
                   ratio >= 1 ? 1 : std::pow(ratio, dim + 2 * degree_of_u + 2));
            }
        for (unsigned int i = cell.slopes[0]; i < cell.slopes[1]; ++i)
          take(slopes, i, samples.slopes[i], 1);

        auto [first, end] = cell.equations;
        if (end > first + 1 && is_rich && !is_cut)
          end = first + 1;
        else if (end > first + 1 && !is_cut)
          ++first;
        for (unsigned int i = first; i < end; ++i)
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
    // Affordable 3D grids are coarse, where degree 2 gains from one more.
    basis.degree = degree_of_u + (dim == 3 && degree_of_u == 2 ? 5 : 4);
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
    const double length = ball.radius * size;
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
      dot(values.weights.size(), targets.data(), targets.data());

    // With y = Lᵀ c, the fit of one degree less is that with y cut short.
    const std::size_t n_lower = patch.basis.size_up_to(patch.basis.degree - 1);

    step.assign(n, 0.);
    for (std::size_t k = n; k-- > 0;)
      {
        double sum = 0;
        for (std::size_t i = k + 1; i < n; ++i)
          sum += factor[i][k] * step[i];
        step[k] = k >= n_lower ? coefficients[k] : -sum / factor[k][k];
      }
    patch.last_step = std::move(step);

    const double weight =
      dot(values.weights.size(), values.weights.data(), values.weights.data()) +
      std::numeric_limits<double>::min();
    patch.misfit = std::sqrt(left_over / weight);
  }

  template class PatchFit<1>;
  template class PatchFit<2>;
  template class PatchFit<3>;
} // namespace Interflux::internal
