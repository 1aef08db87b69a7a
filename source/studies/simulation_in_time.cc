// The members of Simulation that concern a problem in time.

#include <interflux/internal/studies/element_steps.h>
#include <interflux/internal/studies/simulation.h>
#include <interflux/internal/studies/start_values.h>

namespace Interflux::internal
{
  template <int dim>
  void Simulation<dim>::solve_in_time()
  {
    assemble_system(0);
    ElementSteps<dim> steps(*cycle->solver, time_settings, *data_watch);
    TimeIntegrator<Field<dim>> integrator(
      steps, cycle->solver->settings, time_settings, *data_watch);
    warn(initial_value_warnings(integrator.field()));
    warn(data_watch->warnings);
    clock.is_muted = true;
    if (const auto &outputs = settings.time.outputs;
        std::count(outputs.begin(), outputs.end(), 0.) > 0)
      output_initial_values(integrator.field());

    Summary &summary = cycle->summary;
    while (!integrator.is_finished())
      {
        const bool is_output = integrator.advance(summary);
        warn(cycle->solver->system->warnings());

        // What only fields give must not outlast its time.
        summary.peaks.clear();
        summary.errors.reset();
        summary.estimated_errors.clear();
        summary.estimated_flux_error = summary.estimated_total_error =
          std::nullopt;
        if (keeps_outputs)
          cycle->earlier.merge(cycle->solutions);
        cycle->solutions.clear();
        if (is_output)
          {
            recover_flux(
              0, integrator.field(), cycle->solver->system->equation());
            clock.enter(&Seconds::analysis, "analysis");
            const RecoveredSolution<dim> &solution = cycle->solutions.at(0);
            judge_answers(
              0, solution.u, solution.equation, summary, &steps.errors());
            allow_for_fronts(steps.errors());
            estimate_error(&steps.errors().of_u);
          }
        else if (step_observer)
          summary.probes = read_step_probes(integrator.field());

        clock.enter(&Seconds::output, "output");
        if (step_observer)
          step_observer(summary, is_output ? &cycle->solutions.at(0) : nullptr);
      }
    clock.is_muted = false;
  }

  template <int dim>
  void Simulation<dim>::allow_for_fronts(const StepErrors<dim> &steps)
  {
    cycle->has_front      = steps.has_front;
    cycle->are_steps_tied = steps.are_tied_to_grid;
    // The error at a front falls only like the cells' size, and the steps
    // shrink with them. So a tenth of it costs a thousand times as much in 2D.
    constexpr double factor = dim == 1 ? 1 : dim == 2 ? 20 : 4;
    if (settings.tolerance_is_aim &&
        answers->front_error() > answers->tolerance())
      settings.tolerance = factor * given_tolerance;
  }

  template <int dim>
  bool Simulation<dim>::tighten_steps(const bool will_refine)
  {
    // The steps may take half of the tolerance, and are aimed at half of that.
    // A user who has asked less of them than the default does is obeyed.
    constexpr double least_tolerance = 1e-8, least_factor = 0.01;
    if (!data_watch || settings.tolerance == 0 || settings.time.step > 0 ||
        settings.time.tolerance > (1 + 1e-9) * settings.tolerance / 10 ||
        time_settings.tolerance <= least_tolerance)
      return false;
    // At a front, finer cells shorten the steps anyway.
    if (cycle->are_steps_tied || (will_refine && answers->front_error() > 0))
      return false;
    const double excess =
      2 * std::max(answers->step_error() / answers->tolerance(),
                   aims_at_flux() ? cycle->time_error / settings.tolerance : 0);
    if (!(excess > 1))
      return false;
    time_settings.tolerance *= std::max(least_factor, 0.5 / excess);
    return true;
  }

  template <int dim>
  void Simulation<dim>::output_initial_values(const Field<dim> &u)
  {
    if (!step_observer)
      return;

    // They need not obey any condition, so there is nothing to recover the flux
    // with.
    Equation<dim> equation = cycle->solver->system->equation();
    equation.time          = 0;
    equation.rate          = {};
    if (!cycle->tube)
      make_tube();
    const RecoveredSolution<dim> &solution =
      cycle->solutions
        .try_emplace(
          0, u, cycle->space.pieces, *cycle->tube, equation, Recovery::none)
        .first->second;
    Summary summary = cycle->summary;
    summary.time.emplace(Summary::Time());
    add_materials(
      *grid, integrate(u, cycle->solver->system->equation()), summary);
    step_observer(summary, &solution);
  }

  template <int dim>
  std::vector<Probe> Simulation<dim>::read_step_probes(const Field<dim> &u)
  {
    const Equation<dim> &equation = cycle->solver->system->equation();
    if (cycle->probes.empty())
      return {};
    clock.enter(&Seconds::recovery, "recovery");
    if (!cycle->tube)
      make_tube();

    const Recovery            method = cycle->summary.recovery;
    std::vector<unsigned int> focus;
    for (const ProbeSite<dim> &site : cycle->probes)
      if (site.part != no_index &&
          cycle->tube->contains(grid->cell_of(site.part)))
        focus.push_back(grid->cell_of(site.part));
    if (!Utilities::MPI::logical_or(!focus.empty(), grid->communicator) ||
        (method != Recovery::tube && method != Recovery::published))
      return read_probes(u, equation, cycle->probes);

    const Tube<dim> tube =
      method == Recovery::tube ? cycle->tube->focused(focus) : *cycle->tube;
    return read_probes(
      RecoveredSolution<dim>(u, cycle->space.pieces, tube, equation, method),
      cycle->probes);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void Simulation<dim>::solve_in_time();                              \
  template bool Simulation<dim>::tighten_steps(bool);                          \
  template void Simulation<dim>::output_initial_values(const Field<dim> &);    \
  template std::vector<Probe> Simulation<dim>::read_step_probes(               \
    const Field<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
