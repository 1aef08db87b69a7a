#ifndef interflux_internal_studies_simulation_h
#define interflux_internal_studies_simulation_h

#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/cut/features.h>
#include <interflux/internal/studies/answer_watch.h>
#include <interflux/internal/studies/data_watch.h>
#include <interflux/internal/studies/derivatives/sensitivities.h>
#include <interflux/internal/studies/equation_solver.h>
#include <interflux/internal/studies/load_cases.h>
#include <interflux/internal/studies/narrow_data.h>
#include <interflux/internal/studies/phase_clock.h>
#include <interflux/internal/studies/refinement.h>

namespace Interflux::internal
{
  /**
   * The steps from a Problem to its Summary, named and laid out like those of a
   * deal.II tutorial program. Start reading at run(). InterfaceProblem is this
   * class behind an installed header. All functions are collective.
   */
  template <int dim>
  class Simulation
  {
  public:
    using Observer = std::function<void(const Summary &)>;

    Simulation(Triangulation<dim> &triangulation, Settings settings);

    /// Solve and refine. False if the tolerance was missed.
    bool run(const Problem<dim> &given, const Observer &observer);

    /// Solve on the grid as it is.
    void run_once(const Problem<dim> &given);

    /// Assemble, for the checks that this makes, and return the warnings.
    std::vector<std::string> validate(const Problem<dim> &given);

    /// Recover the flux of a u that a user's FE_Immersed describes, and analyse
    /// it.
    void adopt(const Problem<dim>    &given,
               const DoFHandler<dim> &dof_handler,
               const std::function<double(types::global_dof_index)> &entry);

    /// Of the last cycle. Both throw if there is none.
    const Summary       &summary() const;
    const Solution<dim> &solution(unsigned int label) const;

    /// The formulas behind the problem's data, if it has any. run() makes the
    /// grid resolve them.
    const FormulaData *data = nullptr;

    /// If set, the fields that the step observer gets last as long as their
    /// cycle.
    bool keeps_outputs = false;

    /// If set, it gets the last grid of a steady problem before the observer
    /// does, while the matrix is still there.
    std::function<void(const SolvedGrid<dim> &)> last_grid_observer;

    /// See InterfaceProblem::watch_steps().
    std::function<void(const Summary &, const Solution<dim> *)> step_observer;

  private:
    /// Forget the last solve, and cut the grid as it is.
    void start(const Problem<dim> &given, Space kind);

    void       make_grid();
    void       setup_system();
    void       assemble_system(unsigned int load_case);
    Field<dim> solve(unsigned int load_case);
    void       evaluate(unsigned int load_case, Field<dim> u);
    void
    recover_flux(unsigned int load_case, Field<dim> u, Equation<dim> equation);
    /// In time, there is also the error that the steps have left in u.
    void estimate_error(const Field<dim> *of_steps = nullptr);

    /// Fill in the extremes of @p u among its @p totals, and the errors of its
    /// answers.
    void judge_answers(unsigned int           load_case,
                       const Field<dim>      &u,
                       const Equation<dim>   &equation,
                       Summary               &totals,
                       const StepErrors<dim> *steps = nullptr);

    /// In place of the last five, for a problem in time.
    void solve_in_time();

    /// Raise a tolerance that is only an aim, if a front of latent heat would
    /// miss it. Note the materials that hold one.
    void allow_for_fronts(const StepErrors<dim> &steps);

    /// Lower the tolerance of the time steps if the answers need that. False if
    /// they do not, or it cannot help.
    bool tighten_steps(bool will_refine);

    /// Make the grid resolve the `data` at some @p times. False if it did
    /// so already, or cannot.
    bool resolve_data(const std::vector<double> &times);

    /// Report the initial values as fields.
    void output_initial_values(const Field<dim> &u);

    /// The probes of a time step, with only as much recovery as they need.
    std::vector<Probe> read_step_probes(const Field<dim> &u);

