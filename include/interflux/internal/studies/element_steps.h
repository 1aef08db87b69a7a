#ifndef interflux_internal_studies_element_steps_h
#define interflux_internal_studies_element_steps_h

#include <interflux/internal/analysis/answer_list.h>
#include <interflux/internal/assembly/storage.h>
#include <interflux/internal/studies/fronts.h>
#include <interflux/internal/studies/time_integrator.h>

namespace Interflux::internal
{
  /// The equations of the time steps on one grid of finite elements.
  template <int dim>
  class ElementSteps : public TimeEquations<Field<dim>>
  {
  public:
    using Past = typename TimeEquations<Field<dim>>::Past;

    /// @p solver must hold the equation of set_start().
    ElementSteps(EquationSolver<dim>  &solver,
                 const Settings::Time &settings,
                 const DataWatch      &data);

    std::shared_ptr<const Field<dim>> initial_values() const override
    {
      return equation.rate.past[0];
    }

    Field<dim> combine(const std::vector<double> &factors,
                       const Past                &past) const override;

    Span span(const Field<dim> &u) const override
    {
      return solver.gauge().span(u);
    }

    double size_of(Field<dim> change) const override
    {
      return solver.gauge().error_size(std::move(change),
                                       solver.system->equation());
    }

    bool begin_step(const StepControl::Step &step,
                    double                   time,
                    const Past              &past,
                    double                   range) override;

    std::shared_ptr<const Field<dim>> solve(const Field<dim> &guess,
                                            double reduction) override;

    std::pair<std::shared_ptr<const Field<dim>>, NonlinearResult>
    iterate(const Field<dim>                        &prediction,
            const std::shared_ptr<const Field<dim>> &last,
            const NonlinearGoal                     &goal) override;

    double noise() const override
    {
      return fronts.noise(solver.system->equation());
    }

    void accept(const Field<dim> &u, Summary &summary) override;

    double carry_error(const StepControl::Step &step,
                       const Field<dim>        &u,
                       const Past              &past,
                       double                   reduction) override;

    /// The errors of the last solution, when fields are due.
    const StepErrors<dim> &errors() const
    {
      return *step_errors;
    }

  private:
    std::shared_ptr<const Field<dim>> solution() const;

    EquationSolver<dim>                      &solver;
    Equation<dim>                             equation;
    const bool                                has_varying_matrix;
    const std::shared_ptr<const Storage<dim>> storage;
    Fronts<dim>                               fronts;

    /// Those of the past values and of their errors; see Storage.
    Past contents, error_contents;

    std::shared_ptr<const Field<dim>> content; ///< Of the accepted solution.

    Field<dim> error; ///< The exact steps' u less the present one.
    std::optional<StepErrors<dim>> step_errors;
    decltype(Rate<dim>::windows)   windows; ///< Of the last step.

    double initial_energy  = 0;
    double step_noise      = 0; ///< The noise() of the accepted step.
    bool   has_same_matrix = false;
  };
} // namespace Interflux::internal

#endif
