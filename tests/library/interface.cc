// The public interface, used as a program would use it.

#include <interflux/geometry/level_set_vector.h>

#include <deal.II/dofs/dof_tools.h>

#include <deal.II/fe/fe_q.h>

#include <deal.II/lac/la_parallel_vector.h>

#include <deal.II/numerics/vector_tools_interpolate.h>

#include <gtest/gtest.h>

#include "problems.h"

namespace Interflux::tests
{
  using DistributedGrid = dealii::parallel::distributed::Triangulation<2>;

  TEST(ParallelLibrary, FluxAtAnyPointFollowsAMovingInterface)
  {
    DistributedGrid grid(MPI_COMM_WORLD);
    make_box(grid, 5);
    InterfaceProblem<2> solver(grid, of_degree(3));
    for (const double x : {0., 0.21, -0.3})
      {
        const Inclusion<2> inclusion{{x, 0.1}, 0.45};
        solver.solve(inclusion.problem());

        // Each rank asks for other points, slightly off the interface.
        std::vector<Point<2>> points;
        for (unsigned int k = 0; k < 7; ++k)
          {
            const double angle =
              k +
              0.3 * dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
            points.push_back(inclusion.center +
                             0.46 * Point<2>(std::cos(angle), std::sin(angle)));
          }
        const auto found = solver.solution().at_interface(points);
        ASSERT_EQ(found.size(), points.size());
        for (std::size_t k = 0; k < points.size(); ++k)
          {
            const Tensor<1, 2> flux =
              -inclusion.inner * inclusion.inner_field() * inclusion.field;
            EXPECT_NEAR(found[k].point.distance(points[k]), 0.01, 1e-7);
            EXPECT_LT((found[k].flux[inside] - flux).norm(), 1e-3);
            EXPECT_NEAR(found[k].flux[outside] * found[k].normal,
                        flux * found[k].normal,
                        1e-3);
          }
      }
    EXPECT_THROW(solver.solution().at_interface({Point<2>(0.9, 0.9)}),
                 InputError);
  }

  TEST(ParallelLibrary, LevelSetVectorEqualsItsFormula)
  {
    DistributedGrid grid(MPI_COMM_WORLD);
    make_box(grid, 4);
    const dealii::FE_Q<2> element(2);
    dealii::DoFHandler<2> dof_handler(grid);
    dof_handler.distribute_dofs(element);
    dealii::LinearAlgebra::distributed::Vector<double> values(
      dof_handler.locally_owned_dofs(),
      dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
      MPI_COMM_WORLD);
    const auto level_set =
      std::make_shared<LevelSetVector<2>>(dof_handler, values);

    InterfaceProblem<2> solver(grid, of_degree(2));
    for (const double radius : {0.41, 0.63})
      {
        Problem<2>    problem = Inclusion<2>{{0.03, 0.}, radius}.problem();
        const Summary formula = solver.solve(problem);
        values.zero_out_ghost_values();
        dealii::VectorTools::interpolate(
          dof_handler, *problem.level_set, values);
        values.update_ghost_values();
        problem.level_set    = level_set;
        const Summary vector = solver.solve(problem);
        EXPECT_NEAR(
          vector.interface_measure, 2 * dealii::numbers::PI * radius, 1e-8);
        EXPECT_NEAR(flux_error(vector) / flux_error(formula), 1, 1e-3);
        EXPECT_THROW(solver.run(problem), InputError);
      }
  }