    /// What the time steps leave of the tolerance for the grid.
    double grid_tolerance() const;
    void   output_results(std::optional<std::string> obstacle,
                          const Observer            &observer);
    /// Refine and cut anew. False if the plan is empty.
    bool refine_grid(const RefinementPlan<dim> &plan);

    /// The steps from setup_system() to evaluate(), or all steps in time.
    void solve_on_this_grid();
    /// The steps that remain of a steady problem.
    void recover_on_this_grid();

    /// The way to the next grid, and the obstacle in it if there is one. Empty
    /// if the tolerance is met.
    struct Advance
    {
      RefinementPlan<dim>        plan;
      std::optional<std::string> obstacle;
    };
    std::optional<Advance> advance_for_answers() const;
    std::optional<Advance> advance_for_flux(ToleranceWatch<dim> &watch) const;
    /// The derivative of a peak loses a digit of the flux, which a smooth
    /// problem in 2D can afford to make up for. That is tried for as long as it
    /// helps.
    std::optional<Advance> advance_for_slopes();
    /// The peaks in the zone round the edges, which the flux error leaves out.
    std::optional<Advance> advance_for_peaks(ToleranceWatch<dim> &watch) const;

    /// The interfaces whose flux the tolerance is not for. That would take more
    /// cells than it is worth along edges in 3D, beside a front of latent heat,
    /// and under a thin layer of the data.
    std::vector<bool> interfaces_left_out() const;

    /// Whether the tolerance is for the flux anywhere.
    bool aims_at_flux() const;
    void cut_grid();
    void make_tube();
    void warn(const std::vector<std::string> &warnings);

    Triangulation<dim>      &triangulation;
    Settings                 settings;
    const double             given_tolerance; ///< Before allow_for_fronts().
    PhaseClock               clock;
    Problem<dim>             problem;
    bool                     is_nonlinear = false;
    std::optional<DataWatch> data_watch; ///< Only in time.
    Settings::Time time_settings; ///< With the tolerance that the answers need.
    std::vector<double> data_times; ///< At which the grid resolves the `data`.
    Space               space_kind = Space::automatic;
    std::unique_ptr<const CutGrid<dim>> grid;
    CutMemory<dim>                      cut_memory;
    double quadrature_error = 0; ///< See NarrowData.
    /// The flux error when advance_for_slopes() last refined.
    double error_before_slopes = HUGE_VAL;
    std::vector<std::string>
      grid_warnings; ///< From make_grid(), for all cycles.
    std::optional<AnswerWatch<dim>> answers;

    /// All that belongs to one grid. Later members refer to earlier ones.
    struct Cycle
    {
      Cycle(const CutGrid<dim> &grid, Space kind, const Problem<dim> &problem)
        : features(find_features(grid))
        , space(grid, kind, problem)
      {}

      Features<dim>                      features;
      const FunctionSpace<dim>           space;
      std::vector<ProbeSite<dim>>        probes;
      std::unique_ptr<LoadCases<dim>>    load_cases;
      std::optional<EquationSolver<dim>> solver;
      /// By load case, until the flux is recovered.
      std::map<unsigned int, std::pair<Field<dim>, Equation<dim>>> fields;
      std::optional<Tube<dim>>                                     tube;
      std::map<unsigned int, RecoveredSolution<dim>>
        solutions; ///< By load case.
      /// Those of earlier times, if they are kept.
      std::multimap<unsigned int, RecoveredSolution<dim>> earlier;
      Summary                                             summary;
      Estimate estimate;       ///< In time, that of the worst output.
      double   time_error = 0; ///< What the time steps add to it.
      /// By facet, the relative error that it causes in a peak near an edge.
      std::vector<double> peak_errors;
      /// Whether the geometry has a kink or a crossing that is not known as an
      /// edge.
      bool                      may_be_singular = false;
      bool                      are_steps_tied  = false; ///< See StepErrors.
      std::vector<unsigned int> has_front; ///< By material, at the last output.
    };
    std::unique_ptr<Cycle> cycle;
  };
} // namespace Interflux::internal

#endif
