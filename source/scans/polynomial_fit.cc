#include <interflux/internal/scans/polynomial_fit.h>

#include <deal.II/base/exceptions.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    using Exponents = std::array<unsigned int, 3>;

    /// Beside weights that add up to one, the first enforces a constraint, and
    /// the second decides only what the samples leave open.
    constexpr double constraint_weight = 1e3, ridge_weight = 1e-10;

    unsigned int degree_of(const Exponents &exponents)
    {
      return exponents[0] + exponents[1] + exponents[2];
    }

    double monomial(const Exponents &exponents, const Vector3 &point)
    {
      double product = 1;
      for (unsigned int d = 0; d < 3; ++d)
        for (unsigned int k = 0; k < exponents[d]; ++k)
          product *= point[d];
      return product;
    }

    /// All up to a @p degree, of which there are at most @p most unless the
    /// degree is 1.
    std::vector<Exponents> exponents_up_to(const unsigned int dim,
                                           const unsigned int degree,
                                           const std::size_t  most)
    {
      std::vector<Exponents> all;
      for (unsigned int sum = 0; sum <= degree; ++sum)
        {
          const std::size_t n_lower = all.size();
          for (unsigned int z = 0; z <= (dim == 3 ? sum : 0); ++z)
            for (unsigned int y = 0; y <= (dim > 1 ? sum - z : 0); ++y)
              all.push_back({sum - y - z, y, z});
          if (sum > 1 && all.size() > most)
            {
              all.resize(n_lower);
              break;
            }
        }
      return all;
    }
  } // namespace

  double PolynomialFit::Polynomial::value(const Vector3 &offset) const
  {
    double sum = 0;
    for (std::size_t k = 0; k < exponents.size(); ++k)
      sum += coefficients[k] * monomial(exponents[k], offset);
    return sum;
  }

  Vector3 PolynomialFit::Polynomial::gradient(const Vector3 &offset) const
  {
    Vector3 sum = {};
    for (std::size_t k = 0; k < exponents.size(); ++k)
      for (unsigned int d = 0; d < 3; ++d)
        if (Exponents lower = exponents[k]; lower[d]-- > 0)
          sum[d] += coefficients[k] * exponents[k][d] * monomial(lower, offset);
    return sum;
  }

  PolynomialFit::PolynomialFit(const unsigned int         dim,
                               const unsigned int         degree,
                               const std::vector<Sample> &samples,
                               const double               radius,
                               const Vector3             &laplacian)
    : radius(radius)
  {
    const auto weight_of = [&](const Sample &sample) {
      return std::max(1 - internal::dot(sample.offset, sample.offset) /
                            (radius * radius),
                      0.);
    };
    double      total = 0;
    std::size_t count = 0;
    for (const Sample &sample : samples)
      {
        total += weight_of(sample);
        count += weight_of(sample) > 0 ? 1 : 0;
      }
    Assert(count > 0, dealii::ExcInternalError());
    shift     = samples[0].value;
    exponents = exponents_up_to(dim, degree, count / 2);

    const std::size_t n = exponents.size();
    Matrix            rows(0, n);
    double            rest = 0;
    components.resize(n);
    for (const Sample &sample : samples)
      if (const double root = std::sqrt(weight_of(sample) / total); root > 0)
        {
          std::array<std::array<double, most_degree + 1>, 3> powers = {
            {{1}, {1}, {1}}};
          for (unsigned int d = 0; d < 3; ++d)
            for (unsigned int k = 0; k < most_degree; ++k)
              powers[d][k + 1] = powers[d][k] * (sample.offset[d] / radius);
          const double  value = root * (sample.value - shift);
          double *const row   = rows.append();
          for (std::size_t k = 0; k < n; ++k)
            {
              row[k] = root * powers[0][exponents[k][0]] *
                       powers[1][exponents[k][1]] * powers[2][exponents[k][2]];
              components[k] += row[k] * value;
            }
          rest += value * value;
        }
    factor = transposed_product(rows, rows);
    for (std::size_t k = 1; k < n; ++k)
      factor[k][k] += ridge_weight;
    constrain(laplacian);
    [[maybe_unused]] const bool is_definite = cholesky(factor);
    Assert(is_definite, dealii::ExcInternalError());

    // The factor of a lower degree is a corner of this one.
    forward_solve(factor, components.data());
    misfits.resize(degree_of(exponents.back()) + 1);
    for (std::size_t k = 0; k < n; ++k)
      {
        rest -= components[k] * components[k];
        misfits[degree_of(exponents[k])] = std::sqrt(std::max(rest, 0.));
      }
  }

  void PolynomialFit::constrain(const Vector3 &laplacian)
  {
    const double largest =
      *std::max_element(laplacian.begin(), laplacian.end());
    for (const Exponents &term : exponents)
      {
        std::vector<std::pair<std::size_t, double>> entries;
        for (unsigned int d = 0; d < 3 && largest > 0; ++d)
          {
            Exponents higher = term;
            higher[d] += 2;
            if (const auto found =
                  std::find(exponents.begin(), exponents.end(), higher);
                found != exponents.end())
              entries.emplace_back(found - exponents.begin(),
                                   laplacian[d] / largest * higher[d] *
                                     (higher[d] - 1));
          }
        for (const auto &[i, first] : entries)
          for (const auto &[j, second] : entries)
            factor[i][j] += constraint_weight * first * second;
      }
  }

  PolynomialFit::Polynomial
  PolynomialFit::polynomial(const unsigned int degree) const
  {
    Polynomial result;
    for (std::size_t k = 0;
         k < exponents.size() && degree_of(exponents[k]) <= degree;
         ++k)
      {
        result.exponents.push_back(exponents[k]);
        result.coefficients.push_back(components[k]);
      }
    std::vector<double> &c = result.coefficients;
    for (std::size_t k = c.size(); k-- > 0;)
      {
        c[k] /= factor[k][k];
        for (std::size_t j = 0; j < k; ++j)
          c[j] -= factor[k][j] * c[k];
        c[k] /= std::pow(radius, degree_of(exponents[k]));
      }
    c[0] += shift;
    return result;
  }
} // namespace Interflux::internal::Scans
