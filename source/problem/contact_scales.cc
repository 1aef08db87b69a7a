#include <interflux/internal/base/dense.h>
#include <interflux/internal/problem/contact_scales.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  void FactorSums::add(const std::size_t contact,
                       const double      area,
                       const double      factor,
                       const double      size)
  {
    const std::array<double, 4> terms = {size * factor, size, factor, 1};
    for (unsigned int k = 0; k < terms.size() && std::isfinite(factor); ++k)
      values[4 * contact + k] += area * terms[k];
  }

  std::vector<double>
  fit_scales(const unsigned int                              n,
             const std::vector<std::array<unsigned int, 2>> &pairs,
             const FactorSums                               &sums)
  {
    // The small diagonal picks the solution whose scales have a geometric mean
    // of one.
    Matrix              laplacian(n, n);
    std::vector<double> logarithms(n);
    for (unsigned int m = 0; m < n; ++m)
      laplacian[m][m] = 1e-12;
    for (std::size_t k = 0; k < pairs.size(); ++k)
      if (const double *own = &sums.values[4 * k]; own[3] > 0)
        {
          const auto [a, b] = pairs[k];
          const double logarithm =
            std::log(own[0] > 0 ? own[0] / own[1] : own[2] / own[3]);
          laplacian[a][a] += 1;
          laplacian[b][b] += 1;
          laplacian[b][a] = laplacian[a][b] -= 1;
          logarithms[a] -= logarithm;
          logarithms[b] += logarithm;
        }
    cholesky(laplacian);
    cholesky_solve(laplacian, logarithms.data());
    for (double &entry : logarithms)
      entry = std::exp(entry);
    return logarithms;
  }

  std::vector<double> material_error_weights(const std::vector<double> &sizes,
                                             const std::vector<double> &scales)
  {
    double largest = 0, largest_scaled = 0;
    for (std::size_t m = 0; m < sizes.size(); ++m)
      {
        largest        = std::max(largest, sizes[m]);
        largest_scaled = std::max(largest_scaled, scales[m] * sizes[m]);
      }
    std::vector<double> weights(sizes.size(), 1.);
    for (std::size_t m = 0; m < sizes.size() && largest_scaled > 0; ++m)
      weights[m] = std::max(1., largest * scales[m] / largest_scaled);
    return weights;
  }
} // namespace Interflux::internal
