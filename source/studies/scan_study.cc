#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/scans/scan_answers.h>
#include <interflux/internal/studies/effective_conductivity.h>
#include <interflux/internal/studies/scan_nonlinear.h>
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

    /// An effective conductivity is an energy, whose error is the square of the
    /// solver's. Other totals have that error itself.
    double tolerance_of(const Settings &settings)
    {
      return settings.solver_tolerance > 0 ? settings.solver_tolerance :
             settings.effective_conductivity == Homogenization::no ? 1e-6 :
                                                                     3e-3;
    }
  } // namespace

  ScanStudy::ScanStudy(const Microstructure &microstructure,
                       const ScanProblem    &problem,
                       const Settings       &settings)
    : microstructure(microstructure)
    , grid(microstructure.slab.grid)
    , problem(problem)
    , settings(settings)
    , labels(std::max<std::size_t>(1, problem.terminals.size()))
    , clock(settings)
  {
    std::iota(labels.begin(), labels.end(), 0);
    if (settings.effective_conductivity != Homogenization::no)
      labels = conductivity_axes(grid.dim, settings);
  }

  Summary
  ScanStudy::run(const std::array<SurveyScope, 2>                &scopes,
                 const std::function<void(const ScanSolution &)> &take_solution)
  {
    setup_system();
    for (const unsigned int label : labels)
      {
        const bool is_first = label == labels[0];
        ScanField  field    = solve(label);

        // The surface can then have the multigrid's memory.
        if (label == labels.back())
          solver.reset();

        clock.enter(&Seconds::recovery, "recovery");
        if (!surface)
          surface.emplace(microstructure, problem.oriented);
        const SurfaceFlux   flux(*surface, *network, field.u, &field.loads);
        const SurfaceSurvey survey(flux, scopes[is_first ? 0 : 1]);

        clock.enter(&Seconds::analysis, "analysis");
        const ScanErrors errors(field, survey, tolerance_of(settings));
        dissipation_errors.push_back(errors.dissipation());
        if (is_first)
          describe(field, survey, errors);
        if (settings.effective_conductivity != Homogenization::no)
          add_conductivity(label, field, errors);
        else if (!problem.terminals.empty())
          add_conductances(label, field, errors);
        else
          doubt("The solution", errors.relative());

        clock.enter(&Seconds::output, "output");
        take_solution({*network, field.u, survey, hot_spots, label, is_first});
        if (keeps_fields ||
            settings.effective_conductivity == Homogenization::periodic)
          earlier.emplace_back(label, std::move(field));
      }
    if (settings.effective_conductivity != Homogenization::no)
      add_matrix_errors("effective_conductivity",
                        grid.n_voxels() * grid.voxel_volume());
    else if (!problem.terminals.empty())
      add_matrix_errors("conductance_matrix", 1);
    summarize_errors(summary);
    summary.seconds = clock.read();
    return summary;
  }

  void ScanStudy::revisit(
    const std::size_t                                index,
    const SurveyScope                               &scope,
    const std::function<void(const ScanSolution &)> &take_solution) const
  {
    const auto &[label, field] = earlier.at(index);
    const SurfaceFlux flux(*surface, *network, field.u, &field.loads);
    take_solution({*network,
                   field.u,
                   SurfaceSurvey(flux, scope),
                   hot_spots,
                   label,
                   index == 0});
  }

  void ScanStudy::setup_system()
  {
    clock.enter(&Seconds::assembly, "assembly");
    solver.emplace(network.emplace(microstructure, problem.laws));
    summary.cells     = grid.n_voxels();
    summary.cell_size = std::pow(grid.voxel_volume(), 1. / grid.dim);
    summary.space =
      microstructure.is_smooth() ? Space::smooth_voxel : Space::voxel;
    summary.recovery  = Recovery::average;
    summary.solver    = Solver::multigrid;
    first_solve_start = MPI_Wtime();

    const Vector3 &least    = network->conductivities.least,
                  &greatest = network->conductivities.greatest;
    if (*std::max_element(greatest.begin(), greatest.end()) >
        largest_contrast * *std::min_element(least.begin(), least.end()))
      summary.warnings.emplace_back(
        "The conductivities differ by more than 1e12, so rounding may spoil "
        "the flux through the poorest "
        "material. If it is meant not to conduct, set its Conductivity to 0.");
  }

  ScanField ScanStudy::solve(const unsigned int label)
  {
    const Homogenization kind = settings.effective_conductivity;
    const std::string    along =
      kind == Homogenization::no ? "" : std::string(" along ") + "xyz"[label];
    clock.enter(&Seconds::solve, ("solve" + along).c_str());

    IterationControl control;
    control.tolerance       = tolerance_of(settings);
    control.most_iterations = settings.maximum_iterations;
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

    ScanField field =
      kind == Homogenization::plates ? solver->between_plates(label, control) :
      kind == Homogenization::periodic ? solver->cell_problem(label, control) :
                                         solve_loads(label, control);
    check(field, along);
    if (field.n_floating > 0 && label == labels[0])
      summary.warnings.push_back(
        (field.n_floating == 1 ?
           "One piece of material is tied to no value, and has" :
           std::to_string(field.n_floating) +
             " pieces of material are tied to no value, and each has") +
        " mean u = 0.");
    return field;
  }

  ScanField ScanStudy::solve_loads(const unsigned int      label,
                                   const IterationControl &control)
  {
    if (problem.laws.is_nonlinear)
      return solve_laws_of_u({*network,
                              *solver,
                              settings,
                              [&](const ScanField &field) { check(field, ""); },
                              problem.start},
                             problem.loads,
                             control,
                             summary.nonlinear_iterations);
    Loads loads = problem.loads;
    if (!problem.terminals.empty())
      loads.hold(problem.terminals[label], 1);
    if (!problem.floating.empty())
      {
        const FloatingResponses::Solve outflows = [&](const Loads &trial) {
          const ScanField field =
            solver->boundary_value_problem(trial, control);
          check(field, "");
          return field.outflows.net;
        };
        if (!responses)
          responses.emplace(
            problem.floating, loads, outflows, control.tolerance);
        responses->balance(problem.terminals.empty(), outflows, loads);
      }
    return solver->boundary_value_problem(loads, control);
  }

  void ScanStudy::check(const ScanField &field, const std::string &task)
  {
    // A flux through a skin is only as sure as its area.
    const bool has_skin_flux =
      std::any_of(problem.loads.conditions.begin() + first_skin,
                  problem.loads.conditions.end(),
                  [](const Condition &skin) {
                    return skin.kind == Condition::flux && !skin.data.is_zero();
                  });
    if (field.unbalanced_share >
        (has_skin_flux ? microstructure.uncertainty().area : largest_imbalance))
      throw InputError(
        problem.source_key,
        "Nothing ties a piece of material to a value, and " +
          to_text(100 * field.unbalanced_share) +
          "% of its sources and boundary fluxes do not cancel, so it has no "
          "steady state. Set Boundary/Values or Boundary/Transfer, or let the "
          "material round it conduct. If they balance in the specimen, give "
          "each Source as a Power, which the voxels keep exactly.");
    if (!field.converged)
      throw ComputationError(
        "Conjugate gradients did not converge" + task + " in " +
        std::to_string(field.iterations) +
        " iterations. Raise Solver/Maximum iterations or Solver/Tolerance, or "
        "make a "
        "material that hardly conducts a void, with Conductivity = 0.");
    summary.iterations = std::max(summary.iterations, field.iterations);
  }

  void ScanStudy::describe(const ScanField     &field,
                           const SurfaceSurvey &survey,
                           const ScanErrors    &errors)
  {
    describe_materials(*network, field, problem.names, summary);
    describe_faces(*network, field, summary);
    read_probes(*network, field, settings.probes, summary);
    for (const FloatingConductor &conductor : problem.floating)
      summary.floating_values.emplace_back(
        conductor.name,
        field.loads.conditions[conductor.boundaries[0]].data.constant);
    hot_spots = recover_hot_spots(survey, field, errors.relative());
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
                        network->conductivities.mean()[axis],
                        summary);
    doubt(std::string("The effective conductivity along ") + "xyz"[axis],
          errors.relative());

    if (settings.effective_conductivity != Homogenization::periodic)
      return;
    auto &tensor = summary.effective_conductivity;
    for (const auto &[other, solution] : earlier)
      tensor[axis][other] = tensor[other][axis] =
        field.dissipation > 0 && solution.dissipation > 0 ?
          network->mutual_dissipation(field.u, solution.u) / volume :
          0;
  }

  void ScanStudy::add_conductances(const unsigned int held,
                                   const ScanField   &field,
                                   const ScanErrors  &errors)
  {
    const std::size_t n = problem.terminals.size();
    summary.conductance_matrix.resize(n, std::vector<double>(n));
    const std::set<unsigned int> infinite = errors.infinite_totals();
    for (std::size_t k = 0; k < n; ++k)
      {
        for (const unsigned int boundary : problem.terminals[k])
          {
            summary.conductance_matrix[k][held] -= field.outflows.net[boundary];
            if (infinite.count(boundary) > 0)
              summary
                .estimated_errors[answer_path("conductance_matrix", k, held)] =
                INFINITY;
          }
        if (held == 0 && !inflow_through(settings.terminals[k], summary))
          summary.warnings.push_back(
            "Analysis/Conductance matrix: Terminal " + std::to_string(k + 1) +
            " touches no material, so its row and its column are 0.");
      }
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
