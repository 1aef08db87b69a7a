// Step 2: an interface that moves by the recovered flux.
// README.md in this folder has the introduction and the results.

#include <interflux/interface_problem.h>

#include <deal.II/base/mpi.h>

#include <deal.II/grid/grid_generator.h>

#include <deal.II/lac/vector.h>

#include <cstdio>

namespace Step2
{
  using namespace dealii;
  using Interflux::inside;
  using Interflux::outside;

  // A drop in a Hele-Shaw cell is fed evenly over its area, and pushes a
  // thicker fluid outward. u is the pressure, β the mobility, and the flux the
  // velocity. A round drop grows as R(t) = R(0) exp(feed t / 2).
  constexpr double feed = 2, first_radius = 0.3, last_time = 0.6;
  constexpr double inner_mobility = 3, outer_mobility = 1;
  const Point<2>   center(0.03, -0.02);

  double exact_radius(const double time)
  {
    return first_radius * std::exp(feed * time / 2);
  }

  // The front is r = R(angle), a Fourier series. Any dealii::Function is a
  // level set, so this class is all that the library needs to know of it.
  class Front : public Function<2>
  {
  public:
    static constexpr unsigned int n_modes = 9;

    explicit Front(Vector<double> coefficients)
      : coefficients(std::move(coefficients))
    {}

    // 1, cos a, sin a, cos 2a, sin 2a, ...
    static double mode(const unsigned int k, const double angle)
    {
      const unsigned int waves = (k + 1) / 2;
      return k % 2 == 1 || k == 0 ? std::cos(waves * angle) :
                                    std::sin(waves * angle);
    }

    double radius(const double angle) const
    {
      double sum = 0;
      for (unsigned int k = 0; k < n_modes; ++k)
        sum += coefficients[k] * mode(k, angle);
      return sum;
    }

    double value(const Point<2> &x, unsigned int /*component*/) const override
    {
      return x.distance(center) -
             radius(std::atan2(x[1] - center[1], x[0] - center[0]));
    }

  private:
    const Vector<double> coefficients;
  };

  class Drop
  {
  public:
    Drop(Triangulation<2> &grid, const Interflux::Recovery recovery)
      : solver(grid, settings_for(recovery))
    {
      problem.inside.conductivity  = Interflux::constant<2>(inner_mobility);
      problem.outside.conductivity = Interflux::constant<2>(outer_mobility);
      problem.inside.source        = Interflux::constant<2>(feed);
    }

    // Kutta's third-order scheme, so that the time steps hide nothing. Returns
    // the front's largest distance from the exact circle at the end.
    double run(const unsigned int n_steps)
    {
      const double   step = last_time / n_steps;
      Vector<double> front(Front::n_modes);
      front[0] = first_radius;
      for (unsigned int n = 0; n < n_steps; ++n)
        {
          const Vector<double> first = rate(front, n * step);
          Vector<double>       stage = front;
          stage.add(step / 2, first);
          const Vector<double> second = rate(stage, (n + 0.5) * step);
          stage                       = front;
          stage.add(-step, first, 2 * step, second);
          front.add(step / 6, rate(stage, (n + 1) * step));
          front.add(step / 6, first, 2 * step / 3, second);
        }

      double error = 0;
      for (unsigned int k = 0; k < n_markers; ++k)
        error = std::max(
          error,
          std::abs(Front(front).radius(angle_of(k)) - exact_radius(last_time)));
      return error;
    }

  private:
    static constexpr unsigned int n_markers = 64;

    static double angle_of(const unsigned int marker)
    {
      return 2 * numbers::PI * marker / n_markers;
    }

    static Interflux::Settings settings_for(const Interflux::Recovery recovery)
    {
      Interflux::Settings settings;
      settings.degree   = 1;
      settings.recovery = recovery;
      return settings;
    }

    // How fast the Fourier coefficients change. To move the interface, replace
    // the level set and solve again: every solve cuts the cells anew.
    Vector<double> rate(const Vector<double> &coefficients, const double time)
    {
      const auto front  = std::make_shared<Front>(coefficients);
      problem.level_set = front;

      // The boundary has the pressure that a round drop would cause.
      problem.boundary[0] = {
        Interflux::BoundaryCondition<2>::value,
        [time](const Point<2> &x, const Tensor<1, 2> &, Interflux::Side) {
          return -feed * std::pow(exact_radius(time), 2) /
                 (2 * outer_mobility) * std::log(x.distance(center));
        }};
      solver.solve(problem);

      std::vector<Point<2>> markers;
      for (unsigned int k = 0; k < n_markers; ++k)
        markers.push_back(
          center + front->radius(angle_of(k)) *
                     Point<2>(std::cos(angle_of(k)), std::sin(angle_of(k))));
      const auto fluxes = solver.solution().at_interface(markers);

      // The front moves along its normal with the outer fluid's velocity.
      Vector<double> result(Front::n_modes);
      for (unsigned int k = 0; k < n_markers; ++k)
        {
          const Tensor<1, 2> ray =
            (markers[k] - center) / markers[k].distance(center);
          const double speed = fluxes[k].flux[outside] * fluxes[k].normal /
                               (ray * fluxes[k].normal);
          for (unsigned int m = 0; m < Front::n_modes; ++m)
            result[m] += (m == 0 ? 1. : 2.) / n_markers * speed *
                         Front::mode(m, angle_of(k));
        }
      return result;
    }

    Interflux::Problem<2>          problem;
    Interflux::InterfaceProblem<2> solver;
  };
} // namespace Step2

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  dealii::Triangulation<2>                       grid;
  dealii::GridGenerator::hyper_cube(grid, -1, 1);
  grid.refine_global(4);

  std::printf("cells   raw flux  recovered\n");
  double raw = 0, recovered = 0;
  for (unsigned int cells = 32; cells <= 128; cells *= 2)
    {
      grid.refine_global();
      raw       = Step2::Drop(grid, Interflux::Recovery::none).run(12);
      recovered = Step2::Drop(grid, Interflux::Recovery::tube).run(12);
      std::printf("%5u %10.2e %10.2e\n", cells, raw, recovered);
    }

  // The front must be within h² of the circle, and gain a factor of ten.
  const double h = 2. / 128;
  return recovered < h * h && 10 * recovered < raw ? 0 : 1;
}