  TEST(ParallelLibrary, MultigridEqualsTheDirectSolverAtAnyContrast)
  {
    for (const unsigned int degree : {1, 2, 4})
      for (const double contrast : {1e-6, 1e6})
        {
          // The refined corner puts hanging nodes on the interface.
          DistributedGrid grid(MPI_COMM_WORLD);
          make_box(grid, 4);
          for (const auto &cell : grid.active_cell_iterators())
            if (cell->is_locally_owned() && cell->center()[0] > 0.1)
              cell->set_refine_flag();
          grid.execute_coarsening_and_refinement();

          Inclusion<2> inclusion{{0.01, 0.02}, 0.48};
          inclusion.inner = contrast;
          const Summary direct =
            InterfaceProblem<2>(grid, of_degree(degree, Solver::direct))
              .solve(inclusion.problem());
          const Summary multigrid =
            InterfaceProblem<2>(grid, of_degree(degree, Solver::multigrid))
              .solve(inclusion.problem());
          EXPECT_EQ(direct.iterations, 0U);
          EXPECT_GT(multigrid.iterations, 0U);
          EXPECT_LE(multigrid.iterations, 30U);
          EXPECT_NEAR(*multigrid.errors->flux_inside /
                        *direct.errors->flux_inside,
                      1,
                      0.01);
          EXPECT_NEAR(*multigrid.errors->flux_outside /
                        *direct.errors->flux_outside,
                      1,
                      0.01);
          EXPECT_LT(flux_error(direct), 5 * std::pow(0.2, degree + 1));
        }
  }

  TEST(ParallelLibrary, AFaultOnOneRankIsThrownOnAll)
  {
    DistributedGrid grid(MPI_COMM_WORLD);
    make_box(grid, 3);
    Problem<2> problem     = Inclusion<2>().problem();
    problem.outside.source = function<2>(
      [](const Point<2> &x) { return std::sqrt(1.7 - x[0] - x[1]); });
    try
      {
        InterfaceProblem<2>(grid, Settings()).solve(problem);
        ADD_FAILURE() << "A source that is not finite was accepted.";
      }
    catch (const InputError &error)
      {
        EXPECT_EQ(error.key(), "Outside/Source");
      }
  }

  TEST(ParallelLibrary, QuadratureIntegratesOverASide)
  {
    DistributedGrid grid(MPI_COMM_WORLD);
    make_box(grid, 4);
    const Inclusion<2>  inclusion{{0.03, 0.1}, 0.45};
    InterfaceProblem<2> solver(grid, of_degree(3));
    solver.solve(inclusion.problem());

    double area = 0, energy = 0;
    for (const auto &cell : grid.active_cell_iterators())
      if (cell->is_locally_owned() && solver.solution().has_side(cell, inside))
        {
          const auto rule = solver.solution().quadrature(cell, inside);
          const auto values =
            solver.solution().evaluate(cell, inside, rule.get_points());
          for (unsigned int q = 0; q < rule.size(); ++q)
            {
              area += rule.weight(q);
              energy += rule.weight(q) * values[q].flux.norm_square();
            }
        }
    const double disc = dealii::numbers::PI * 0.45 * 0.45,
                 flux = inclusion.inner * inclusion.inner_field();
    EXPECT_NEAR(dealii::Utilities::MPI::sum(area, MPI_COMM_WORLD), disc, 1e-8);
    EXPECT_NEAR(dealii::Utilities::MPI::sum(energy, MPI_COMM_WORLD),
                disc * flux * flux,
                1e-4);
  }

  TEST(ParallelLibrary, ASolutionRefusesAChangedGrid)
  {
    DistributedGrid grid(MPI_COMM_WORLD);
    make_box(grid, 3);
    InterfaceProblem<2> solver(grid, Settings());
    solver.solve(Inclusion<2>().problem());
    EXPECT_EQ(solver.solution().at_interface({Point<2>(0.5, 0)}).size(), 1U);
    grid.refine_global();
    EXPECT_THROW(solver.solution().at_interface({Point<2>(0.5, 0)}),
                 InputError);
  }

  TEST(Library, FailureToConvergeSaysWhatToTry)
  {
    Settings settings           = of_degree(2, Solver::multigrid);
    settings.maximum_iterations = 2;
    try
      {
        solve_in_box(Inclusion<2>().problem(), settings, 4);
        ADD_FAILURE() << "Two iterations cannot be enough.";
      }
    catch (const ComputationError &error)
      {
        EXPECT_NE(std::string(error.what()).find("Solver/Method"),
                  std::string::npos);
      }
  }
} // namespace Interflux::tests
