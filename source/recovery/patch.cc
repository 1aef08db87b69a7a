#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/recovery/patch.h>

#include <deal.II/base/array_view.h>

namespace Interflux::internal
{
  namespace
  {
    /// The number of products of Chebyshev polynomials up to a total degree.
    template <int dim>
    unsigned int n_products(const unsigned int degree)
    {
      unsigned int size = 1;
      for (unsigned int d = 1; d <= dim; ++d)
        size = size * (degree + d) / d;
      return size;
    }

    /// Each of the Harmonics in products of Chebyshev polynomials.
    template <int dim>
    std::vector<std::vector<double>> expand_harmonics()
    {
      std::vector<std::vector<double>> rows;
      for (const auto &harmonic : Harmonics<dim>::all())
        {
          std::vector<double> row(n_products<dim>(harmonic.degree));
          row[0] = rows.empty() ? 1 : 0;
          for (unsigned int d = 0; d < dim; ++d)
            for (const auto &[index, factor] : harmonic.derivatives[d])
              for (std::size_t k = 0; k < rows[index].size(); ++k)
                for (const int step : {-1, 1})
                  {
                    // 2 t T_j = T_j+1 + T_|j-1|.
                    auto exponent = PatchBasis<dim>::exponents()[k];
                    exponent[d] =
                      std::abs(static_cast<int>(exponent[d]) + step);
                    row[PatchBasis<dim>::position(exponent)] +=
                      factor * rows[index][k] / (2 * harmonic.degree);
                  }
          rows.push_back(std::move(row));
        }
      return rows;
    }
  } // namespace

  template <int dim>
  const std::vector<std::array<unsigned int, 3>> &PatchBasis<dim>::exponents()
  {
    static const auto list = [] {
      std::vector<std::array<unsigned int, 3>> result;
      for (unsigned int total = 0; total < patch_degree_limit; ++total)
        for (unsigned int z = 0; z <= (dim > 2 ? total : 0); ++z)
          for (unsigned int y = 0; y <= (dim > 1 ? total - z : 0); ++y)
            result.push_back({{total - y - z, y, z}});
      return result;
    }();
    return list;
  }

  template <int dim>
  unsigned int
  PatchBasis<dim>::position(const std::array<unsigned int, 3> &exponent)
  {
    const auto [x, y, z]     = exponent;
    const unsigned int total = x + y + z;
    return (total == 0 ? 0 : n_products<dim>(total - 1)) +
           z * (2 * total + 3 - z) / 2 + y;
  }

  template <int dim>
  auto PatchBasis<dim>::lines(const unsigned int degree)
    -> const std::vector<Line> &
  {
    static const auto by_degree = [] {
      std::array<std::vector<Line>, patch_degree_limit> result;
      for (unsigned int total = 0; total < patch_degree_limit; ++total)
        for (unsigned int z = 0; z <= (dim > 2 ? total : 0); ++z)
          for (unsigned int y = 0; y <= (dim > 1 ? total - z : 0); ++y)
            {
              Line line{y, z, total + 1 - y - z, {}};
              for (unsigned int x = 0; x < line.size; ++x)
                line.index[x] = position({{x, y, z}});
              result[total].push_back(line);
            }
      return result;
    }();
    AssertIndexRange(degree, patch_degree_limit);
    return by_degree[degree];
  }

  template <int dim>
  unsigned int PatchBasis<dim>::size() const
  {
    AssertIndexRange(degree, patch_degree_limit);
    return is_harmonic ? Harmonics<dim>::size_up_to(degree) :
                         n_products<dim>(degree);
  }

  template <int dim>
  PatchPolynomial<dim>::PatchPolynomial(const PatchBasis<dim>     &given_basis,
                                        const std::vector<double> &given)
    : basis(given_basis)
  {
    AssertDimension(given.size(), basis.size());
    if (!std::exchange(basis.is_harmonic, false))
      {
        coefficients = given;
        return;
      }
    static const auto rows = expand_harmonics<dim>();
    coefficients.resize(basis.size());
    for (std::size_t k = 0; k < given.size(); ++k)
      add_scaled(rows[k].size(), given[k], rows[k].data(), coefficients.data());
  }

  template <int dim>
  Tensor<1, dim> PatchPolynomial<dim>::gradient(const Point<dim> &point) const
  {
    if (coefficients.empty())
      return {};
    const auto &[origin, inverse_scale, degree, is_harmonic] = basis;
    std::array<std::array<double, patch_degree_limit>, 3> value, slope;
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

    std::array<double, 3> sum{};
    for (const auto &[y, z, size, index] : PatchBasis<dim>::lines(degree))
      {
        double along = 0, slope_along = 0;
        for (unsigned int x = 0; x < size; ++x)
          {
            along += coefficients[index[x]] * value[0][x];
            slope_along += coefficients[index[x]] * slope[0][x];
          }
        sum[0] += slope_along * value[1][y] * value[2][z];
        sum[1] += along * slope[1][y] * value[2][z];
        if (dim > 2)
          sum[2] += along * value[1][y] * slope[2][z];
      }
    return Tensor<1, dim>(ArrayView<const double>(sum.data(), dim));
  }

  template <int dim>
  void PatchPolynomial<dim>::add(const double           factor,
                                 const PatchPolynomial &other)
  {
    if (coefficients.empty())
      basis = other.basis;
    const auto         &list      = PatchBasis<dim>::exponents();
    std::vector<double> converted = other.coefficients, next;
    for (unsigned int d = 0; d < dim; ++d)
      {
        // Row k is T_k(a t + b), by the recurrence and 2 t T_j = T_j+1 +
        // T_|j-1|.
        const double a = other.basis.inverse_scale[d] / basis.inverse_scale[d],
                     b = (basis.origin[d] - other.basis.origin[d]) *
                         other.basis.inverse_scale[d];
        std::array<std::array<double, patch_degree_limit>, patch_degree_limit>
          rows{{{{1}}, {{b, a}}}};
        for (unsigned int k = 1; k < other.basis.degree; ++k)
          for (unsigned int j = 0; j <= k; ++j)
            {
              rows[k + 1][j] += 2 * b * rows[k][j] - rows[k - 1][j];
              rows[k + 1][j + 1] += a * rows[k][j];
              rows[k + 1][j == 0 ? 1 : j - 1] += a * rows[k][j];
            }

        next.assign(converted.size(), 0.);
        for (std::size_t k = 0; k < converted.size(); ++k)
          {
            std::array<unsigned int, 3> lower = list[k];
            for (lower[d] = 0; lower[d] <= list[k][d]; ++lower[d])
              next[PatchBasis<dim>::position(lower)] +=
                rows[list[k][d]][lower[d]] * converted[k];
          }
        converted.swap(next);
      }
    basis.degree = std::max(basis.degree, other.basis.degree);
    coefficients.resize(basis.size());
    add_scaled(converted.size(), factor, converted.data(), coefficients.data());
  }

  template struct PatchBasis<1>;
  template struct PatchBasis<2>;
  template struct PatchBasis<3>;
  template class PatchPolynomial<1>;
  template class PatchPolynomial<2>;
  template class PatchPolynomial<3>;
} // namespace Interflux::internal
