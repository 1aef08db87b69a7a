#include <interflux/internal/analysis/cell_errors.h>

#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/analysis/extremes.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/analysis/layers.h>
#include <interflux/internal/analysis/peak_errors.h>
#include <interflux/internal/analysis/singular_edges.h>

#include <interflux/internal/problem/conductors.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/combinations.h>
#include <interflux/internal/studies/nonlinear.h>
#include <interflux/internal/studies/simulation.h>
#include <interflux/internal/studies/start_values.h>
#include <interflux/internal/studies/warnings.h>

namespace Interflux::internal
{
  template <int dim>
  Simulation<dim>::Simulation(Triangulation<dim> &triangulation, Settings given)
    : triangulation(triangulation)
    , settings(std::move(given))
    , given_tolerance(settings.tolerance)
    , clock(settings)
  {}

  template <int dim>
  bool Simulation<dim>::run(const Problem<dim> &given, const Observer &observer)
  {
    start(given, chosen_space(given, settings));
    make_grid();

    ToleranceWatch<dim> watch(settings);
    for (unsigned int n_solves = 1;; ++n_solves)
      {
        // Level the cut cells if the space needs that, and share out the work.
        while (space_kind == Space::immersed &&
               refine_grid({*grid, cells_at_hanging_cuts(*grid)}))
          {}
        if (is_unbalanced(*grid))
          {
            RefinementPlan<dim>(*grid, {}).apply(triangulation);
            cut_grid();
          }

        if (n_solves > 1 && quadrature_error > round_off)
          quadrature_error =
            find_narrow_data(*grid, data->formulas, data_times, settings)
              .quadrature_error;
        solve_on_this_grid();
        // A grid that only leads to the default accuracy needs no flux and no
        // output.
        const std::optional<Advance> for_answers = advance_for_answers();
        if (for_answers && !for_answers->obstacle &&
            settings.tolerance_is_aim && settings.time.end == 0)
          {
            refine_grid(for_answers->plan);
            continue;
          }

        recover_on_this_grid();
        const std::optional<Advance> for_flux =
          for_answers ||
              (settings.tolerance == 0 && n_solves == settings.cycles) ?
            std::nullopt :
            advance_for_flux(watch);
        const std::optional<Advance> for_slopes =
          for_answers || for_flux ? std::nullopt : advance_for_slopes();
        const std::optional<Advance> &advance = for_answers ? for_answers :
                                                for_flux    ? for_flux :
                                                              for_slopes;
        const bool                    repeats =
          !(advance && advance->obstacle) && tighten_steps(advance.has_value());
        const std::optional<std::string> obstacle =
          advance ?
            advance->obstacle :
          repeats ?
            std::nullopt :
            time_step_obstacle(aims_at_flux() ? cycle->estimate.value() : 0,
                               cycle->time_error,
                               settings);
        const bool is_last = (!advance && !repeats) || obstacle;
        if (is_last && last_grid_observer)
          last_grid_observer({*cycle->solver,
                              cycle->solutions,
                              cycle->summary,
                              cycle->probes,
                              cycle->features.edges});
        cycle->solver.reset();
        output_results(obstacle, observer);
        if (is_last)
          return !obstacle;
        if (advance)
          refine_grid(advance->plan);
      }
  }

  template <int dim>
  void Simulation<dim>::solve_on_this_grid()
  {
    setup_system();

    if (settings.time.end > 0)
      solve_in_time();
    else
      for (const unsigned int load_case : cycle->load_cases->labels)
        {
          assemble_system(load_case);
          evaluate(load_case, solve(load_case));
        }
    if (!last_grid_observer)
      cycle->solver.reset();
    check_goals(settings.goals, cycle->summary);
    if (!grid->has_interface() && !settings.goals.empty() &&
        std::all_of(settings.goals.begin(), settings.goals.end(), is_flux_goal))
      warn({"Refinement/Goals: There is no interface whose flux could be a "
            "goal, so nothing is refined."});
  }

  template <int dim>
  void Simulation<dim>::recover_on_this_grid()
  {
    if (settings.time.end > 0)
      return;
    for (auto &[load_case, solved] : cycle->fields)
      recover_flux(
        load_case, std::move(solved.first), std::move(solved.second));
    cycle->fields.clear();
    clock.enter(&Seconds::analysis, "analysis");

    estimate_error();
  }

