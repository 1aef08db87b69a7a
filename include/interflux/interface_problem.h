#ifndef interflux_interface_problem_h
#define interflux_interface_problem_h

#include <interflux/analysis/solution.h>
#include <interflux/analysis/summary.h>
#include <interflux/problem/exceptions.h>
#include <interflux/problem/problem.h>
#include <interflux/problem/settings.h>

namespace Interflux
{
  /**
   * Solves a Problem on a grid that need not follow the interface, and
   * recovers the flux on both sides.
   *
   * @code
   * Problem<2> problem;
   * problem.level_set           = std::make_shared<MyCircle>();
   * problem.inside.conductivity = constant<2>(100.);
   * problem.boundary[0]         = {BoundaryCondition<2>::value, my_values};
   *
   * InterfaceProblem<2> solver(triangulation, Settings());
   * solver.solve(problem);
   * for (const auto &point : solver.solution().interface_points())
   *   heat += point.flux[inside] * point.normal * point.weight;
   * @endcode
   *
   * The grid is a dealii::Triangulation or a
   * dealii::parallel::distributed::Triangulation of lines, quadrilaterals or
   * hexahedra. MPI must be initialised, and all functions are collective.
   */
  template <int dim>
  class InterfaceProblem
  {
  public:
    /// Called after each cycle, while solution() holds that cycle's fields.
    using Observer = std::function<void(const Summary &)>;

    /// @p triangulation must outlive this object.
    InterfaceProblem(dealii::Triangulation<dim> &triangulation,
                     const Settings             &settings);

    ~InterfaceProblem();

    /**
     * Solve once on the grid as it is. Every call cuts the cells anew, so the
     * interface may move between calls.
     */
    const Summary &solve(const Problem<dim> &problem);

    /**
     * Refine the grid at the interface and at small features, then solve and
     * refine for Settings::cycles or until Settings::tolerance is met.
     *
     * @return False if the tolerance was missed. The last cycle's warnings
     * then say why.
     */
    bool run(const Problem<dim> &problem, const Observer &observer = {});

    /**
     * Make the checks that need no solve, on the grid as it is. Throws
     * InputError, or returns the warnings.
     */
    std::vector<std::string> validate(const Problem<dim> &problem);

    /// The numbers of the last solve.
    const Summary &summary() const;

    /**
     * The fields of the last solve. With Settings::effective_conductivity
     * there is one solution for each @p direction of the mean gradient.
     */
    const Solution<dim> &solution(unsigned int direction = 0) const;

  private:
    class Implementation;
    std::unique_ptr<Implementation> implementation;
  };
} // namespace Interflux

#endif
