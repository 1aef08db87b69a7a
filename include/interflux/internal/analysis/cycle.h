#ifndef interflux_internal_analysis_cycle_h
#define interflux_internal_analysis_cycle_h

#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/geometry/features.h>
#include <interflux/internal/solvers/system_solver.h>

#include <chrono>

namespace Interflux::internal
{
  /// Charges wall time to the phases of a Summary, and reports each phase.
  class PhaseClock
  {
  public:
    explicit PhaseClock(const Settings &settings)
      : settings(settings)
    {}

    /// End the current phase and begin another.
    void enter(double Seconds::*phase, const char *name);

    /// End the current phase, and return the times since the last call.
    Seconds read();

  private:
    const Settings &settings;
    Seconds         seconds;
    double Seconds::                     *current = nullptr;
    std::chrono::steady_clock::time_point since;
  };

  /// One solve on one grid: from the unknowns to the numbers.
  template <int dim>
  class Cycle
  {
  public:
    /// Collective: check the geometry and make the space.
    Cycle(std::unique_ptr<const CutGrid<dim>> cut_grid,
          const Problem<dim>                 &problem,
          const Settings                     &settings,
          PhaseClock                         &clock);

    /// Collective: assemble, for the checks that this makes.
    void validate();

    /// Collective: solve, recover the flux and analyse.
    void solve();

    /// Collective: recover the flux of a given u and analyse that.
    void adopt(Field<dim> u);

    const std::unique_ptr<const CutGrid<dim>> grid;
    /// One for each direction of an effective conductivity, else one.
    std::vector<std::unique_ptr<RecoveredSolution<dim>>> solutions;
    Summary                                              summary;
    Estimate                                             estimate;
    /// Whether the geometry has a corner, a crossing or a slanted junction.
    bool may_be_singular = false;

  private:
    void solve_given_problem();
    void solve_cell_problems();
    void solve_between_plates();

    /// Solve from the prescribed values in @p u, and recover the flux.
    void solve_and_recover(const LinearSystem<dim> &system,
                           const SystemSolver<dim> &solver,
                           Values                  &u,
                           Summary                 &totals);
    void recover_flux(Field<dim> u);
    void analyze();
    void estimate_errors();

    const Problem<dim>                problem;
    const Settings                   &settings;
    PhaseClock                       &clock;
    std::optional<FunctionSpace<dim>> space;
    std::optional<Tube<dim>>          tube;
    std::vector<ProbeSite<dim>>       probes;
    const Features                    features;
  };
} // namespace Interflux::internal

#endif