  template <int dim>
  void Simulation<dim>::start(const Problem<dim> &given, const Space kind)
  {
    clock.read();
    clock.enter(&Seconds::setup, "setup");
    cycle.reset();
    settings.tolerance = given_tolerance;
    answers.emplace(settings);
    cut_memory.clear();
    grid_warnings.clear();
    quadrature_error = 0;
    check_settings(triangulation, given, settings);
    problem = given;
    for (const auto &conductor : given.floating)
      hold_at(conductor.parts, 0, problem);
    space_kind    = kind;
    time_settings = settings.time;
    Laws<dim> laws(problem);
    is_nonlinear   = !laws.nonlinear_key(settings.time.end > 0).empty();
    clock.is_muted = false;
    cut_grid();
    for (const unsigned int m : grid->materials.used())
      for (GivenLaw<dim> &law : laws.all)
        if (law.key == grid->materials[m].source_key)
          law.density = grid->materials[m].source_law.factor;
    if (settings.time.end > 0)
      data_watch.emplace(laws, grid->bounds(), settings.time.end);
  }

  template <int dim>
  void Simulation<dim>::cut_grid()
  {
    cycle.reset();
    grid.reset();
    grid = std::make_unique<CutGrid<dim>>(
      triangulation,
      problem,
      CutOptions{settings.degree,
                 settings.sample_spacing,
                 settings.smallest_feature > 0,
                 space_kind != Space::doubled},
      settings.tolerance > 0 ? &cut_memory : nullptr);
  }

  template <int dim>
  void Simulation<dim>::setup_system()
  {
    check_grid(*grid, settings, space_kind);
    cycle = std::make_unique<Cycle>(*grid, space_kind, problem);
    cycle->solver.emplace(cycle->space, settings, clock);
    cycle->load_cases = LoadCases<dim>::create(problem, settings);
    cycle->probes     = locate_probes(*grid, settings.probes);

    Summary &summary  = cycle->summary;
    summary.space     = space_kind;
    summary.recovery  = chosen_recovery(dim, settings);
    summary.cells     = triangulation.n_global_active_cells();
    summary.dofs      = cycle->space.unknowns().partitioner->size();
    summary.cell_size = grid->cell_size();

    answers->open(*grid);

    // An exact solution shows by itself whether the flux is singular at a wall.
    const std::vector<unsigned int> &used = grid->materials.used();
    if (std::any_of(used.begin(), used.end(), [&](const unsigned int m) {
          return !grid->materials[m].is_void &&
                 !grid->materials[m].material.exact_solution;
        }))
      cycle->features.edges.add(
        *grid,
        singular_junctions(
          *grid, cycle->load_cases->problem(cycle->load_cases->labels[0])));
    warn(feature_warnings(*grid, cycle->features));
    cycle->may_be_singular = !summary.warnings.empty();
    warn(grid_warnings);
    warn(unused_input_warnings(*grid, problem, cycle->may_be_singular));
  }

  template <int dim>
  void Simulation<dim>::assemble_system(const unsigned int load_case)
  {
    clock.enter(&Seconds::assembly, "assembly");
    EquationSolver<dim> &solver = *cycle->solver;
    if (!solver.system)
      {
        Equation<dim> equation(*grid, cycle->load_cases->problem(load_case));
        if (is_nonlinear || settings.time.end > 0)
          set_start(settings.time.end, is_nonlinear, equation);
        solver.assemble(equation);
      }
    if (cycle->load_cases->prepare(load_case, *solver.system))
      solver.linear.reset();
    warn(solver.system->warnings());
    warn(idle_surface_warnings(*solver.system));
    // Between plates that nothing touches, zero is the answer.
    if (settings.effective_conductivity == Homogenization::no &&
        !problem.boundary.empty() && solver.system->has_only_idle_conditions())
      warn(
        {key_of(problem.boundary.begin()->second) +
         std::string(": No material touches the walls that have a condition, "
                     "so it has no effect. 'all' means the walls of the "
                     "domain. For the skin of a void, give the void's name.")});
    if (space_kind == Space::immersed && dim > 1 &&
        solver.system->contrast() > 101)
      warn({"The immersed space loses accuracy at a contrast of " +
            to_text(solver.system->contrast()) +
            ". The doubled space does not."});
  }

  template <int dim>
  Field<dim> Simulation<dim>::solve(const unsigned int load_case)
  {
    EquationSolver<dim> &solver = *cycle->solver;
    if (is_nonlinear)
      {
        clock.is_muted = true;
        cycle->summary.nonlinear_iterations =
          solve_nonlinear(solver, steady_goal(settings)).iterations;
        clock.is_muted = false;
      }
    else
      solver.solve(cycle->load_cases->start(load_case, *solver.system));
    return solver.field();
  }

