#ifndef interflux_interface_problem_h
#define interflux_interface_problem_h

#include <interflux/analysis/solution.h>
#include <interflux/analysis/summary.h>
#include <interflux/problem/exceptions.h>
#include <interflux/problem/problem.h>
#include <interflux/problem/settings.h>

#include <deal.II/dofs/dof_handler.h>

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
   * problem.boundary[0]         = {
   *   BoundaryCondition<2>::value,
   *   [](const Point<2> &x, const Tensor<1, 2> &, Side) { return x[0]; }};
   *
   * InterfaceProblem<2> solver(triangulation, Settings());
   * solver.solve(problem);
   * for (const auto &point : solver.solution().interface_points())
   *   heat += point.flux[inside] * point.normal * point.weight;
   * heat = Utilities::MPI::sum(heat, triangulation.get_communicator());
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

    /// Called after each time step. The second argument is null except at
    /// Settings::Time::outputs and at the end, and lasts for the call.
    using StepObserver =
      std::function<void(const Summary &, const Solution<dim> *)>;

    /**
     * Follow the time steps of later calls. A step's summary has the totals,
     * the means and the probes. With fields, it is complete. Each cycle starts
     * again from t = 0.
     */
    void watch_steps(const StepObserver &observer);

    /**
     * Solve once on the grid as it is. Every call cuts the cells anew, so the
     * interface may move between calls. The result lasts until the next call.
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
     * InputError, or returns the warnings. It discards the last solution.
     */
    std::vector<std::string> validate(const Problem<dim> &problem);

    /**
     * Recover the flux of a solution that you computed yourself, with an
     * FE_Immersed of Settings::degree on this grid. A distributed @p vector
     * must hold the locally relevant entries. The summary's totals are then
     * integrals of the recovered flux, and it has no boundary fluxes. @p
     * problem must have the level set and the conductivities that the element
     * had.
     */
    template <typename VectorType>
    const Summary &recover_flux(const Problem<dim>            &problem,
                                const dealii::DoFHandler<dim> &dof_handler,
                                const VectorType              &vector)
    {
      return recover(problem,
                     dof_handler,
                     [&](const dealii::types::global_dof_index i) -> double {
                       return vector(i);
                     });
    }

    /// The numbers of the last solve.
    const Summary &summary() const;

    /**
     * The fields of the last solve. With Settings::effective_conductivity
     * there is one solution for each @p direction of the mean gradient, and
     * with Settings::terminals one for each of those.
     */
    const Solution<dim> &solution(unsigned int direction = 0) const;

  private:
    const Summary &recover(
      const Problem<dim>                                           &problem,
      const dealii::DoFHandler<dim>                                &dof_handler,
      const std::function<double(dealii::types::global_dof_index)> &entry);

    class Implementation;
    std::unique_ptr<Implementation> implementation;
  };
} // namespace Interflux

#endif
