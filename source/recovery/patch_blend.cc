#include <interflux/internal/recovery/patch_blend.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    using Gradients = std::vector<Tensor<1, dim>>;

    /// The root mean square of their difference.
    template <int dim>
    double distance(const Gradients<dim> &a, const Gradients<dim> &b)
    {
      double sum = 0;
      for (std::size_t q = 0; q < a.size(); ++q)
        sum += (a[q] - b[q]).norm_square();
      return std::sqrt(sum / static_cast<double>(a.size()));
    }

    /**
     * The rungs' weights, given the @p changes from each to the next. A single
     * step has no trend, and goes by the misfit, which grows with the radius
     * only by bias.
     */
    std::vector<double> rung_weights(const std::vector<double> &changes,
                                     const double               misfit_growth)
    {
      const std::size_t n   = changes.size();
      const double smallest = *std::min_element(changes.begin(), changes.end());
      std::vector<double> weights(n + 1);
      for (std::size_t k = 0; k < n; ++k)
        {
          // A lower power lets poor steps spoil the mean; a higher one
          // scatters.
          const double weight = std::pow(smallest / changes[k], 4);
          // The step's rung on the side of the smaller change is the better
          // one. When in doubt it is the larger, since noise falls more slowly
          // with the radius than bias grows.
          const std::size_t above = k > 0 ? k - 1 : k,
                            below = std::min(k + 1, n - 1);
          const double trend      = n == 1 ?
                                      0.25 * std::pow(misfit_growth, 4) :
                                      std::pow(changes[above] / changes[below],
                                          below - above == 1 ? 2 : 1);
          const double share      = 1 / (1 + 0.3 * trend);
          weights[k] += share * weight;
          weights[k + 1] += (1 - share) * weight;
        }
      const double total = std::accumulate(weights.begin(), weights.end(), 0.);
      for (double &weight : weights)
        weight /= total;
      return weights;
    }
  } // namespace

  template <int dim>
  Patch<dim> blend(const std::vector<Patch<dim>> &ladder,
                   const std::vector<Point<dim>> &points,
                   const double                   cell_size)
  {
    Patch<dim> result;
    result.basis = ladder[0].basis;
    std::vector<Gradients<dim>> gradients(ladder.size());
    for (std::size_t k = 0; k < ladder.size(); ++k)
      {
        result.basis.degree =
          std::max(result.basis.degree, ladder[k].basis.degree);
        for (const Point<dim> &point : points)
          gradients[k].push_back(ladder[k].gradient(point));
      }

    // Two fits can agree by chance, but are no better than their misfit allows.
    std::vector<double> changes;
    for (std::size_t k = 0; k + 1 < ladder.size(); ++k)
      changes.push_back(distance(gradients[k], gradients[k + 1]) +
                        ladder[k].misfit / (ladder[k].radius * cell_size) +
                        std::numeric_limits<double>::min());
    const std::vector<double> weights =
      rung_weights(changes,
                   ladder[0].misfit /
                     (ladder[1].misfit + std::numeric_limits<double>::min()));

    result.coefficients.resize(result.basis.size_up_to(result.basis.degree));
    Gradients<dim> mean(points.size());
    for (std::size_t k = 0; k < ladder.size(); ++k)
      {
        const std::vector<double> rung =
          result.basis.converted(ladder[k].basis, ladder[k].coefficients);
        for (std::size_t i = 0; i < rung.size(); ++i)
          result.coefficients[i] += weights[k] * rung[i];
        for (std::size_t q = 0; q < mean.size(); ++q)
          mean[q] += weights[k] * gradients[k][q];
        result.radius += weights[k] * ladder[k].radius;
        result.misfit += weights[k] * ladder[k].misfit;
      }
    for (std::size_t k = 0; k < ladder.size(); ++k)
      result.spread += weights[k] * distance(gradients[k], mean);
    // Two rungs cannot show that one of them is much the better.
    if (ladder.size() == 2)
      result.spread =
        std::max(result.spread, 0.4 * distance(gradients[0], gradients[1]));
    return result;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Patch<dim> blend(                                                   \
    const std::vector<Patch<dim>> &, const std::vector<Point<dim>> &, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
