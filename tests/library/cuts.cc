// The result must not depend on where the interface falls, or on how the same
// problem is written down.

#include <gtest/gtest.h>

#include <random>

#include "problems.h"

namespace Interflux::tests
{
  namespace
  {
    /**
     * The direct solver throws unless every Cholesky pivot is positive, so each
     * solve also shows that the matrix is positive definite.
     */
    template <int dim>
    void check_shifts(const unsigned int degree,
                      const unsigned int levels,
                      const double       contrast,
                      const unsigned int n_shifts,
                      const Solver       solver = Solver::direct)
    {
      const double                           h = 2. / (1U << levels);
      std::mt19937                           generator(2024 + degree);
      std::uniform_real_distribution<double> shift(-h / 2, h / 2);
      Inclusion<dim>                         inclusion;
      inclusion.inner    = contrast;
      inclusion.field[1] = 0.4;

      std::vector<double> errors;
      const auto          solve = [&] {
        errors.push_back(flux_error(solve_in_box(
          inclusion.problem(), of_degree(degree, solver), levels)));
      };
      for (const double depth : {1e-3, 1e-6, 1e-9, 1e-12, 0., -1e-12, -1e-6})
        {
          inclusion.radius = 0.5 + depth * h;
          solve();
        }
      for (unsigned int k = 0; k < n_shifts; ++k)
        {
          for (unsigned int d = 0; d < dim; ++d)
            inclusion.center[d] = shift(generator);
          solve();
        }
      std::sort(errors.begin(), errors.end());
      const double median = errors[errors.size() / 2];
      std::cout << dim << "D, degree " << degree << ", contrast " << contrast
                << ": median " << median << ", worst " << errors.back() / median
                << " times that\n";
      EXPECT_LE(errors.back(), 3 * median);
      EXPECT_LE(median, std::pow(4 * h, degree + 1));
    }

    Inclusion<2> off_center()
    {
      return {{0.07, -0.03}, 0.46, Point<2>(1, 0.4)};
    }

    void expect_same_errors(const Summary &a,
                            const Summary &b,
                            const bool     swapped = false)
    {
      EXPECT_EQ(a.dofs, b.dofs);
      EXPECT_NEAR(*a.errors->flux_inside /
                    *(swapped ? b.errors->flux_outside : b.errors->flux_inside),
                  1,
                  1e-4);
      EXPECT_NEAR(*a.errors->flux_outside /
                    *(swapped ? b.errors->flux_inside : b.errors->flux_outside),
                  1,
                  1e-4);
      EXPECT_NEAR(*a.estimated_flux_error / *b.estimated_flux_error, 1, 1e-4);
    }

    void check_invariance(const std::function<void(Inclusion<2> &)> &change,
                          const double                               size = 1,
                          const bool swapped = false)
    {
      Inclusion<2> changed = off_center();
      change(changed);
      for (const unsigned int degree : {1, 2})
        expect_same_errors(
          solve_in_box(off_center().problem(), of_degree(degree), 5),
          solve_in_box(changed.problem(), of_degree(degree), 5, size),
          swapped);
    }
  } // namespace

  TEST(AnyCut, ShiftsIn2D)
  {
    for (const unsigned int degree : {1, 2, 3, 4})
      for (const double contrast : {1e-6, 1e6})
        check_shifts<2>(degree, 5, contrast, 8);
  }

  TEST(AnyCut, ShiftsIn3D)
  {
    check_shifts<3>(1, 4, 1e3, 2);
  }

  // Takes a few minutes: run it with --gtest_also_run_disabled_tests.
  TEST(AnyCut, DISABLED_TwoHundredShifts)
  {
    for (const unsigned int degree : {1, 2, 3, 4})
      for (const double contrast : {1e-6, 10., 1e6})
        check_shifts<2>(degree, 5, contrast, 200);
  }

  TEST(AnyCut, DISABLED_ShiftsIn3DAtDegreeTwo)
  {
    check_shifts<3>(2, 4, 1e6, 40, Solver::multigrid);
  }

  TEST(AnyCut, SliversAlongAWholeFaceAreExact)
  {
    for (const unsigned int degree : {1, 4})
      for (const double depth : {1e-2, 1e-7, 1e-12, 0., -1e-12, -1e-7})
        {
          const double position = 0.25 + depth / 4;
          Problem<2>   problem;
          problem.level_set =
            function<2>([=](const Point<2> &x) { return x[0] - position; });
          problem.inside      = {constant<2>(1e4),
                                 {},
                                 {},
                                 function<2>([=](const Point<2> &x) {
                              return 1e-4 * (x[0] - position + x[1]);
                            }),
                                 {}};
          problem.outside     = {constant<2>(1),
                                 {},
                                 {},
                                 function<2>([=](const Point<2> &x) {
                               return x[0] - position + 1e-4 * x[1];
                             }),
                                 {}};
          problem.boundary[0] = {
            BoundaryCondition<2>::value,
            [=](const Point<2> &x, const Tensor<1, 2> &, const Side side) {
              return problem.material(side).exact_solution->value(x);
            }};
          const Summary summary =
            solve_in_box(problem, of_degree(degree, Solver::direct), 3);
          EXPECT_NEAR(summary.interface_measure, 2, 1e-10) << depth;
          EXPECT_LT(flux_error(summary), 1e-6) << depth;
        }
  }

  TEST(Invariance, SwappingTheSides)
  {
    check_invariance(
      [](Inclusion<2> &changed) { changed.level_set_scale = -1; }, 1, true);
  }

  TEST(Invariance, ScalingTheLevelSet)
  {
    for (const double scale : {1e-14, 1e9})
      check_invariance(
        [=](Inclusion<2> &changed) { changed.level_set_scale = scale; });
  }

  TEST(Invariance, ScalingTheConductivities)
  {
    check_invariance([](Inclusion<2> &changed) {
      changed.inner *= 3e-11;
      changed.outer *= 3e-11;
    });
  }

  TEST(Invariance, ScalingTheLengths)
  {
    for (const double size : {7e-7, 3e4})
      check_invariance(
        [=](Inclusion<2> &changed) {
          changed.center *= size;
          changed.radius *= size;
        },
        size);
  }

  TEST(Invariance, Mirroring)
  {
    check_invariance([](Inclusion<2> &changed) {
      changed.center[0] *= -1;
      changed.field[0] *= -1;
    });
  }
} // namespace Interflux::tests
