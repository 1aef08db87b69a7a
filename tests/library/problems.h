#ifndef interflux_tests_library_problems_h
#define interflux_tests_library_problems_h

#include <interflux/interface_problem.h>

#include <deal.II/distributed/tria.h>

#include <deal.II/grid/grid_generator.h>

namespace Interflux::tests
{
  using dealii::Point;
  using dealii::Tensor;

  template <int dim>
  FunctionPointer<dim>
  function(const std::function<double(const Point<dim> &)> &f)
  {
    return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(f);
  }

  /// The box (-size, size)^dim with 2^levels cells across.
  template <int dim>
  void make_box(dealii::Triangulation<dim> &grid,
                const unsigned int          levels,
                const double                size = 1)
  {
    dealii::GridGenerator::hyper_cube(grid, -size, size);
    grid.refine_global(levels);
  }

  /// A round inclusion in a uniform field, whose solution is classical.
  template <int dim>
  struct Inclusion
  {
    Point<dim>     center;
    double         radius = 0.5;
    Tensor<1, dim> field  = Point<dim>::unit_vector(0);
    double         inner = 10, outer = 1; ///< The conductivities.
    double         level_set_scale = 1;   ///< Negative swaps the sides.

    /// The uniform gradient in the inclusion, over that far away.
    double inner_field() const
    {
      return dim * outer / (inner + (dim - 1) * outer);
    }

    Problem<dim> problem() const
    {
      const Inclusion     self = *this;
      const Material<dim> body{constant<dim>(inner),
                               {},
                               {},
                               function<dim>([self](const Point<dim> &x) {
                                 return self.inner_field() * self.field *
                                        (x - self.center);
                               }),
                               {}};
      const Material<dim> medium{
        constant<dim>(outer),
        {},
        {},
        function<dim>([self](const Point<dim> &x) {
          return self.field * (x - self.center) *
                 (1 + (self.inner_field() - 1) *
                        std::pow(self.radius / x.distance(self.center), dim));
        }),
        {}};

      Problem<dim> result;
      result.level_set   = function<dim>([self](const Point<dim> &x) {
        return self.level_set_scale *
               (x.distance_square(self.center) - self.radius * self.radius);
      });
      result.inside      = level_set_scale > 0 ? body : medium;
      result.outside     = level_set_scale > 0 ? medium : body;
      result.boundary[0] = {
        BoundaryCondition<dim>::value,
        [medium](const Point<dim> &x, const Tensor<1, dim> &, Side) {
          return medium.exact_solution->value(x);
        }};
      return result;
    }
  };

  inline Settings of_degree(const unsigned int degree,
                            const Solver       solver = Solver::automatic)
  {
    Settings settings;
    settings.degree = degree;
    settings.solver = solver;
    return settings;
  }

  inline double flux_error(const Summary &summary)
  {
    return std::max(summary.errors.value().flux_inside.value(),
                    summary.errors.value().flux_outside.value());
  }

  template <int dim>
  Summary solve_in_box(const Problem<dim> &problem,
                       const Settings     &settings,
                       const unsigned int  levels,
                       const double        size = 1)
  {
    dealii::Triangulation<dim> grid;
    make_box(grid, levels, size);
    return InterfaceProblem<dim>(grid, settings).solve(problem);
  }
} // namespace Interflux::tests

#endif
