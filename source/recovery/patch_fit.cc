#include <interflux/internal/problem/tune.h>
#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  namespace
  {
    /// Each polynomial's degree along each axis, by rising total degree.
    template <int dim>
    const std::vector<std::array<unsigned char, dim>> &exponents()
    {
      static const auto list = [] {
        std::vector<std::array<unsigned char, dim>> result;
        constexpr unsigned int                      n = 12;
        for (unsigned int total = 0; total < n; ++total)
          for (unsigned int k = 0; k < Utilities::pow(n, dim); ++k)
            {
              std::array<unsigned char, dim> exponent;
              unsigned int                   sum = 0;
              for (unsigned int d = 0, rest = k; d < dim; ++d, rest /= n)
                sum += exponent[d] = rest % n;
              if (sum == total)
                result.push_back(exponent);
            }
        return result;
      }();
      return list;
    }

    /// A polynomial differentiated along the axes i and j, where not -1.
    template <int dim, typename Factors>
    double derivative(const Factors                        &factors,
                      const std::array<unsigned char, dim> &exponent,
                      const int                             i = -1,
                      const int                             j = -1)
    {
      double product = 1;
      for (int d = 0; d < dim; ++d)
        product *= factors[d][int(d == i) + int(d == j)][exponent[d]];
      return product;
    }
  } // namespace

  template <int dim>
  unsigned int PatchBasis<dim>::size_up_to(const unsigned int degree)
  {
    unsigned int size = 1;
    for (unsigned int d = 1; d <= dim; ++d)
      size = size * (degree + d) / d;
    return size;
  }

  template <int dim>
  auto PatchBasis<dim>::factors(const Point<dim>  &point,
                                const unsigned int derivatives) const -> Factors
  {
    Factors result;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double t = (point[d] - origin[d]) * inverse_scale[d];
        for (unsigned int order = 0; order <= derivatives; ++order)
          {
            auto &row = result[d][order];
            row[0]    = order == 0 ? 1 : 0;
            row[1]    = order == 0 ? t : order == 1 ? inverse_scale[d] : 0;
            for (unsigned int k = 1; k < degree; ++k)
              row[k + 1] = 2 * t * row[k] - row[k - 1] +
                           (order == 0 ? 0 :
                                         2 * order * inverse_scale[d] *
                                           result[d][order - 1][k]);
          }
      }
    return result;
  }

  template <int dim>
  Tensor<1, dim>
  PatchBasis<dim>::gradient(const std::vector<double> &coefficients,
                            const Point<dim>          &point) const
  {
    const Factors  at   = factors(point, 1);
    const auto    &list = exponents<dim>();
    Tensor<1, dim> result;
    for (std::size_t k = 1; k < coefficients.size(); ++k)
#pragma GCC unroll 3
      for (int d = 0; d < dim; ++d)
        result[d] += coefficients[k] * derivative<dim>(at, list[k], d);
    return result;
  }

  template <int dim>
  PatchFit<dim>::PatchFit(const Samples<dim> &samples,
                          const unsigned int  degree_of_u)
    : samples(samples)
    , degree_of_u(degree_of_u)
    , cell_stamps(samples.cells.size())
    , value_stamps(samples.values.size())
  {}

  template <int dim>
  void PatchFit<dim>::gather(const std::vector<unsigned int> &seeds,
                             const Ball<dim>                 &ball)
  {
    ++stamp;
    cells = seeds;
    for (const unsigned int c : seeds)
      cell_stamps[c] = stamp;
    for (std::size_t k = 0; k < cells.size(); ++k)
      samples.for_neighbors(samples.cells[cells[k]], [&](const unsigned int c) {
        if (std::exchange(cell_stamps[c], stamp) == stamp)
          return;
        const auto &cell    = samples.cells[c];
        Point<dim>  nearest = ball.center;
        for (unsigned int d = 0; d < dim; ++d)
          nearest[d] = std::clamp(nearest[d],
                                  cell.center[d] - cell.extents[d] / 2,
                                  cell.center[d] + cell.extents[d] / 2);
        if (ball.distance_square(nearest) < 0.95)
          cells.push_back(c);
      });

    const auto take = [&](std::vector<Weighted> &list,
                          const unsigned int     index,
                          const auto            &sample,
                          const double           factor) {
      if (const double rest = 1 - ball.distance_square(sample.point); rest > 0)
        list.push_back({index, rest * std::sqrt(factor * sample.weight)});
    };
    const double size =
      *std::max_element(ball.extents.begin_raw(), ball.extents.end_raw());
    values.clear();
    slopes.clear();
    equations.clear();
    for (const unsigned int c : cells)
      {
        const auto &cell = samples.cells[c];
        for (unsigned int k = cell.values[0]; k < cell.values[1]; ++k)
          if (const unsigned int i = samples.value_lists[k];
              std::exchange(value_stamps[i], stamp) != stamp)
            {
              // Values from cells of a coarser level are that much less exact.
              const double ratio = 1.3 * size / samples.values[i].cell_size;
              take(values,
                   i,
                   samples.values[i],
                   ratio >= 1 ? 1 : std::pow(ratio, dim + 2 * degree_of_u + 2));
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
    Tensor<1, dim> first, second;
    double         total = 0;
    for (const auto &[i, weight] : values)
      {
        total += weight;
        for (unsigned int d = 0; d < dim; ++d)
          {
            const double offset = samples.values[i].point[d] - ball.center[d];
            first[d] += weight * offset;
            second[d] += weight * offset * offset;
          }
      }
    PatchBasis<dim> basis;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double mean   = total > 0 ? first[d] / total : 0,
                     square = total > 0 ? second[d] / total : 0;
        basis.origin[d]     = ball.center[d] + mean;
        basis.inverse_scale[d] =
          1 / std::max(2.2 * std::sqrt(std::max(0., square - mean * mean)),
                       0.3 * ball.extents[d]);
      }

    basis.degree = degree_of_u + tune("M", dim == 3 ? 3 : 4);
    while (
      basis.degree > 1 &&
      1.5 * basis.size_up_to(basis.degree) >
        static_cast<double>(values.size() + slopes.size() + equations.size()))
      --basis.degree;
    return basis;
  }

  template <int dim>
  void PatchFit<dim>::write_rows(const PatchBasis<dim> &basis,
                                 const Ball<dim>       &ball)
  {
    const unsigned int n    = basis.size_up_to(basis.degree);
    const auto        &list = exponents<dim>();
    const double       size =
      *std::min_element(ball.extents.begin_raw(), ball.extents.end_raw());
    // The fit is to u less one of its values, which keeps the digits.
    const double level = values.empty() ? 0 : samples.values[values[0].index].u;
    rows.reset(values.size() + slopes.size() + equations.size(), n);
    targets.clear();

    for (const auto &[i, weight] : values)
      {
        const auto at  = basis.factors(samples.values[i].point, 0);
        double    *row = rows[targets.size()];
        for (unsigned int k = 0; k < n; ++k)
          row[k] = weight * derivative<dim>(at, list[k]);
        targets.push_back(weight * (samples.values[i].u - level));
      }

    const auto add = [&](double      *row,
                         const auto  &at,
                         const double factor,
                         const int    i,
                         const int    j) {
      for (unsigned int k = 0; k < n && factor != 0; ++k)
        row[k] += factor * derivative<dim>(at, list[k], i, j);
    };
    for (const auto &[i, weight] : slopes)
      {
        const auto at = basis.factors(samples.slopes[i].point, 1);
        for (int d = 0; d < dim; ++d)
          add(rows[targets.size()],
              at,
              weight * size * samples.slopes[i].normal[d],
              d,
              -1);
        targets.push_back(weight * size * samples.slopes[i].slope);
      }

    // The equation's residual counts as much as the value that it would cause
    // over this length.
    const double length = tune("PL", 1.) * ball.radius * size;
    for (const auto &[e, weight] : equations)
      {
        const auto  &equation = samples.equations[e];
        const auto   at       = basis.factors(equation.point, 2);
        const double scale =
          weight / (magnitude(equation.conductivity) / (length * length) +
                    std::abs(equation.reaction));
        double *row = rows[targets.size()];
        add(row, at, scale * equation.reaction, -1, -1);
        for (int i = 0; i < dim; ++i)
          {
            add(row, at, -scale * equation.drift[i], i, -1);
            for (int j = 0; j <= i; ++j)
              add(row,
                  at,
                  -scale * (i == j ? 1 : 2) * equation.conductivity[i][j],
                  i,
                  j);
          }
        targets.push_back(scale *
                          (equation.source - equation.reaction * level));
      }
  }

  template <int dim>
  std::vector<double> PatchFit<dim>::solve(const Matrix      &factor,
                                           const unsigned int size) const
  {
    // A second pass wins back the digits that the normal equations lose.
    std::vector<double> coefficients(rows.columns()), misfit = targets,
                                                      step(rows.columns());
    for (unsigned int pass = 0; pass < 2; ++pass)
      {
        if (pass > 0)
          add_product(-1, rows, coefficients.data(), misfit.data());
        std::fill(step.begin(), step.end(), 0.);
        add_transposed(1, rows, misfit.data(), step.data());
        cholesky_solve(factor, size, step.data());
        for (unsigned int k = 0; k < size; ++k)
          coefficients[k] += step[k];
      }
    return coefficients;
  }

  template <int dim>
  double PatchFit<dim>::misfit_of(const std::vector<double> &coefficients) const
  {
    std::vector<double> misfit = targets;
    add_product(-1, rows, coefficients.data(), misfit.data());
    double total = std::numeric_limits<double>::min();
    for (const Weighted &value : values)
      total += value.weight * value.weight;
    return std::sqrt(dot(values.size(), misfit.data(), misfit.data()) / total);
  }

  template <int dim>
  Patch<dim> PatchFit<dim>::fit(const std::vector<unsigned int> &seeds,
                                Ball<dim>                       &ball)
  {
    // If the highest degree explains nothing, all that is left is the noise of
    // u_h, and the largest ball averages it best. Otherwise the misfit falls
    // steeply with the radius until it is down to that noise.
    const double least  = std::max(tune("RMIN", 2.2), ball.radius / 3.5),
                 shrink = tune("SH", 0.75);
    Patch<dim> patch    = fit_once(seeds, ball);
    while (patch.lower_misfit > tune("TAU", 1.2) * patch.misfit &&
           shrink * ball.radius > least)
      {
        const auto larger_cells = cells;
        Patch<dim> next =
          fit_once(seeds, {ball.center, ball.extents, shrink * ball.radius});
        if (next.lower_misfit >
            std::pow(shrink, tune("ALPHA", 2.)) * patch.lower_misfit)
          {
            cells = larger_cells;
            break;
          }
        ball.radius *= shrink;
        patch = std::move(next);
      }
    return patch;
  }

  template <int dim>
  Patch<dim> PatchFit<dim>::fit_once(const std::vector<unsigned int> &seeds,
                                     const Ball<dim>                 &ball)
  {
    gather(seeds, ball);
    Patch<dim> patch;
    patch.basis = choose_basis(ball);
    write_rows(patch.basis, ball);

    // Coefficients that the data leave open go to zero.
    Matrix normal(rows.columns(), rows.columns());
    add_gram(1, rows, normal);
    for (std::size_t k = 0; k < rows.columns(); ++k)
      normal[k][k] += 1e-12 * (normal[k][k] + normal[0][0]) +
                      std::numeric_limits<double>::min();
    if (!cholesky(normal))
      throw ComputationError("The flux could not be recovered near " +
                             to_text(ball.center) + ". Refine the grid.");

    patch.coefficients = solve(normal, rows.columns());
    patch.last_step =
      solve(normal, patch.basis.size_up_to(patch.basis.degree - 1));
    patch.misfit       = misfit_of(patch.coefficients);
    patch.lower_misfit = misfit_of(patch.last_step);
    for (std::size_t k = 0; k < rows.columns(); ++k)
      patch.last_step[k] -= patch.coefficients[k];
    return patch;
  }

  template struct PatchBasis<1>;
  template struct PatchBasis<2>;
  template struct PatchBasis<3>;
  template class PatchFit<1>;
  template class PatchFit<2>;
  template class PatchFit<3>;
} // namespace Interflux::internal
