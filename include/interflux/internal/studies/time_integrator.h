#ifndef interflux_internal_studies_time_integrator_h
#define interflux_internal_studies_time_integrator_h

#include <interflux/internal/analysis/answer_list.h>
#include <interflux/internal/assembly/storage.h>
#include <interflux/internal/studies/equation_solver.h>
#include <interflux/internal/studies/fronts.h>
#include <interflux/internal/studies/step_control.h>

#include <deque>

namespace Interflux::internal
{
  /**
   * Takes the steps of a StepControl on one grid, and keeps the balance of
   * energy. All functions are collective.
   *
   * The error that the steps have left obeys the steps' own linear equation,
   * with the defect of their formula as its source. So one more rough solve in
   * each step carries it along, with its sign.
   */
  template <int dim>
  class TimeIntegrator
  {
  public:
    /// @p solver must hold the equation of set_start().
    TimeIntegrator(EquationSolver<dim>  &solver,
                   const Settings::Time &settings,
                   const DataWatch      &data);

    bool is_finished() const
    {
      return control.is_finished();
    }

    /**
     * Step to the next row of the history, and fill in its totals and
     * Summary::time. Returns whether fields are due. Throws ComputationError
     * where the solution cannot be continued.
     */
    bool advance(Summary &summary);

    /// The present solution.
    const Field<dim> &field() const
    {
      return *past.front().u;
    }

    /// Its errors, when fields are due.
    const StepErrors<dim> &errors() const
    {
      return *step_errors;
    }

  private:
    /// How long layers take to reach the grid's resolution, and other scales of
    /// the materials.
    struct Scales
    {
      double earliest = 0, latest = 0;
      double least_range = 0; ///< Less than the data will make of u's.
    };

    /// What is kept of a step.
    struct Level
    {
      std::shared_ptr<const Field<dim>> u;
      Field<dim> content, error_content; ///< See Storage.
      double     supplied = 0;           ///< The energy since t = 0.
    };

    static Scales find_scales(const Equation<dim> &equation,
                              const DataWatch     &data);

    /// The sum of one @p member of the past levels with some @p factors.
    template <typename Member>
    Field<dim> combine(const std::vector<double> &factors,
                       const Member              &member) const;

    /// The new solution. Null if the step has to be shorter.
    std::shared_ptr<const Field<dim>> try_step(const StepControl::Step &step);
    void                              solve(const Field<dim>        &prediction,
                                            bool                     has_same_matrix,
                                            const StepControl::Step &step);
    void
    keep_balance(const StepControl::Step &step, Level &level, Summary &summary);
    void
    carry_error(const StepControl::Step &step, Level &level, Summary &summary);

    EquationSolver<dim>                      &solver;
    Equation<dim>                             equation;
    const bool                                is_nonlinear, has_varying_matrix;
    const Scales                              scales;
    const std::shared_ptr<const Storage<dim>> storage;
    StepControl                               control;
    Fronts<dim>                               fronts;

    std::deque<Level> past;  ///< The latest first.
    Field<dim>        error; ///< The exact steps' u less the present one.
    std::optional<StepErrors<dim>> step_errors;
    decltype(Rate<dim>::windows)   windows; ///< Of the last step.

    /// The last step's prediction less its result. With equal steps it changes
    /// slowly.
    std::optional<Field<dim>> excess;

    Span   initial_span, span; ///< Of u at t = 0, and over all times so far.
    double extent = 0,
           noise  = 0; ///< Of the last step; see StepControl::Outcome.
    double        initial_energy       = 0;
    std::uint64_t n_rows               = 0;
    unsigned int  nonlinear_iterations = 0;
    double        contraction          = 1; ///< For NonlinearGoal.
    std::string   failure;                  ///< Of the last step that had one.
  };
} // namespace Interflux::internal

#endif
