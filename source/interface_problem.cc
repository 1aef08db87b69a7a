#include <interflux/geometry/level_set_vector.h>
#include <interflux/interface_problem.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/user_functions.h>
#include <interflux/internal/studies/simulation.h>

namespace Interflux
{
  using namespace internal;

  template <int dim>
  class InterfaceProblem<dim>::Implementation : public Simulation<dim>
  {
  public:
    Implementation(Triangulation<dim> &triangulation, const Settings &settings)
      : Simulation<dim>(triangulation, settings)
      , user_grid(triangulation)
      , end(settings.time.end)
    {}

    /// The problem with all that depends on t or u as a Law.
    Problem<dim> with_laws(const Problem<dim> &given) const
    {
      return with_hidden_laws(given, user_grid, end);
    }

  private:
    const Triangulation<dim> &user_grid;
    const double              end;
  };

  template <int dim>
  InterfaceProblem<dim>::InterfaceProblem(
    dealii::Triangulation<dim> &triangulation, const Settings &settings)
    : implementation(std::make_unique<Implementation>(triangulation, settings))
  {}

  template <int dim>
  InterfaceProblem<dim>::~InterfaceProblem() = default;

  template <int dim>
  void InterfaceProblem<dim>::watch_steps(const StepObserver &observer)
  {
    implementation->step_observer = observer;
  }

  template <int dim>
  const Summary &InterfaceProblem<dim>::solve(const Problem<dim> &problem)
  {
    const SerialBlas serial_blas;
    implementation->run_once(implementation->with_laws(problem));
    return summary();
  }

  template <int dim>
  bool InterfaceProblem<dim>::run(const Problem<dim> &problem,
                                  const Observer     &observer)
  {
    const Geometry<dim> geometry(problem, Materials<dim>(problem), true);
    for (unsigned int k = 0; k < geometry.n_level_sets(); ++k)
      if (dynamic_cast<const LevelSetVector<dim> *>(
            geometry.level_set(k).function.get()) != nullptr)
        throw InputError(geometry.level_set(k).key,
                         "run() changes the grid, which a LevelSetVector does "
                         "not survive. Call solve().");
    const SerialBlas serial_blas;
    return implementation->run(implementation->with_laws(problem), observer);
  }

  template <int dim>
  std::vector<std::string>
  InterfaceProblem<dim>::validate(const Problem<dim> &problem)
  {
    const SerialBlas serial_blas;
    return implementation->validate(implementation->with_laws(problem));
  }

  template <int dim>
  const Summary &InterfaceProblem<dim>::recover(
    const Problem<dim>                                           &problem,
    const dealii::DoFHandler<dim>                                &dof_handler,
    const std::function<double(dealii::types::global_dof_index)> &entry)
  {
    const SerialBlas serial_blas;
    implementation->adopt(
      implementation->with_laws(problem), dof_handler, entry);
    return summary();
  }

  template <int dim>
  const Summary &InterfaceProblem<dim>::summary() const
  {
    return implementation->summary();
  }

  template <int dim>
  const Solution<dim> &
  InterfaceProblem<dim>::solution(const unsigned int direction) const
  {
    return implementation->solution(direction);
  }

  template class InterfaceProblem<1>;
  template class InterfaceProblem<2>;
  template class InterfaceProblem<3>;
} // namespace Interflux