  template <int dim>
  void Simulation<dim>::make_tube()
  {
    // The published system spans the whole interface.
    cycle->tube.emplace(*grid,
                        settings.tube_width,
                        cycle->summary.recovery == Recovery::published ?
                          nullptr :
                          &cycle->features.edges);
  }

  template <int dim>
  void Simulation<dim>::recover_flux(const unsigned int load_case,
                                     Field<dim>         u,
                                     Equation<dim>      equation)
  {
    clock.enter(&Seconds::recovery, "recovery");
    if (!cycle->tube)
      make_tube();
    if (equation.about())
      equation.linearize(std::make_shared<const Field<dim>>(u), true);
    cycle->solutions.erase(load_case);
    cycle->solutions.try_emplace(load_case,
                                 std::move(u),
                                 cycle->space.pieces,
                                 *cycle->tube,
                                 std::move(equation),
                                 cycle->summary.recovery);
  }

  template <int dim>
  void Simulation<dim>::evaluate(const unsigned int load_case, Field<dim> u)
  {
    clock.enter(&Seconds::analysis, "analysis");
    const EquationSolver<dim> &solver = *cycle->solver;

    // The summary shows the first case's totals.
    Summary    others;
    Summary   &totals    = cycle->fields.empty() ? cycle->summary : others;
    const auto integrals = solver.measure(u, totals);

    cycle->summary.iterations = solver.iterations;
    cycle->load_cases->record(
      load_case,
      {*solver.system, *solver.linear, solver.u, integrals, totals},
      cycle->summary);
    judge_answers(load_case, u, solver.system->equation(), totals);
    cycle->fields.try_emplace(
      load_case, std::move(u), solver.system->equation());
  }

  template <int dim>
  void Simulation<dim>::judge_answers(const unsigned int     load_case,
                                      const Field<dim>      &u,
                                      const Equation<dim>   &equation,
                                      Summary               &totals,
                                      const StepErrors<dim> *steps)
  {
    Summary &summary = cycle->summary;
    answers->add({u,
                  equation,
                  cycle->features,
                  cycle->probes,
                  settings,
                  quadrature_error + (data != nullptr ? data->error : 0),
                  load_case,
                  totals,
                  summary,
                  data != nullptr ? data->shift : 0,
                  data != nullptr ? data->layers : std::vector<SteppedLayer>(),
                  steps});
    summarize_errors(summary);
  }

  template <int dim>
  void Simulation<dim>::estimate_error(const Field<dim> *of_steps)
  {
    Summary                      &summary = cycle->summary;
    const RecoveredSolution<dim> &first   = cycle->solutions.begin()->second;
    add_peaks(first, summary);
    mark_singular_peaks(first.equation, cycle->features.edges, summary);
    summary.probes     = read_probes(first, cycle->probes);
    summary.flux_dofs  = first.n_flux_unknowns();
    summary.tube_width = summary.flux_dofs > 0 ? cycle->tube->mean_width : 0;

    std::set<bool> is_known;
    for (std::size_t k = 0; k < summary.materials.size(); ++k)
      if (!summary.materials[k].is_void && summary.materials[k].fraction > 0)
        is_known.insert(
          grid->materials[grid->materials.used()[k]].material.exact_solution !=
          nullptr);
    if (is_known.count(false) == 0)
      summary.errors = exact_errors(first);
    else if (is_known.count(true) > 0)
      warn({"Not every material has an exact solution, so no errors were "
            "computed."});

    const std::vector<bool> is_left_out = interfaces_left_out();
    const bool              has_flux =
      std::count(is_left_out.begin(), is_left_out.end(), false) > 0;
    for (const auto &[label, solution] : cycle->solutions)
      {
        Estimate next;
        if (has_flux || summary.time)
          {
            const std::vector<double> errors = cell_errors(solution);
            const Layers              layers = find_layers(solution, errors);
            if (has_flux)
              next = estimate_flux_error(solution,
                                         errors,
                                         cycle->features.edges,
                                         summary.time ? layers.least_scales :
                                                        answers->least_fluxes(),
                                         is_left_out,
                                         answers->flux_errors());
            layers.add_to(next);
          }
        // Beside a front u wavers, which tells nothing of the flux elsewhere.
        const double time_error =
          of_steps != nullptr ?
            step_flux_error(
              *of_steps,
              solution.equation,
              next,
              answers->front_error() > 0 ? 0 : summary.time->estimated_error) :
            0;
        cycle->time_error = std::max(cycle->time_error, time_error);
        next.of_time_and_data =
          time_error + answers->front_error() + answers->data_error();
        if (&solution == &first)
          cycle->peak_errors = add_peak_errors(solution,
                                               cycle->features.edges,
                                               next,
                                               answers->flux_errors(),
                                               answers->least_fluxes(),
                                               settings.goals,
                                               summary);
        if (std::count(
              next.is_left_out.begin(), next.is_left_out.end(), false) > 0)
          summary.estimated_flux_error = std::max(
            next.value() + time_error,
            &solution == &first ? 0 : summary.estimated_flux_error.value_or(0));
        if (!(next.value() < cycle->estimate.value()))
          cycle->estimate = std::move(next);
      }
  }

