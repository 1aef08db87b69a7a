// Data that depend on t or u without being a Law themselves.

#include <interflux/problem/law.h>

#include <gtest/gtest.h>

#include "problems.h"

namespace Interflux::tests
{
  namespace
  {
    using State = Law<2>::State;

    /// The mean of u at the end, in an insulated square that starts from zero.
    double mean_after(const Problem<2> &problem, const double end)
    {
      dealii::Triangulation<2> grid;
      make_box(grid, 2);
      Settings settings;
      settings.time.end       = end;
      settings.time.tolerance = 1e-7;
      return InterfaceProblem<2>(grid, settings)
        .solve(problem)
        .materials.back()
        .mean_u.value();
    }

    /// A source in the manner of deal.II's step-26.
    struct Ramp : dealii::Function<2>
    {
      double value(const Point<2> &point,
                   unsigned int /*component*/) const override
      {
        return (1 + point[0]) * get_time();
      }
    };

    TEST(HiddenLaws, AFunctionIsToldTheTime)
    {
      Problem<2> problem;
      problem.outside.source = std::make_shared<Ramp>();
      EXPECT_NEAR(mean_after(problem, 3), 4.5, 1e-5);

      // The same object is read at t = 0 for the initial value.
      problem.outside.initial_value = problem.outside.source;
      EXPECT_NEAR(mean_after(problem, 3), 4.5, 1e-5);
    }

    TEST(HiddenLaws, AWrappedLawKeepsItsTime)
    {
      const Law<2>             ramp(Law<2>::on_t,
                        [](const State &state) { return state.t; });
      const FunctionPointer<2> inner = ramp;

      Problem<2> in_volume;
      in_volume.outside.source = function<2>(
        [inner](const Point<2> &point) { return 2 * inner->value(point); });
      EXPECT_NEAR(mean_after(in_volume, 3), 9, 2e-5);

      // The perimeter is twice the area.
      Problem<2> on_wall;
      on_wall.boundary[0] = {
        BoundaryCondition<2>::flux,
        [ramp](const auto &...place) { return -ramp(place...); }};
      EXPECT_NEAR(mean_after(on_wall, 3), 9, 2e-5);

      // du/dt = t (1 - u) has the solution 1 - exp(-t²/2).
      Problem<2> nested;
      nested.outside.source = Law<2>(Law<2>::on_u, [inner](const State &state) {
        return inner->value(state.point) * (1 - state.u);
      });
      EXPECT_NEAR(mean_after(nested, 1), 1 - std::exp(-0.5), 1e-6);
    }

    TEST(HiddenLaws, AWrappedLawKeepsItsU)
    {
      const Law<2> cubic(Law<2>::on_u, [](const State &state) {
        return std::pow(state.u, 3) - 8;
      });
      Problem<2>   problem;
      problem.boundary[0] = {BoundaryCondition<2>::flux, std::cref(cubic)};
      problem.outside.initial_value = constant<2>(1);

      dealii::Triangulation<2> grid;
      make_box(grid, 2);
      EXPECT_NEAR(InterfaceProblem<2>(grid, Settings())
                    .solve(problem)
                    .materials.back()
                    .mean_u.value(),
                  2,
                  1e-9);
    }

    TEST(HiddenLaws, ALawThatTheSamplesMissIsRefused)
    {
      // The samples lie on a lattice, and the quadrature points do not.
      const FunctionPointer<2> ramp =
        Law<2>(Law<2>::on_t, [](const State &state) { return state.t; });
      Problem<2> problem;
      problem.outside.source = function<2>([ramp](const Point<2> &point) {
        return 16 * point[0] == std::round(16 * point[0]) ? 0 :
                                                            ramp->value(point);
      });
      EXPECT_THROW(mean_after(problem, 1), InputError);
    }

    TEST(HiddenLaws, OnlyASourceReadsTheGradient)
    {
      Problem<2> problem;
      problem.outside.conductivity =
        Law<2>(Law<2>::on_gradient,
               [](const State &state) { return 1 + state.gradient.norm(); });
      EXPECT_THROW(mean_after(problem, 1), InputError);
    }
  } // namespace
} // namespace Interflux::tests
