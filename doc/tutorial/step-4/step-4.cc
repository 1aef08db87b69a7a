// Step 4: a term of your own in the weak form.
// README.md in this folder has the introduction and the results.

#include <interflux/geometry/shapes.h>
#include <interflux/interface_problem.h>
#include <interflux/problem/law.h>

#include <deal.II/base/mpi.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

namespace Step4
{
  using namespace dealii;
  using Interflux::inside;
  using Interflux::outside;
  using Law = Interflux::Law<2>;

  // A coolant leaves a pipe, and seeps outwards through a porous sleeve into a
  // porous block. Its heat capacity times its velocity is b = flow x / |x|².
  constexpr double pipe_radius = 0.2, sleeve_radius = 0.55, flow = 2;
  constexpr double sleeve_conductivity = 1, block_conductivity = 4;

  // The weak form gains (b · grad u, v) on the left, and so the source gains
  // -b · grad u. A Law that is `on_gradient` may read the gradient of u, beside
  // the place and u itself. It is called at each quadrature point of whole and
  // of cut cells, and by the recovery, whose patches so fit the whole equation.
  double convection(const Law::State &state)
  {
    const Tensor<1, 2> velocity = flow * state.point / state.point.square();
    return -velocity * state.gradient;
  }

  // In each material u is a constant plus a multiple of r to the power flow /
  // β. These constants make u and its flux continuous, and u zero at the pipe.
  double exact_u(const double radius)
  {
    const auto rise = [](const double ratio, const double conductivity) {
      return std::pow(ratio, flow / conductivity);
    };
    return (radius < sleeve_radius ?
              rise(radius / sleeve_radius, sleeve_conductivity) :
              rise(radius / sleeve_radius, block_conductivity)) -
           rise(pipe_radius / sleeve_radius, sleeve_conductivity);
  }

  // The outward flux on both sides of the sleeve's surface.
  constexpr double exact_flux = -flow / sleeve_radius;

  Interflux::Problem<2> make_problem()
  {
    using Condition = Interflux::BoundaryCondition<2>;

    Interflux::Problem<2> problem;
    problem.level_set = Interflux::Shapes::ball(Point<2>(), sleeve_radius);
    problem.inside.conductivity  = Interflux::constant<2>(sleeve_conductivity);
    problem.outside.conductivity = Interflux::constant<2>(block_conductivity);
    problem.inside.source        = problem.outside.source =
      Law(Law::on_gradient, convection);

    Interflux::Material<2> pipe;
    pipe.conductivity = Interflux::constant<2>(0);
    problem.regions.push_back(
      {"pipe", Interflux::Shapes::ball(Point<2>(), pipe_radius), pipe});
    problem.skins["pipe"] = {Condition::value};
    problem.boundary[0]   = {Condition::value,
                             [](const Point<2> &point, const auto &...) {
                             return exact_u(point.norm());
                           }};
    return problem;
  }

  // The largest error of the recovered flux on the sleeve, relative to its
  // size.
  double flux_error(const Interflux::InterfaceProblem<2> &solver)
  {
    double error = 0;
    for (const auto &point : solver.solution().interface_points())
      if (solver.summary().interfaces[point.interface].outside == "outside")
        for (const Interflux::Side side : {inside, outside})
          error = std::max(
            error, (point.flux[side] / exact_flux - point.normal).norm());
    return error;
  }

  double run()
  {
    Triangulation<2> grid;
    GridGenerator::hyper_cube(grid, -1, 1);
    grid.refine_global(4);

    Interflux::Settings settings;
    settings.cycles = 3;
    Interflux::InterfaceProblem<2> solver(grid, settings);

    // The term is not in the matrix, so the library iterates as for any law of
    // u.
    std::printf("unknowns  iterations  flux error\n");
    solver.run(make_problem(), [&](const Interflux::Summary &summary) {
      std::printf("%8llu %11u %11.1e\n",
                  static_cast<unsigned long long>(summary.dofs),
                  summary.nonlinear_iterations,
                  flux_error(solver));
    });
    return flux_error(solver);
  }
} // namespace Step4

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return Step4::run() < 3e-6 ? 0 : 1;
}