  template <int dim>
  void Simulation<dim>::output_results(std::optional<std::string> obstacle,
                                       const Observer            &observer)
  {
    // An obstacle to the tolerance is the better warning of a large error.
    if (!obstacle && aims_at_flux() &&
        !(settings.tolerance > 0 &&
          cycle->estimate.value() <= grid_tolerance() &&
          cycle->time_error < settings.tolerance))
      obstacle = accuracy_warning(cycle->estimate, cycle->time_error, settings);
    if (const auto warning = with_doubtful_totals(obstacle, cycle->summary))
      warn({*warning});
    cycle->summary.seconds = clock.read();
    if (observer)
      observer(cycle->summary);
  }

  template <int dim>
  bool Simulation<dim>::refine_grid(const RefinementPlan<dim> &plan)
  {
    clock.enter(&Seconds::setup, "setup");
    if (plan.empty())
      return false;
    plan.apply(triangulation);
    cut_grid();
    return true;
  }

  template <int dim>
  void Simulation<dim>::warn(const std::vector<std::string> &warnings)
  {
    std::vector<std::string> &known = cycle->summary.warnings;
    for (const std::string &warning : warnings)
      if (std::count(known.begin(), known.end(), warning) == 0)
        known.push_back(warning);
  }

  template <int dim>
  void Simulation<dim>::run_once(const Problem<dim> &given)
  {
    start(given, chosen_space(given, settings));
    solve_on_this_grid();
    recover_on_this_grid();
    output_results({}, {});
  }

  template <int dim>
  std::vector<std::string> Simulation<dim>::validate(const Problem<dim> &given)
  {
    start(given, chosen_space(given, settings));
    if (settings.interface_levels > 0)
      check_interface_levels(*grid,
                             cells_round_interface(*grid),
                             settings.interface_levels,
                             settings);
    setup_system();
    assemble_system(cycle->load_cases->labels[0]);
    return std::exchange(cycle, nullptr)->summary.warnings;
  }

  template <int dim>
  void Simulation<dim>::adopt(
    const Problem<dim>                                   &given,
    const DoFHandler<dim>                                &dof_handler,
    const std::function<double(types::global_dof_index)> &entry)
  {
    // The element brings its own functions, so any space that cuts the cells
    // alike will do.
    check_adoptable(given, settings);
    start(given, Space::standard);
    setup_system();
    Summary &summary = cycle->summary;
    summary.space    = Space::immersed;
    if (!grid->materials.contacts().empty())
      warn({"FE_Immersed has no jumps of u or of the flux, so this problem's "
            "cannot be in the solution, and the flux is less accurate."});
    if (Utilities::MPI::sum(cells_at_hanging_cuts(*grid).size(),
                            grid->communicator) > 0)
      warn(
        {"The interface crosses a face with hanging nodes, where FE_Immersed "
         "is less accurate. Put neighbouring cut cells on one level."});

    recover_flux(
      0, immersed_field(*grid, dof_handler, entry), {*grid, problem});
    const RecoveredSolution<dim> &solution = cycle->solutions.at(0);
    clock.enter(&Seconds::analysis, "analysis");
    add_materials(*grid, integrate(solution.u, solution.equation), summary);
    add_recovered_totals(solution, summary);
    judge_answers(0, solution.u, solution.equation, summary);
    estimate_error();
    output_results({}, {});
  }

  template <int dim>
  const Summary &Simulation<dim>::summary() const
  {
    if (!cycle || cycle->solutions.empty())
      throw ComputationError(
        "There is no solution yet. Call solve() or run() first.");
    return cycle->summary;
  }

  template <int dim>
  const Solution<dim> &Simulation<dim>::solution(const unsigned int label) const
  {
    summary();
    const auto found = cycle->solutions.find(label);
    if (found == cycle->solutions.end())
      throw InputError("Analysis/Effective conductivity",
                       "There is no solution for direction " +
                         std::to_string(label) + ".");
    return found->second;
  }

  template class Simulation<1>;
  template class Simulation<2>;
  template class Simulation<3>;
} // namespace Interflux::internal
