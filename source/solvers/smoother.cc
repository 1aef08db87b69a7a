#include <interflux/internal/base/threads.h>
#include <interflux/internal/solvers/smoother.h>

namespace Interflux::internal
{
  Smoother::Smoother(const MatrixFreeOperator        &matrix,
                     const MatrixFreeOperator::Region region,
                     Inverse                          inverse,
                     const unsigned int               steps,
                     const double                     range)
    : matrix(matrix)
    , region(region)
    , inverse(std::move(inverse))
    , steps(steps)
    , range(range)
    , update(matrix.unknowns.partitioner)
  {
    for (unsigned int i = 0; i < matrix.unknowns.n_owned(); ++i)
      if (matrix.unknowns.is_free(i) && matrix.regions_of(i) == region)
        {
          if (ranges.empty() || ranges.back().second != i ||
              i - ranges.back().first >= 1024)
            ranges.emplace_back(i, i);
          ++ranges.back().second;
        }
  }

  void Smoother::calibrate(const DistributedVector &noise,
                           const unsigned int       n_probes)
  {
    upper = 1.1 * largest_eigenvalue(noise, n_probes);
  }

  template <typename F>
  void Smoother::for_region(const F &f) const
  {
    for_ranges(
      ranges.size(), 1024, [&](const std::size_t begin, const std::size_t end) {
        for (std::size_t r = begin; r < end; ++r)
          for (unsigned int i = ranges[r].first; i < ranges[r].second; ++i)
            f(i);
      });
  }

  double Smoother::largest_eigenvalue(const DistributedVector &noise,
                                      const unsigned int       n_probes) const
  {
    // The Lanczos matrix of a few steps of conjugate gradients.
    DistributedVector residual(update.get_partitioner()),
      preconditioned(residual);
    update = noise;
    matrix.add_product(1, update, residual, region);

    std::vector<double> main, beside;
    double              product = 0, step = 0, first_product = 0;
    for (unsigned int k = 0; k < n_probes; ++k)
      {
        preconditioned = 0.;
        inverse(residual, preconditioned);
        const double next  = residual * preconditioned,
                     ratio = k == 0 ? 0 : next / product;
        first_product      = k == 0 ? next : first_product;
        if (!(next > 1e-16 * first_product))
          break;
        product = next;
        update.sadd(ratio, preconditioned);
        preconditioned = 0.;
        matrix.add_product(1, update, preconditioned, region);
        const double previous =
          std::exchange(step, product / (update * preconditioned));
        main.push_back(1 / step + (k == 0 ? 0 : ratio / previous));
        if (k > 0)
          beside.push_back(std::sqrt(ratio) / previous);
        residual.add(-step, preconditioned);
      }
    return main.empty() ? 0 : internal::largest_eigenvalue(main, beside);
  }

  void Smoother::smooth(DistributedVector &solution,
                        DistributedVector &residual) const
  {
    // The update is kept divided by its scale, which saves a vector.
    const double lower  = upper / range;
    const double center = (upper + lower) / 2, half_width = (upper - lower) / 2;
    double       rho = half_width / center, scale = 1 / center;
    double      *d = update.begin(), *x = solution.begin();
    for_region([&](const unsigned int i) { d[i] = 0; });
    for (unsigned int k = 0; k < steps && upper > 0; ++k)
      {
        inverse(residual, update);
        matrix.add_product(-scale, update, residual, region);
        const double next_rho   = 1 / (2 * center / half_width - rho),
                     next_scale = 2 * next_rho / half_width;
        const double keep       = next_rho * rho * scale / next_scale;
        for_region([=](const unsigned int i) {
          x[i] += scale * d[i];
          d[i] *= keep;
        });
        rho   = next_rho;
        scale = next_scale;
      }
  }
} // namespace Interflux::internal
