// Step 3: a contact law of your own, in time.
// README.md in this folder has the introduction and the results.

#include <interflux/geometry/shapes.h>
#include <interflux/interface_problem.h>
#include <interflux/problem/law.h>

#include <deal.II/base/mpi.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

namespace Step3
{
  using namespace dealii;
  using Interflux::inside;
  using Interflux::outside;
  using Law = Interflux::Law<2>;

  // A heated rod in a cooled sleeve, in SI units.
  constexpr double rod_radius = 0.004, sleeve_radius = 0.01;
  constexpr double power = 2e8, sleeve_conductivity = 17, coolant = 560;

  // Heat crosses the gap between them through a gas, which conducts better as
  // it warms, and by radiation. Only values are needed: the library finds the
  // derivatives.
  double gap_flux(const double rod, const double sleeve)
  {
    const double gas = 4 * std::pow((rod + sleeve) / 2, 0.75);
    return gas * (rod - sleeve) +
           0.6 * 5.67e-8 * (std::pow(rod, 4) - std::pow(sleeve, 4));
  }

  // A Law says what it depends on, and goes wherever a function would.
  Interflux::Problem<2> make_problem()
  {
    Interflux::Problem<2> problem;
    problem.level_set      = Interflux::Shapes::ball(Point<2>(), rod_radius);
    problem.interface_flux = Law(Law::on_u, [](const Law::State &state) {
      return gap_flux(state.u_inside, state.u_outside);
    });

    problem.inside.conductivity  = Interflux::constant<2>(3);
    problem.inside.capacity      = Interflux::constant<2>(3e6);
    problem.inside.source        = Law(Law::on_t, [](const Law::State &state) {
      return power * (1 - std::exp(-state.t / 2));
    });
    problem.outside.conductivity = Interflux::constant<2>(sleeve_conductivity);
    problem.outside.capacity     = Interflux::constant<2>(2e6);

    problem.inside.initial_value = problem.outside.initial_value =
      Interflux::constant<2>(coolant);
    problem.boundary[0] = {Interflux::BoundaryCondition<2>::value,
                           [](const auto &...) { return coolant; }};
    return problem;
  }

  // In the end all the power crosses the gap. That gives the sleeve's inner
  // temperature, and then the law gives the rod's.
  double steady_rod_temperature()
  {
    const double flux   = power * rod_radius / 2;
    const double sleeve = coolant + flux * rod_radius / sleeve_conductivity *
                                      std::log(sleeve_radius / rod_radius);
    double low = sleeve, high = 10 * sleeve;
    while (high - low > 1e-9)
      (gap_flux((low + high) / 2, sleeve) < flux ? low : high) =
        (low + high) / 2;
    return low;
  }

  double run()
  {
    Triangulation<2> grid;
    GridGenerator::hyper_ball_balanced(grid, Point<2>(), sleeve_radius);
    grid.refine_global(3);

    Interflux::Settings settings;
    settings.time.end     = 200;
    settings.time.outputs = {2, 5, 10, 20, 50};
    Interflux::InterfaceProblem<2> solver(grid, settings);

    // Every step has the totals. Those at the outputs have the fields too.
    std::printf("       t        rod     sleeve   flow in W/m\n");
    double rod = 0;
    solver.watch_steps([&](const Interflux::Summary     &step,
                           const Interflux::Solution<2> *fields) {
      if (fields == nullptr)
        return;
      const auto gap = fields->at_interface({Point<2>(rod_radius, 0)})[0];
      rod            = gap.u[inside];
      std::printf("%8g %10.2f %10.2f %13.1f\n",
                  step.time->t,
                  rod,
                  gap.u[outside],
                  step.total_flux_inside);
    });
    solver.solve(make_problem());
    return rod;
  }
} // namespace Step3

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const double computed = Step3::run(), exact = Step3::steady_rod_temperature();
  std::printf("The steady rod has %.2f K at its surface.\n", exact);
  return std::abs(computed - exact) < 0.01 ? 0 : 1;
}
