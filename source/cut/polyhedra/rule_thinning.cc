#include <interflux/internal/cut/polyhedra/rule_thinning.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    using Sample = std::vector<std::pair<unsigned int, double>>;

    /// The first sample has this many points for each moment.
    constexpr std::size_t points_per_moment = 4;

    /// Products of Chebyshev polynomials on a box. They span the same space as
    /// the monomials, and are better conditioned.
    class ChebyshevProducts
    {
    public:
      ChebyshevProducts(const AlignedBox             &box,
                        const std::vector<Exponents> &exponents)
        : center(between(box.lower, box.upper, 0.5))
        , exponents(exponents)
      {
        for (unsigned int d = 0; d < 3; ++d)
          scales[d] =
            box.upper[d] > box.lower[d] ? 2 / (box.upper[d] - box.lower[d]) : 0;
        for (const Exponents &one : exponents)
          for (unsigned int d = 0; d < 3; ++d)
            lines[d].resize(
              std::max<std::size_t>({lines[d].size(), one[d] + 1, 2}), 1.);
      }

      void evaluate(const Coordinates &point, double *values)
      {
        fill_lines(point);
        for (const Exponents &one : exponents)
          *values++ = lines[0][one[0]] * lines[1][one[1]] * lines[2][one[2]];
      }

      /// The integrals of all products. They are taken from those of the whole
      /// tensor product, which are one product of two matrices.
      std::vector<double> integrals(const std::vector<Coordinates> &points,
                                    const std::vector<double>      &weights)
      {
        constexpr std::size_t batch = 512;
        Matrix                across, along,
          sums(lines[0].size() * lines[1].size(), lines[2].size());
        for (std::size_t first = 0; first < points.size(); first += batch)
          {
            across.reshape(std::min(batch, points.size() - first), sums.rows());
            along.reshape(across.rows(), sums.columns());
            for (std::size_t q = 0; q < across.rows(); ++q)
              {
                fill_lines(points[first + q]);
                double *entry = across[q];
                for (const double x : lines[0])
                  for (const double y : lines[1])
                    *entry++ = x * y;
                for (std::size_t k = 0; k < lines[2].size(); ++k)
                  along[q][k] = weights[first + q] * lines[2][k];
              }
            sums.add(1, transposed_product(across, along));
          }
        std::vector<double> result;
        result.reserve(exponents.size());
        for (const Exponents &one : exponents)
          result.push_back(sums[one[0] * lines[1].size() + one[1]][one[2]]);
        return result;
      }

    private:
      void fill_lines(const Coordinates &point)
      {
        for (unsigned int d = 0; d < 3; ++d)
          {
            std::vector<double> &line = lines[d];
            line[1]                   = (point[d] - center[d]) * scales[d];
            for (std::size_t k = 2; k < line.size(); ++k)
              line[k] = 2 * line[1] * line[k - 1] - line[k - 2];
          }
      }

      const Coordinates                  center;
      Coordinates                        scales{};
      const std::vector<Exponents>      &exponents;
      std::array<std::vector<double>, 3> lines;
    };

    /// About @p count points, one from each stretch of the list. A point's
    /// chance grows with the root of its weight, so that thin parts are not
    /// left out.
    Sample stratified_sample(const std::vector<double> &weights,
                             const std::size_t          count)
    {
      double total = 0;
      for (const double weight : weights)
        total += std::sqrt(weight);

      // The golden ratio keeps the choice out of step with the rules' own
      // order.
      const double golden = (std::sqrt(5.) - 1) / 2;
      Sample       sample;
      double       reached = 0, next = 0.5;
      for (unsigned int q = 0; q < weights.size(); ++q)
        {
          const double chance = std::min(
            1., std::sqrt(weights[q]) * static_cast<double>(count) / total);
          if ((reached += chance) < next)
            continue;
          sample.emplace_back(q, weights[q] / chance);
          const auto stretch = static_cast<double>(sample.size());
          next               = stretch + std::fmod(0.5 + golden * stretch, 1.);
        }
      return sample;
    }

    /// Change the weights of the @p sample until they give the @p moments of
    /// the functions with these @p values. False if they cannot stay positive.
    bool calibrate(const Matrix              &values,
                   const std::vector<double> &moments,
                   Sample                    &sample)
    {
      constexpr unsigned int most_steps   = 8;
      constexpr double       least_factor = 0.05;
      const std::size_t      n            = moments.size();
      Matrix                 rows(sample.size(), n), gram;
      std::vector<double>    factors, changes;
      for (unsigned int step = 0; step < most_steps; ++step)
        {
          factors = moments;
          for (std::size_t q = 0; q < sample.size(); ++q)
            {
              const double weight = sample[q].second, root = std::sqrt(weight);
              for (std::size_t i = 0; i < n; ++i)
                {
                  rows[q][i] = root * values[q][i];
                  factors[i] -= weight * values[q][i];
                }
            }
          // On a thin part some polynomials nearly vanish, and need no fit.
          gram.reset(n, n);
          add_gram(1, rows, gram);
          for (std::size_t i = 0; i < n; ++i)
            gram[i][i] += 1e-13 * moments[0];
          if (!cholesky(gram))
            return false;
          cholesky_solve(gram, factors.data());
          changes.assign(sample.size(), 0.);
          add_product(1, values, factors.data(), changes.data());

          for (std::size_t q = 0; q < sample.size(); ++q)
            sample[q].second *= std::max(least_factor, 1 + changes[q]);
          if (1 + *std::min_element(changes.begin(), changes.end()) >=
              least_factor)
            return true;
        }
      return false;
    }
  } // namespace

  std::vector<std::pair<unsigned int, double>>
  thinned_rule(const std::vector<Coordinates> &points,
               const std::vector<double>      &weights,
               const std::vector<Exponents>   &exponents)
  {
    const std::size_t   n = exponents.size();
    ChebyshevProducts   basis(AlignedBox::round(points), exponents);
    std::vector<double> moments;
    for (std::size_t count = points_per_moment * n; 2 * count < points.size();
         count *= 2)
      {
        if (moments.empty())
          moments = basis.integrals(points, weights);
        Sample sample = stratified_sample(weights, count);
        Matrix values(sample.size(), n);
        for (std::size_t q = 0; q < sample.size(); ++q)
          basis.evaluate(points[sample[q].first], values[q]);
        if (!calibrate(values, moments, sample))
          continue;

        double total = 0;
        for (const auto &entry : sample)
          total += entry.second;
        for (auto &entry : sample)
          entry.second *= moments[0] / total;
        return sample;
      }

    Sample all;
    for (unsigned int q = 0; q < points.size(); ++q)
      all.emplace_back(q, weights[q]);
    return all;
  }
} // namespace Interflux::internal
