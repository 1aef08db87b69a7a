#ifndef interflux_internal_studies_time_integrator_h
#define interflux_internal_studies_time_integrator_h

#include <interflux/internal/studies/equation_solver.h>
#include <interflux/internal/studies/step_control.h>

#include <deque>

namespace Interflux::internal
{
  /// Takes the steps of a StepControl on one grid, and keeps the balance of
  /// energy. All functions are collective.
  template <int dim>
  class TimeIntegrator
  {
  public:
    /// @p solver must hold the equation of set_start().
    TimeIntegrator(EquationSolver<dim> &solver, const DataWatch &data);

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
      return *past.front();
    }

  private:
    /// How long layers take to reach the grid's resolution, and other scales of
    /// the materials.
    struct Scales
    {
      double earliest = 0, latest = 0;
      double least_range = 0; ///< Less than the data will make of u's.
    };

    static Scales find_scales(const Equation<dim> &equation,
                              const DataWatch     &data);

    /// False if the step has to be shorter.
    bool try_step(const StepControl::Step &step);
    void
    solve(const Field<dim> &prediction, bool has_same_matrix, bool is_output);
    void keep_balance(const StepControl::Step &step, Summary &summary);

    EquationSolver<dim> &solver;
    Equation<dim>        equation;
    const bool           is_nonlinear, has_varying_matrix;
    const Scales         scales;
    StepControl          control;

    /// The latest first.
    std::deque<std::shared_ptr<const Field<dim>>> past;
    std::deque<double>                            supplied = {0};

    /// The last step's prediction less its result. With equal steps it changes
    /// slowly.
    std::optional<Field<dim>> excess;

    Span                span;                   ///< Of u over all times so far.
    std::vector<double> initial_energy, stored; ///< By material.
    std::uint64_t       n_rows               = 0;
    unsigned int        nonlinear_iterations = 0;
    double              contraction          = 1; ///< For NonlinearGoal.
    std::string         failure; ///< Of the last step that had one.
  };
} // namespace Interflux::internal

#endif
