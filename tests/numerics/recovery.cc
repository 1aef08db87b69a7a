// The patches and the estimates, for nodal values that no solver has touched.

#include <interflux/internal/analysis/cell_errors.h>
#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/cut/features.h>
#include <interflux/internal/recovery/patch_ladder.h>

#include <gtest/gtest.h>

#include <complex>
#include <random>

#include "discretized.h"

namespace Interflux::tests
{
  namespace
  {
    using Complex = std::complex<double>;

    /// The recovery of u = Re f(x + iy) on a circle within one material.
    struct Recovered
    {
      Recovered(const std::function<Complex(Complex)> &f,
                const std::function<Complex(Complex)> &derivative,
                const unsigned int                     levels)
      {
        Problem<2> problem;
        problem.level_set = function<2>([](const Point<2> &x) {
          return x.distance({0.02, 0.01}) - 0.5;
        });
        const Discretized<2> model(problem, 2, levels);
        const Tube<2>        tube(model.grid, {});
        const Field<2>       u =
          model.space.field(model.interpolate([&](const Point<2> &x, Side) {
            return f({x[0], x[1]}).real();
          }));
        const auto error_of = [&](const RecoveredSolution<2> &solution) {
          double worst = 0, largest = 0;
          for (const auto &q : solution.interface_points())
            for (const Tensor<1, 2> &flux : q.flux)
              {
                const Complex exact =
                  -std::conj(derivative({q.point[0], q.point[1]}));
                worst =
                  std::max(worst, std::abs(Complex(flux[0], flux[1]) - exact));
                largest = std::max(largest, std::abs(exact));
              }
          return worst / largest;
        };
        const RecoveredSolution<2> fitted(
          u, model.space.pieces, tube, {model.grid, problem}, Recovery::tube);
        error     = error_of(fitted);
        raw_error = error_of(
          {u, model.space.pieces, tube, {model.grid, problem}, Recovery::none});
        estimate = estimate_flux_error(fitted,
                                       cell_errors(fitted),
                                       find_features(model.grid).edges)
                     .largest_local;
      }

      double error = 0, raw_error = 0, estimate = 0;
    };

    /// The real part of z^power.
    Recovered polynomial(const int power, const unsigned int levels)
    {
      return {
        [=](const Complex z) { return std::pow(z, power); },
        [=](const Complex z) { return double(power) * std::pow(z, power - 1); },
        levels};
    }

    /// A line source this far outside the circle.
    Recovered pole(const double distance, const unsigned int levels)
    {
      const Complex source =
        Complex(0.02, 0.01) + std::polar(0.5 + distance, 0.3);
      return {[=](const Complex z) { return std::log(z - source); },
              [=](const Complex z) { return 1. / (z - source); },
              levels};
    }

    /// A fit with the constant gradient @p slope.
    Patch<1> line(const double slope, const double radius, const double noise)
    {
      PatchBasis<1> basis;
      basis.inverse_scale[0] = 1;
      basis.degree           = 1;
      return {{basis, {0, slope}}, radius, noise, noise};
    }
  } // namespace

  /// The root mean square difference between a Gram matrix from moments and the
  /// sums of products, relative to its diagonal.
  template <int dim>
  double gram_error(const unsigned int                                degree,
                    const std::vector<typename PatchGram<dim>::Term> &terms)
  {
    PatchBasis<dim> basis;
    basis.degree = degree;
    for (unsigned int d = 0; d < dim; ++d)
      {
        basis.origin[d]        = 0.1 * d;
        basis.inverse_scale[d] = 1.2 - 0.3 * d;
      }
    std::mt19937                           random(1);
    std::uniform_real_distribution<double> uniform(-1, 1);
    std::vector<Point<dim>>                points(301);
    std::vector<double>                    weights;
    for (Point<dim> &point : points)
      {
        for (unsigned int d = 0; d < dim; ++d)
          point[d] = uniform(random);
        weights.push_back(1 + uniform(random));
      }

    PatchTable<dim> table;
    table.reset(basis, points, 2);
    for (const auto &term : terms)
      table.add_term(term.axes[0], term.axes[1], [&](const std::size_t q) {
        return term.factor * weights[q];
      });
    Matrix rows(basis.size(), points.size());
    table.write(rows, 0);

    const Matrix expected = outer_gram(rows),
                 found =
                   PatchGram<dim>().of_operator(terms, basis, points, weights);
    double sum = 0;
    for (std::size_t k = 0; k < rows.rows(); ++k)
      for (std::size_t l = 0; l < rows.rows(); ++l)
        if (const double error = std::abs(found[k][l] - expected[k][l]);
            error != 0)
          sum += error * error / (expected[k][k] * expected[l][l]);
    return std::sqrt(sum) / rows.rows();
  }

  TEST(PatchGram, EqualsTheSumsOfProducts)
  {
    for (const unsigned int degree : {1, 2, 9})
      {
        EXPECT_LT(gram_error<3>(degree, {{{-1, -1}, 1}}), 1e-13);
        EXPECT_LT(gram_error<3>(degree,
                                {{{0, 0}, -1},
                                 {{1, 1}, -2},
                                 {{2, 2}, -3},
                                 {{2, 0}, 0.5},
                                 {{-1, -1}, 0}}),
                  1e-13);
        EXPECT_LT(
          gram_error<2>(degree + 1, {{{0, 0}, -1}, {{1, 1}, -1}, {{1, -1}, 3}}),
          1e-13);
        EXPECT_LT(gram_error<2>(degree + 1,
                                {{{0, 0}, -1}, {{1, 1}, -1}, {{-1, -1}, 5}}),
                  1e-13);
      }
  }

  TEST(PatchFit, ReproducesWhatTheSpaceHolds)
  {
    EXPECT_LT(polynomial(2, 4).error, 1e-11);
  }

  TEST(PatchFit, SeesPastTheDegreeOfTheSpace)
  {
    const Recovered result = polynomial(6, 5);
    EXPECT_GT(result.raw_error, 0.01);
    EXPECT_LT(result.error, 7e-6);
  }

  TEST(PatchFit, ShrinksBesideASingularity)
  {
    // The source is three cells away, within the largest ball.
    const Recovered result = pole(0.1, 6);
    EXPECT_LT(result.error, 4e-4);
    EXPECT_LT(result.error, 0.03 * result.raw_error);
  }

  TEST(PatchLadder, StopsWhereNoiseExplainsTheChange)
  {
    PatchLadder<1> ladder({Point<1>()});
    ladder.add(line(3, 5, 0.001));
    EXPECT_TRUE(ladder.is_biased());
    ladder.add(line(1.1, 4, 0.002));
    EXPECT_TRUE(ladder.is_biased());
    ladder.add(line(1.001, 3, 0.004));
    EXPECT_TRUE(ladder.is_biased());
    ladder.add(line(0.999, 2, 0.008));
    EXPECT_FALSE(ladder.is_biased());
    // The biased fits must not show in the mean.
    EXPECT_NEAR(ladder.mean().polynomial.gradient({})[0], 1, 0.001);
  }

  TEST(Estimate, VanishesWithTheError)
  {
    EXPECT_LT(polynomial(2, 4).estimate, 1e-10);
  }

  TEST(Estimate, FollowsTheErrorBesideASingularity)
  {
    for (const double distance : {0.1, 0.14, 0.2})
      {
        const Recovered result = pole(distance, 6);
        EXPECT_GT(result.estimate, 0.7 * result.error) << distance;
        EXPECT_LT(result.estimate, 10 * result.error) << distance;
      }
  }
} // namespace Interflux::tests
