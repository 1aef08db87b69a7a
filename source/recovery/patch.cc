#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/recovery/patch.h>

#include <deal.II/base/array_view.h>

namespace Interflux::internal
{
  namespace
  {
    /// More than any patch's degree.
    constexpr unsigned int degree_limit = 13;

    /// Each polynomial's degree along three axes, by rising total degree.
    template <int dim>
    const std::vector<std::array<unsigned int, 3>> &exponents()
    {
      static const auto list = [] {
        std::vector<std::array<unsigned int, 3>> result;
        for (unsigned int total = 0; total < degree_limit; ++total)
          for (unsigned int z = 0; z <= (dim > 2 ? total : 0); ++z)
            for (unsigned int y = 0; y <= (dim > 1 ? total - z : 0); ++y)
              result.push_back({{total - y - z, y, z}});
        return result;
      }();
      return list;
    }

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
  Tensor<1, dim>
  PatchBasis<dim>::gradient(const std::vector<double> &coefficients,
                            const Point<dim>          &point) const
  {
    std::array<std::array<double, degree_limit>, 3> value, slope;
    for (unsigned int d = 0; d < 3; ++d)
      {
        value[d][0] = 1;
        slope[d][0] = 0;
        if (d >= dim)
          continue;
        const double t = value[d][1] =
          (point[d] - origin[d]) * inverse_scale[d];
        slope[d][1] = inverse_scale[d];
        for (unsigned int k = 1; k < degree; ++k)
          {
            value[d][k + 1] = 2 * t * value[d][k] - value[d][k - 1];
            slope[d][k + 1] = 2 * t * slope[d][k] - slope[d][k - 1] +
                              2 * inverse_scale[d] * value[d][k];
          }
      }

    const auto           &list = exponents<dim>();
    std::array<double, 3> sum{};
    for (std::size_t k = 1; k < coefficients.size(); ++k)
      {
        const auto [x, y, z] = list[k];
        const double across  = coefficients[k] * value[2][z];
        sum[0] += across * slope[0][x] * value[1][y];
        sum[1] += across * value[0][x] * slope[1][y];
        if (dim > 2)
          sum[2] += coefficients[k] * value[0][x] * value[1][y] * slope[2][z];
      }
    return Tensor<1, dim>(ArrayView<const double>(sum.data(), dim));
  }

  template <int dim>
  std::vector<double>
  PatchBasis<dim>::converted(const PatchBasis          &other,
                             const std::vector<double> &coefficients) const
  {
    const auto &list     = exponents<dim>();
    const auto  position = [](const std::array<unsigned int, 3> &exponent) {
      const auto [x, y, z]     = exponent;
      const unsigned int total = x + y + z;
      return (total == 0 ? 0 : size_up_to(total - 1)) +
             z * (2 * total + 3 - z) / 2 + y;
    };
    std::vector<double> result = coefficients, next;
    for (unsigned int d = 0; d < dim; ++d)
      {
        // Row k is T_k(a t + b), by the recurrence and 2 t T_j = T_j+1 +
        // T_|j-1|.
        const double a = other.inverse_scale[d] / inverse_scale[d],
                     b = (origin[d] - other.origin[d]) * other.inverse_scale[d];
        std::array<std::array<double, degree_limit>, degree_limit> rows{
          {{{1}}, {{b, a}}}};
        for (unsigned int k = 1; k < other.degree; ++k)
          for (unsigned int j = 0; j <= k; ++j)
            {
              rows[k + 1][j] += 2 * b * rows[k][j] - rows[k - 1][j];
              rows[k + 1][j + 1] += a * rows[k][j];
              rows[k + 1][j == 0 ? 1 : j - 1] += a * rows[k][j];
            }

        next.assign(result.size(), 0.);
        for (std::size_t k = 0; k < result.size(); ++k)
          {
            std::array<unsigned int, 3> lower = list[k];
            for (lower[d] = 0; lower[d] <= list[k][d]; ++lower[d])
              next[position(lower)] += rows[list[k][d]][lower[d]] * result[k];
          }
        result.swap(next);
      }
    result.resize(size_up_to(degree));
    return result;
  }

  template <int dim>
  std::size_t PatchTable<dim>::start(const unsigned int axis,
                                     const unsigned int order,
                                     const unsigned int k) const
  {
    // The first entries are ones, which also stand for the absent axes.
    return axis >= dim ? 0 : ((order * dim + axis) * (degree + 1) + k) * size;
  }

  template <int dim>
  void PatchTable<dim>::reset(const PatchBasis<dim>         &basis,
                              const std::vector<Point<dim>> &points,
                              const unsigned int             derivatives)
  {
    degree = basis.degree;
    size   = points.size();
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
          for (unsigned int k = 1; k < degree; ++k)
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
    const auto &list = exponents<dim>();
    for (std::size_t k = 0,
                     n = size > 0 ? PatchBasis<dim>::size_up_to(degree) : 0;
         k < n;
         ++k)
      for (std::size_t t = 0; t < terms.size(); ++t)
        {
          const auto along = [&](const int d) {
            return factors.data() +
                   start(d,
                         int(d == terms[t][0]) + int(d == terms[t][1]),
                         list[k][d]);
          };
          multiply_four(size,
                        &weights[t * size],
                        along(0),
                        along(1),
                        along(2),
                        t > 0,
                        matrix[first_row + k] + first_column);
        }
    terms.clear();
    weights.clear();
  }

  void make_conditions(const std::size_t rows,
                       const std::size_t n_conditions,
                       Matrix           &matrix)
  {
    matrix.reshape(rows, (n_conditions + 7) / 8 * 8);
    for (std::size_t k = 0; k < rows; ++k)
      std::fill(matrix[k] + n_conditions, matrix[k] + matrix.columns(), 0.);
  }

  template struct PatchBasis<1>;
  template struct PatchBasis<2>;
  template struct PatchBasis<3>;
  template class PatchTable<1>;
  template class PatchTable<2>;
  template class PatchTable<3>;
} // namespace Interflux::internal
