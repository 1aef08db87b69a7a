// The assembled form and the solvers, against fields whose energy is known.

#include <gtest/gtest.h>

#include "discretized.h"

namespace Interflux::tests
{
  namespace
  {
    /// The areas of two_layers(), and the length of its interface.
    constexpr double inside_area = 2.2, outside_area = 1.8;
    const double     length = std::sqrt(5.);

    Problem<2> fixed_layers()
    {
      Problem<2> problem  = two_layers();
      problem.boundary[0] = {BoundaryCondition<2>::value,
                             [](const Point<2> &x,
                                const Tensor<1, 2> &,
                                const Side side) { return kinked(x, side); }};
      return problem;
    }

    /// Without prescribed values, whose terms would add to the energy.
    double energy(const Problem<2>  &problem,
                  const unsigned int degree,
                  const Sided<2>    &u,
                  const Sided<2>    &v)
    {
      const Discretized<2>     model(problem, degree, 3);
      const MatrixFreeOperator matrix(model.system.matrices(),
                                      model.system.unknowns());
      DistributedVector        product(model.system.unknowns().partitioner);
      matrix.add_local_product(1, model.interpolate(u), product);
      return product * model.interpolate(v);
    }

    /// The two layers with a reaction of 3 inside, which fixes the level of u.
    Problem<2> absorbing_layers()
    {
      Problem<2> problem      = two_layers();
      problem.inside.reaction = constant<2>(3);
      return problem;
    }

    template <int dim>
    unsigned int iterations(const unsigned int degree,
                            const unsigned int levels,
                            const double       contrast)
    {
      Inclusion<dim> inclusion;
      inclusion.center[0] = 0.03;
      inclusion.inner     = contrast;
      const Discretized<dim> model(inclusion.problem(), degree, levels, true);
      const Settings         settings = of_degree(degree, Solver::multigrid);
      DistributedVector      u        = model.system.lift();
      u.update_ghost_values();
      return SystemSolver<dim>(model.system, settings).solve(u);
    }
  } // namespace

  TEST(Assembly, GivesTheEnergyOfAContinuousField)
  {
    // The integral of (x + y / 2 - 0.1)^2 over the inside.
    const double square = (std::pow(1.6, 4) - std::pow(0.6, 4)) / 6;
    const double exact =
      1.25 * (5 * 4 * inside_area + 2 * 25 * outside_area) + 3 * 4 * square;
    for (unsigned int degree = 1; degree <= 4; ++degree)
      EXPECT_NEAR(
        energy(absorbing_layers(), degree, kinked, kinked) / exact, 1, 4e-12);
  }

  TEST(Assembly, IsSymmetricAndWeighsAJumpByTheFlux)
  {
    // Against a step outside, only the flux through the interface is left.
    const Sided<2> step = [](const Point<2> &, const Side side) {
      return side == outside ? 1. : 0.;
    };
    const double exact = 10 * std::sqrt(1.25) * length;
    EXPECT_NEAR(energy(absorbing_layers(), 2, kinked, step) / exact, 1, 2e-9);
    EXPECT_NEAR(energy(absorbing_layers(), 2, step, kinked) / exact, 1, 2e-9);
  }

  TEST(Assembly, IntegratesEachSidesSource)
  {
    Problem<2> problem     = absorbing_layers();
    problem.inside.source  = constant<2>(7);
    problem.outside.source = constant<2>(-1);
    const Discretized<2> model(problem, 2, 3);
    EXPECT_NEAR(model.system.sources()[inside], 7 * inside_area, 1.3e-10);
    EXPECT_NEAR(model.system.sources()[outside], -outside_area, 2e-11);
  }

  TEST(Solvers, FindASolutionThatLiesInTheSpace)
  {
    for (const Solver method : {Solver::direct, Solver::multigrid})
      for (const bool hanging : {false, true})
        {
          const Discretized<2> model(fixed_layers(), 2, 3, hanging);
          Settings             settings = of_degree(2, method);
          settings.solver_tolerance     = 1e-13;
          DistributedVector u           = model.system.lift();
          SystemSolver<2>(model.system, settings).solve(u);
          // Some unknowns serve only hanging nodes, which show their values.
          const Unknowns &unknowns = model.system.unknowns();
          unknowns.complete(u);
          const DistributedVector exact = model.interpolate(kinked);
          double                  error = 0;
          for (const Part part : model.grid.owned_parts())
            for (unsigned int k = 0; k < unknowns.nodes.per_cell; ++k)
              error = std::max(error,
                               std::abs(u[unknowns.of(part)[k]] -
                                        exact[unknowns.of(part)[k]]));
          EXPECT_LT(error, 3e-8);
        }
  }

  TEST(Solvers, CopeWithHangingNodesOnTheInterface)
  {
    for (const double contrast : {1e-4, 1e4})
      {
        EXPECT_LE(iterations<2>(4, 4, contrast), 22U);
        EXPECT_LE(iterations<3>(2, 3, contrast), 16U);
      }
  }

  TEST(Solvers, SayWhenTheyRunOutOfIterations)
  {
    const Discretized<2> model(fixed_layers(), 2, 3);
    Settings             settings = of_degree(2, Solver::multigrid);
    settings.maximum_iterations   = 2;
    DistributedVector u           = model.system.lift();
    EXPECT_THROW(SystemSolver<2>(model.system, settings).solve(u),
                 ComputationError);
  }
} // namespace Interflux::tests
