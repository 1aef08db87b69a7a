#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/scans/scan_answers.h>
#include <interflux/internal/studies/conductance_matrix.h>
#include <interflux/internal/studies/effective_conductivity.h>
#include <interflux/internal/studies/scan_steps.h>
#include <interflux/internal/studies/scan_study.h>
#include <interflux/internal/studies/warnings.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Interflux::internal
{
  using namespace Scans;

  namespace
  {
    /// Rounding in the better conductor drowns the flux in the poorer beyond
    /// this.
    constexpr double largest_contrast = 1e12;
  } // namespace

  ScanStudy::ScanStudy(const Microstructure &microstructure,
                       const ScanProblem    &problem,
                       const Settings       &settings)
    : microstructure(microstructure)
    , grid(microstructure.slab.grid)
    , problem(problem)
    , settings(settings)
    , clock(settings)
    , system(microstructure, problem, settings, clock)
    , surface(microstructure, problem.oriented)
    , labels(std::max<std::size_t>(1, problem.terminals.size()))
  {
    std::iota(labels.begin(), labels.end(), 0);
    if (settings.effective_conductivity != Homogenization::no)
      labels = conductivity_axes(grid.dim, settings);
  }

  Summary ScanStudy::run(const Scopes       &scopes,
                         const TakeSolution &take_solution)
  {
    summary.cells     = grid.n_voxels();
    summary.cell_size = std::pow(grid.voxel_volume(), 1. / grid.dim);
    summary.space =
      microstructure.is_smooth() ? Space::smooth_voxel : Space::voxel;
    summary.recovery = Recovery::average;
    summary.solver   = Solver::multigrid;

    if (problem.laws.is_transient)
      run_in_time(scopes[0], take_solution);
    else
      run_steady(scopes, take_solution);

    summarize_errors(summary);
    summary.iterations = system.iterations;
    summary.seconds    = clock.read();
    return summary;
  }

  void ScanStudy::run_steady(const Scopes       &scopes,
                             const TakeSolution &take_solution)
  {
    if (!problem.laws.links_follow_u())
      system.assemble();
    first_solve_start = MPI_Wtime();

    for (const unsigned int label : labels)
      {
        const bool is_first = label == labels[0];
        ScanField  field    = solve(label);
        if (is_first)
          warn_of_problem(field);

        // The surface can then have the multigrid's memory.
        if (label == labels.back())
          system.solver.reset();

        clock.enter(&Seconds::recovery, "recovery");
        const SurfaceFlux flux(surface, *system.network, field.u, &field.loads);
        const SurfaceSurvey survey(flux, scopes[is_first ? 0 : 1]);

        clock.enter(&Seconds::analysis, "analysis");
        const ScanErrors errors(field, survey, system.control().tolerance);
        dissipation_errors.push_back(errors.dissipation());
        if (is_first)
          describe(field, survey, errors);

        if (settings.effective_conductivity != Homogenization::no)
          add_conductivity(label, field, errors);
        else if (!problem.terminals.empty())
          add_conductances(label, field, errors);
        else if (errors.has_flow())
          doubt("The solution", errors.relative());

        clock.enter(&Seconds::output, "output");
        take_solution(
          {*system.network, field.u, survey, hot_spots, label, is_first});
        keep(label, std::move(field));
      }

    if (settings.effective_conductivity != Homogenization::no)
      add_matrix_errors("effective_conductivity",
                        grid.n_voxels() * grid.voxel_volume());
    else if (!problem.terminals.empty())
      add_matrix_errors("conductance_matrix", 1);
  }

  void ScanStudy::run_in_time(const SurveyScope  &scope,
                              const TakeSolution &take_solution)
  {
    // Data may be singular at t = 0 itself.
    *problem.time = std::numeric_limits<double>::epsilon() * settings.time.end;
    const auto initial =
      std::make_shared<const VoxelValues>(system.values_of(problem.start));
    system.assemble(system.coefficients_at(*initial));
    summary.warnings = problem.data->warnings;

    clock.is_muted = true;
    if (const auto &outputs = settings.time.outputs;
        std::count(outputs.begin(), outputs.end(), 0.) > 0)
      output_initial_values(*initial, scope);

    RecycledMemory memory;
    VoxelSteps     steps(
      system, initial, [&](const ScanField &field, Summary &totals) {
        describe_totals(field, totals);
      });
    TimeIntegrator<VoxelValues> integrator(
      steps, settings, settings.time, *problem.data);

    std::ptrdiff_t n_held = std::count_if(
      problem.loads.conditions.begin(),
      problem.loads.conditions.end(),
      [](const Condition &one) { return one.kind != Condition::flux; });
    for (const FloatingConductor &conductor : problem.floating)
      n_held -= static_cast<std::ptrdiff_t>(conductor.boundaries.size());
    const bool is_held = n_held > 0;

    double worst = 0, worst_time = 0;
    while (!integrator.is_finished())
      {
        if (!integrator.advance(summary))
          {
            clock.enter(&Seconds::output, "output");
            take_step(summary, nullptr);
            continue;
          }

        clock.enter(&Seconds::recovery, "recovery");
        const ScanField  &field = steps.field;
        const SurfaceFlux flux(surface, *system.network, field.u, &field.loads);
        const SurfaceSurvey survey(flux, scope);

        clock.enter(&Seconds::analysis, "analysis");
        const double     range = integrator.span_so_far().width();
        const ScanErrors errors(
          field,
          survey,
          system.control().tolerance,
          {range,
           StepControl::least_varying * settings.time.tolerance * range,
           is_held,
           steps.moved_energy()});
        describe(field, survey, errors);
        steps.add_errors(summary);
        if (errors.relative() > worst)
          std::tie(worst, worst_time) =
            std::pair(errors.relative(), summary.time->t);

        clock.enter(&Seconds::output, "output");
        const ScanSolution solution = {
          *system.network, field.u, survey, hot_spots, 0, true};
        take_step(summary, &solution);
        if (integrator.is_finished())
          {
            warn_of_problem(field);
            take_solution(solution);
          }
        keep(0, std::move(steps.field));
      }
    clock.is_muted = false;

    doubt("The solution at t = " + to_text(worst_time), worst);
    if (const auto warning =
          steps_warning(summary.time->estimated_error, settings))
      summary.warnings.push_back(*warning);
  }

  void ScanStudy::output_initial_values(const VoxelValues &u,
                                        const SurveyScope &scope)
  {
    ScanField field = system.solver->field_of(u.u.copy());
    field.loads     = problem.loads;

    Summary start = summary;
    start.time.emplace(Summary::Time());
    describe_materials(*system.network, field, problem.names, start);

    const SurfaceFlux   flux(surface, *system.network, field.u, &field.loads);
    const SurfaceSurvey survey(flux, scope);
    const ScanSolution  solution = {
       *system.network, field.u, survey, hot_spots, 0, true};
    take_step(start, &solution);
    keep(0, std::move(field));
  }

  void ScanStudy::keep(const unsigned int label, ScanField field)
  {
    if (keeps_fields ||
        settings.effective_conductivity == Homogenization::periodic)
      earlier.push_back(
        {label, *problem.time, std::move(field), system.network});
  }

  void ScanStudy::revisit(const std::size_t   index,
                          const SurveyScope  &scope,
                          const TakeSolution &take_solution) const
  {
    const auto &[label, time, field, network] = earlier.at(index);
    *problem.time                             = time;
    const SurfaceFlux flux(surface, *network, field.u, &field.loads);
    take_solution({*network,
                   field.u,
                   SurfaceSurvey(flux, scope),
                   hot_spots,
                   label,
                   label == labels[0]});
  }

  ScanField ScanStudy::solve(const unsigned int label)
  {
    const Homogenization kind = settings.effective_conductivity;
    const std::string    along =
      kind == Homogenization::no ? "" : std::string(" along ") + "xyz"[label];
    clock.enter(&Seconds::solve, ("solve" + along).c_str());

    IterationControl control = system.control();
    if (settings.progress)
      control.progress = [&](const unsigned int iteration, const double share) {
        const double done = std::find(labels.begin(), labels.end(), label) -
                            labels.begin() + share;
        settings.progress(
          {"solve" + along,
           iteration,
           0,
           (MPI_Wtime() - first_solve_start) * (labels.size() / done - 1)});
      };

    if (problem.laws.is_nonlinear())
      return solve_laws_of_u(system, control, summary.nonlinear_iterations);

    if (kind == Homogenization::no)
      {
        Loads loads = problem.loads;
        if (!problem.terminals.empty())
          loads.hold(problem.terminals[label], 1);
        return system.solve(loads, {}, nullptr, control, true);
      }

    ScanField field = kind == Homogenization::plates ?
                        system.solver->between_plates(label, control) :
                        system.solver->cell_problem(label, control);
    system.check(field, along);
    return field;
  }

  void ScanStudy::warn_of_problem(const ScanField &field)
  {
    const Vector3 &least    = system.network->conductivities.least,
                  &greatest = system.network->conductivities.greatest;
    if (*std::max_element(greatest.begin(), greatest.end()) >
        largest_contrast * *std::min_element(least.begin(), least.end()))
      summary.warnings.emplace_back(
        "The conductivities differ by more than 1e12, so rounding may spoil "
        "the flux through the poorest "
        "material. If it is meant not to conduct, set its Conductivity to 0.");

    // Closed pores are usual, and their u does not enter an effective
    // conductivity.
    if (field.n_floating > 0 &&
        settings.effective_conductivity == Homogenization::no)
      summary.warnings.push_back(
        (field.n_floating == 1 ?
           "One piece of material is tied to no value, and has" :
           std::to_string(field.n_floating) +
             " pieces of material are tied to no value, and each has") +
        " mean u = 0.");
  }

  void ScanStudy::describe_values(const ScanField &field, Summary &totals) const
  {
    totals.materials.clear();
    totals.interfaces.clear();
    totals.probes.clear();
    totals.peaks.clear();
    totals.floating_values.clear();
    totals.estimated_errors.clear();
    totals.dofs              = 0;
    totals.interface_measure = totals.total_flux_inside = 0;

    describe_materials(*system.network, field, problem.names, totals);
    describe_faces(*system.network, field, totals);
    read_probes(*system.network, field, settings.probes, totals);

    const std::vector<double> values =
      floating_values(problem.floating, field.loads);
    for (std::size_t k = 0; k < values.size(); ++k)
      totals.floating_values.emplace_back(problem.floating[k].name, values[k]);
  }

  void ScanStudy::describe_totals(const ScanField &field, Summary &totals) const
  {
    describe_values(field, totals);
    Scans::describe_totals(*system.network, field, surface.pairs(), totals);
  }

  void ScanStudy::describe(const ScanField     &field,
                           const SurfaceSurvey &survey,
                           const ScanErrors    &errors)
  {
    describe_values(field, summary);
    hot_spots = recover_hot_spots(
      survey,
      field,
      errors.relative() + (summary.time ? summary.time->estimated_error : 0));
    describe_interfaces(survey, hot_spots, summary);
    errors.record(summary);
  }

  void ScanStudy::doubt(const std::string &answers, const double relative)
  {
    if (relative > doubtful_total)
      summary.warnings.push_back(
        answers + " may be off by " + in_percent(relative) +
        (microstructure.is_smooth() ?
           ", since features only a few voxels across decide it. A finer scan "
           "would tell." :
           ", since the staircase is rougher than the specimen. Without "
           "Discretization/Space = voxel the interface is smoothed."));
  }

  void ScanStudy::add_conductivity(const unsigned int axis,
                                   const ScanField   &field,
                                   const ScanErrors  &errors)
  {
    const double volume = grid.n_voxels() * grid.voxel_volume();
    record_conductivity(grid.dim,
                        axis,
                        field.dissipation / volume,
                        system.network->conductivities.mean()[axis],
                        summary);
    doubt(std::string("The effective conductivity along ") + "xyz"[axis],
          errors.relative());

    if (settings.effective_conductivity != Homogenization::periodic)
      return;
    auto &tensor = summary.effective_conductivity;
    for (const Kept &other : earlier)
      tensor[axis][other.label] = tensor[other.label][axis] =
        field.dissipation > 0 && other.field.dissipation > 0 ?
          system.network->mutual_dissipation(field.u, other.field.u) / volume :
          0;
  }

  void ScanStudy::add_conductances(const unsigned int held,
                                   const ScanField   &field,
                                   const ScanErrors  &errors)
  {
    // The totals of the skins come from the solve, whose shifted values have
    // kept more digits than u.
    Summary totals;
    describe_faces(*system.network, field, totals);
    for (const MaterialPair &pair : surface.pairs())
      for (const unsigned int side : {0, 1})
        if (const std::string &name = problem.names[pair[side]];
            !problem.laws.conducts(pair[side]) &&
            problem.laws.conducts(pair[1 - side]) &&
            !inflow_through({{}, name}, totals))
          totals.interfaces.push_back(
            {"", name, 0, field.outflows.net[first_skin + pair[side]]});
    record_conductances(settings.terminals, held, totals, summary);

    const std::set<unsigned int> infinite = errors.infinite_totals();
    for (std::size_t k = 0; k < problem.terminals.size(); ++k)
      for (const unsigned int boundary : problem.terminals[k])
        if (infinite.count(boundary) > 0)
          summary.estimated_errors[answer_path("conductance_matrix", k, held)] =
            INFINITY;

    doubt("The conductance of terminal " + std::to_string(held + 1),
          errors.relative());
  }

  /// An entry is a product of two solutions, whose error is at most the
  /// geometric mean of theirs.
  void ScanStudy::add_matrix_errors(const std::string &path,
                                    const double       divisor)
  {
    for (std::size_t i = 0; i < labels.size(); ++i)
      for (std::size_t j = 0; j < labels.size(); ++j)
        if (i == j || settings.effective_conductivity != Homogenization::plates)
          summary.estimated_errors[answer_path(path, labels[i], labels[j])] +=
            std::sqrt(dissipation_errors[i]) *
            std::sqrt(dissipation_errors[j]) / divisor;
  }
} // namespace Interflux::internal
