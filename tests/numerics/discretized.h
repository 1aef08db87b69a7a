#ifndef interflux_tests_numerics_discretized_h
#define interflux_tests_numerics_discretized_h

#include <interflux/internal/solvers/system_solver.h>

#include "../library/problems.h"

namespace Interflux::tests
{
  using namespace internal;

  /// A function with a formula for each side.
  template <int dim>
  using Sided = std::function<double(const Point<dim> &, Side)>;

  /// A problem in the doubled space, up to its linear system.
  template <int dim>
  struct Discretized
  {
    /// With @p hanging, the half x > 0 is one level finer.
    Discretized(const Problem<dim> &problem,
                const unsigned int  degree,
                const unsigned int  levels,
                const bool          hanging = false)
      : problem(problem)
      , grid(make_grid(levels, hanging), problem, {degree})
      , space(grid, Space::doubled, problem)
      , system(space, {grid, problem})
    {}

    DistributedVector interpolate(const Sided<dim> &function) const
    {
      DistributedVector values(system.unknowns().partitioner);
      for (const Part part : grid.owned_parts())
        for (unsigned int i = 0; i < space.basis.size; ++i)
          values.local_element(system.unknowns().of(part)[i]) =
            function(grid.shape_of(part).point(space.basis.nodes.point(i)),
                     Side(grid.material_of(part)));
      return values;
    }

    const Triangulation<dim> &make_grid(const unsigned int levels,
                                        const bool         hanging)
    {
      make_box(box, levels);
      for (const auto &cell : box.active_cell_iterators())
        if (hanging && cell->center()[0] > 0)
          cell->set_refine_flag();
      box.execute_coarsening_and_refinement();
      return box;
    }

    const Problem<dim>       problem;
    Triangulation<dim>       box;
    const CutGrid<dim>       grid;
    const FunctionSpace<dim> space;
    const LinearSystem<dim>  system;
  };

  /// Conductivities 5 and 2 on either side of the line x + y / 2 = 0.1.
  inline Problem<2> two_layers()
  {
    Problem<2> problem;
    problem.level_set =
      function<2>([](const Point<2> &x) { return x[0] + x[1] / 2 - 0.1; });
    problem.inside.conductivity  = constant<2>(5);
    problem.outside.conductivity = constant<2>(2);
    return problem;
  }

  /// It solves two_layers(), with the flux -10 (1, 0.5) on both sides.
  inline double kinked(const Point<2> &x, const Side side)
  {
    return (x[0] + x[1] / 2 - 0.1) * (side == inside ? 2 : 5);
  }
} // namespace Interflux::tests

#endif
