#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/recovery/patch_table.h>

namespace Interflux::internal
{
  namespace
  {
    /// next = 2 t current - previous + factor × lower.
    INTERFLUX_VECTORIZED void recur(const std::size_t size,
                                    const double     *t,
                                    const double     *current,
                                    const double     *previous,
                                    const double      factor,
                                    const double     *lower,
                                    double           *next)
    {
#pragma omp simd
      for (std::size_t q = 0; q < size; ++q)
        next[q] = 2 * t[q] * current[q] - previous[q] + factor * lower[q];
    }

    INTERFLUX_VECTORIZED void multiply_four(const std::size_t size,
                                            const double     *w,
                                            const double     *x,
                                            const double     *y,
                                            const double     *z,
                                            const bool        adds,
                                            double           *result)
    {
      if (adds)
        {
#pragma omp simd
          for (std::size_t q = 0; q < size; ++q)
            result[q] += w[q] * x[q] * y[q] * z[q];
          return;
        }
#pragma omp simd
      for (std::size_t q = 0; q < size; ++q)
        result[q] = w[q] * x[q] * y[q] * z[q];
    }

    /// result += factor × a × b.
    INTERFLUX_VECTORIZED void add_products(const std::size_t size,
                                           const double      factor,
                                           const double     *a,
                                           const double     *b,
                                           double           *result)
    {
#pragma omp simd
      for (std::size_t q = 0; q < size; ++q)
        result[q] += factor * a[q] * b[q];
    }
  } // namespace

  template <int dim>
  std::size_t PatchTable<dim>::start(const unsigned int axis,
                                     const unsigned int order,
                                     const unsigned int k) const
  {
    // The first entries are ones, which also stand for the absent axes.
    return axis >= dim ? 0 :
                         ((order * dim + axis) * (basis.degree + 1) + k) * size;
  }

  template <int dim>
  void PatchTable<dim>::reset(const PatchBasis<dim>         &new_basis,
                              const std::vector<Point<dim>> &points,
                              const unsigned int             derivatives)
  {
    Assert(terms.empty(), ExcMessage("An operator has not been written."));
    basis = new_basis;
    size  = points.size();
    if (basis.is_harmonic)
      tabulate_harmonics(points);
    else
      tabulate_factors(points, derivatives);
  }

  template <int dim>
  void
  PatchTable<dim>::tabulate_harmonics(const std::vector<Point<dim>> &points)
  {
    // The polynomials come first, and then the coordinates.
    const std::size_t n = basis.size();
    factors.resize(std::max(factors.size(), (n + dim) * size));
    const auto row = [&](const std::size_t k) {
      return factors.data() + k * size;
    };
    for (unsigned int d = 0; d < dim; ++d)
      for (std::size_t q = 0; q < size; ++q)
        row(n + d)[q] =
          (points[q][d] - basis.origin[d]) * basis.inverse_scale[d];
    std::fill(row(0), row(1), 1.);
    std::fill(row(1), row(n), 0.);
    const auto &harmonics = Harmonics<dim>::all();
    for (std::size_t k = 1; k < n; ++k)
      for (unsigned int d = 0; d < dim; ++d)
        for (const auto &[index, factor] : harmonics[k].derivatives[d])
          add_products(
            size, factor / harmonics[k].degree, row(n + d), row(index), row(k));
  }

  template <int dim>
  void PatchTable<dim>::tabulate_factors(const std::vector<Point<dim>> &points,
                                         const unsigned int derivatives)
  {
    factors.resize(std::max(factors.size(), start(0, derivatives + 1, 0)));
    for (unsigned int order = 0; order <= derivatives; ++order)
      for (unsigned int d = 0; d < dim; ++d)
        {
          const auto at = [&](const unsigned int o, const unsigned int k) {
            return factors.data() + start(d, o, k);
          };
          std::fill_n(at(order, 0), size, order == 0 ? 1. : 0.);
          double *linear = at(order, 1);
          for (std::size_t q = 0; q < size; ++q)
            linear[q] = order == 0 ? (points[q][d] - basis.origin[d]) *
                                       basis.inverse_scale[d] :
                        order == 1 ? basis.inverse_scale[d] :
                                     0;
          for (unsigned int k = 1; k < basis.degree; ++k)
            recur(size,
                  at(0, 1),
                  at(order, k),
                  at(order, k - 1),
                  2 * order * basis.inverse_scale[d],
                  at(std::max(order, 1U) - 1, k),
                  at(order, k + 1));
        }
  }

  template <int dim>
  void PatchTable<dim>::write(Matrix           &matrix,
                              const std::size_t first_column,
                              const std::size_t first_row)
  {
    AssertIndexRange(first_column + size, matrix.columns() + 1);
    AssertIndexRange(first_row + basis.size(), matrix.rows() + 1);
    for (std::size_t k = 0, n = size > 0 ? basis.size() : 0; k < n; ++k)
      if (double *row = matrix[first_row + k] + first_column; basis.is_harmonic)
        write_harmonic(k, row);
      else
        write_product(k, row);
    terms.clear();
    weights.clear();
  }

  template <int dim>
  void PatchTable<dim>::write_harmonic(const std::size_t k, double *row) const
  {
    std::fill_n(row, size, 0.);
    for (std::size_t t = 0; t < terms.size(); ++t)
      {
        Assert(terms[t][1] < 0, ExcNotImplemented());
        if (const int axis = terms[t][0]; axis < 0)
          add_products(size, 1, &weights[t * size], &factors[k * size], row);
        else
          for (const auto &[index, factor] :
               Harmonics<dim>::all()[k].derivatives[axis])
            add_products(size,
                         factor * basis.inverse_scale[axis],
                         &weights[t * size],
                         &factors[index * size],
                         row);
      }
  }

  template <int dim>
  void PatchTable<dim>::write_product(const std::size_t k, double *row) const
  {
    const auto &exponent = PatchBasis<dim>::exponents()[k];
    for (std::size_t t = 0; t < terms.size(); ++t)
      {
        const auto along = [&](const int d) {
          return factors.data() +
                 start(d,
                       int(d == terms[t][0]) + int(d == terms[t][1]),
                       exponent[d]);
        };
        multiply_four(
          size, &weights[t * size], along(0), along(1), along(2), t > 0, row);
      }
  }

  void make_conditions(const std::size_t rows,
                       const std::size_t n_conditions,
                       Matrix           &matrix)
  {
    matrix.reshape(rows, (n_conditions + 7) / 8 * 8);
    for (std::size_t k = 0; k < rows; ++k)
      std::fill(matrix[k] + n_conditions, matrix[k] + matrix.columns(), 0.);
  }

  template class PatchTable<1>;
  template class PatchTable<2>;
  template class PatchTable<3>;
} // namespace Interflux::internal
