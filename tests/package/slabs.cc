// Heat flows through two slabs in series. The program fails unless the flux on
// both sides of the interface is the exact one.
// It is written against the first release and stays as it is, since every later
// release must build and run it.

#include <interflux/interface_problem.h>

#include <deal.II/base/mpi.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>

#include <cmath>
#include <iostream>

int main(int argc, char **argv)
{
  using namespace dealii;
  using namespace Interflux;
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv);

  Triangulation<2> grid;
  GridGenerator::hyper_cube(grid, 0, 1, true);
  grid.refine_global(3);

  Problem<2> problem;
  problem.level_set = std::make_shared<ScalarFunctionFromFunctionObject<2>>(
    [](const Point<2> &point) { return point[0] - 0.3; });
  problem.inside.conductivity  = constant<2>(2);
  problem.outside.conductivity = constant<2>(50);
  for (const types::boundary_id face : {0, 1})
    problem.boundary[face] = {
      BoundaryCondition<2>::value,
      [](const Point<2> &point, const auto &, Side) { return 1 - point[0]; }};

  InterfaceProblem<2> solver(grid, Settings());
  const Summary      &summary = solver.solve(problem);

  const double exact = 1 / (0.3 / 2 + 0.7 / 50);
  const double error = std::abs(summary.total_flux_inside - exact) +
                       std::abs(summary.total_flux_outside - exact);
  std::cout << "flux " << summary.total_flux_inside << ", error " << error
            << '\n';
  return error < 1e-7 * exact ? 0 : 1;
}
