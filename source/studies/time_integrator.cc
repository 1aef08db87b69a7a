#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/law_remainder.h>
#include <interflux/internal/studies/nonlinear.h>
#include <interflux/internal/studies/time_integrator.h>

namespace Interflux::internal
{
  template <int dim>
  TimeIntegrator<dim>::TimeIntegrator(EquationSolver<dim>  &solver,
                                      const Settings::Time &settings,
                                      const DataWatch      &data)
    : solver(solver)
    , equation(solver.system->equation())
    , is_nonlinear(equation.about() != nullptr)
    , has_varying_matrix(Laws<dim>(equation.problem()).matrix_depends_on_t())
    , scales(find_scales(equation, data))
    , storage(std::make_shared<const Storage<dim>>(equation))
    , control(settings, data, scales.earliest, !is_nonlinear)
    , fronts(equation, settings.tolerance / solver.settings.time.tolerance)
    , error(equation.grid())
  {
    const std::shared_ptr<const Field<dim>> start = equation.rate.past[0];
    past.push_front({start, storage->content(equation, *start), error});
    initial_span = span = solver.gauge().span(field());
    extent              = span.width();
    initial_energy      = storage->energy(past.front().content);
  }

  template <int dim>
  template <typename Member>
  Field<dim> TimeIntegrator<dim>::combine(const std::vector<double> &factors,
                                          const Member &member) const
  {
    Field<dim> sum(equation.grid());
    for (std::size_t j = 0; j < factors.size(); ++j)
      if constexpr (std::is_same_v<Member, decltype(&Level::u)>)
        sum.add(factors[j], *past.at(j).u);
      else
        sum.add(factors[j], past.at(j).*member);
    return sum;
  }

  template <int dim>
  typename TimeIntegrator<dim>::Scales
  TimeIntegrator<dim>::find_scales(const Equation<dim> &equation,
                                   const DataWatch     &data)
  {
    // The largest of c / β, β / c, c and β.
    const CutGrid<dim> &grid = equation.grid();
    std::vector<double> largest(4, std::numeric_limits<double>::min());
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        {
          const Location<dim> at = first_location(grid, part);
          const double        c  = equation.capacity(at),
                       beta      = magnitude(equation.conductivity(at));
          const std::array<double, 4> here = {
            {c / beta, c > 0 ? beta / c : 0, c, beta}};
          for (unsigned int k = 0; k < 4; ++k)
            largest[k] = std::max(largest[k], here[k]);
        }
    });
    Utilities::MPI::max(largest, grid.communicator, largest);

    const double spacing = grid.cell_size() / grid.options.degree;
    return {spacing * spacing / largest[1],
            spacing * spacing * largest[0],
            data.least_response(largest[2], largest[3], spacing)};
  }

  template <int dim>
  bool TimeIntegrator<dim>::advance(Summary &summary)
  {
    while (true)
      {
        if (control.is_stuck())
          {
            const Span now = solver.gauge().span(field());
            throw ComputationError(
              "The solution cannot be continued beyond t = " +
              to_text(control.time()) +
              ": the time steps have shrunk to nothing, and u is from " +
              to_text(now.lowest) + " to " + to_text(now.highest) + ". " +
              (failure.empty() ? "It grows without bound there, as in thermal "
                                 "runaway, or the data are singular." :
                                 failure));
          }
        const StepControl::Step                 step = control.propose();
        const std::shared_ptr<const Field<dim>> u    = try_step(step);
        if (!u)
          continue;
        const Equation<dim> &solved = solver.system->equation();
        Level                level{
          u, storage->content(solved, *u), Field<dim>(equation.grid())};
        fronts.add_step(solved, past.front().content, level.content);
        if (is_nonlinear)
          windows = std::make_shared<
            const std::vector<typename LawTables<dim>::OnPart>>(
            solved.windows());
        keep_balance(step, level, summary);
        // The solve for the error moves the floating conductors, whose values
        // must stay those of u.
        const std::vector<double> on_conductors = solved.floating_values();
        carry_error(step, level, summary);
        if (!on_conductors.empty())
          solver.system->set_floating_values(on_conductors);
        past.push_front(std::move(level));
        if (past.size() > StepControl::most_values)
          past.pop_back();
        if (solver.settings.progress)
          solver.settings.progress(
            {"time steps", static_cast<unsigned int>(n_rows), 0, 0, step.to});
        if (step.is_reported)
          return step.is_output;
      }
  }

  template <int dim>
  std::shared_ptr<const Field<dim>>
  TimeIntegrator<dim>::try_step(const StepControl::Step &step)
  {
    solver.clock.enter(&Seconds::assembly, "assembly");
    const bool has_same_matrix = step.leading == equation.rate.leading &&
                                 equation.rate.storage && !has_varying_matrix;
    // Data that jump at the end of the step count as they were before.
    equation.time = step.to - std::max(1e-10 * step.length, 2e-12 * step.to);
    equation.rate = {
      step.leading,
      step.weights,
      {},
      std::make_shared<const Field<dim>>(combine(step.weights, &Level::u)),
      std::make_shared<const Field<dim>>(
        combine(step.weights, &Level::content)),
      storage,
      windows};
    for (std::size_t j = 0; j < step.weights.size(); ++j)
      equation.rate.past.push_back(past[j].u);
    // Until the data have had their effect, errors count against what it will
    // be.
    const double expected =
      span.width() < scales.least_range ? scales.least_range : 0;
    // u keeps the errors of its rise, but those of a peak that has spread have
    // spread too.
    constexpr double kept_of_peak = 0.01;
    equation.range = std::max({extent, kept_of_peak * span.width(), expected});
    Field<dim> prediction = combine(step.prediction, &Level::u);
    try
      {
        solve(prediction, has_same_matrix, step);
      }
    catch (const NoConvergence &fault)
      {
        failure = fault.what();
        control.retreat();
        return nullptr;
      }

    solver.clock.enter(&Seconds::analysis, "analysis");
    auto       u   = std::make_shared<const Field<dim>>(solver.field());
    const Span now = solver.gauge().span(*u);
    if (!std::isfinite(now.width()))
      throw ComputationError(
        "u has grown beyond all numbers by t = " + to_text(step.to) + ".");
    Span all = span, with_start = initial_span;
    all.include(now);
    with_start.include(now);
    const Equation<dim> &solved    = solver.system->equation();
    const auto           departure = [&](const std::vector<double> &factors) {
      Field<dim> difference = combine(factors, &Level::u);
      difference.add(-1, *u);
      return solver.gauge().error_size(std::move(difference), solved);
    };

    // A departure of 1e-9 of u itself may be the round-off of small parts.
    const double least     = std::max({expected,
                                       1e-9 * all.size() / control.allowed_error(),
                                       std::numeric_limits<double>::min()});
    const double own_noise = fronts.noise(solved);
    if (!control.judge({departure,
                        now.width(),
                        with_start.width(),
                        all.width(),
                        least,
                        own_noise}))
      return nullptr;

    excess.reset();
    prediction.add(-1, *u);
    if (step.weights.size() > 2)
      excess.emplace(std::move(prediction));
    std::tie(span, extent, noise) =
      std::tuple(all, with_start.width(), own_noise);
    return u;
  }

  template <int dim>
  void TimeIntegrator<dim>::solve(const Field<dim>        &prediction,
                                  const bool               has_same_matrix,
                                  const StepControl::Step &step)
  {
    const bool is_fixed   = solver.settings.time.step > 0,
               needs_care = step.is_output || step.weights.size() < 3;
    if (!is_nonlinear)
      {
        // The prediction is nearly as good as the step, so a few iterations do,
        // except at a start.
        solver.assemble(equation, has_same_matrix);
        Field<dim> guess      = prediction;
        const bool is_regular = has_same_matrix && excess && is_fixed;
        if (is_regular)
          guess.add(-1, *excess);
        const double reduction = needs_care ? 1e-8 : is_regular ? 1e-2 : 1e-3;
        solver.solve(guess,
                     solver.settings.solver_tolerance > 0 ?
                       solver.settings.solver_tolerance :
                       reduction);
        return;
      }

    equation.linearize(has_values_at(equation, prediction) ?
                         std::make_shared<const Field<dim>>(prediction) :
                         past.front().u);
    solver.assemble(equation);
    // As in IDA, the iteration may leave a third of the error that the step may
    // have. Within a peak of latent heat, a small change of u stands for much
    // energy.
    constexpr double share_of_noise = 1. / 150;
    const double     most =
      is_fixed ?
            1e-5 :
            std::max(1e-9,
                 control.allowed_error() / 3 +
                   (noise > 0 ? share_of_noise * noise / equation.range : 0));
    const NonlinearResult result = solve_nonlinear(
      solver,
      {is_fixed ? 1e-9 : most, most, 25, false, needs_care ? 1 : contraction});
    nonlinear_iterations = std::max(nonlinear_iterations, result.iterations);

    // A rate that has not been seen for a while is trusted less and less.
    contraction = std::clamp(result.iterations > 1 ? 2 * result.contraction :
                                                     1.5 * contraction,
                             5e-3,
                             1.);
  }

  template <int dim>
  void TimeIntegrator<dim>::keep_balance(const StepControl::Step &step,
                                         Level                   &level,
                                         Summary                 &summary)
  {
    const CutGrid<dim> &grid  = equation.grid();
    summary.total_flux_inside = summary.total_flux_outside = 0;
    const std::vector<Integrals<dim>> integrals =
      solver.measure(*level.u, summary);
    summary.nonlinear_iterations = nonlinear_iterations;

    Summary::Time &now = summary.time.emplace(Summary::Time());
    now.t              = step.to;
    now.steps          = n_rows += step.is_reported ? 1 : 0;
    now.resolved_from  = scales.latest;
    now.stored_energy  = storage->energy(level.content) - initial_energy;
    double released    = solver.system->total_source();
    for (const TotalFlux &flux : solver.system->facet_fluxes())
      released += flux.source;
    now.source = Utilities::MPI::sum(released, grid.communicator);
    for (const Integrals<dim> &material : integrals)
      now.source -= material.reaction + material.sunk;

    // The supply is integrated by the steps' own formula.
    double supply = now.source;
    for (const auto &boundary : summary.boundary_fluxes)
      supply -= boundary.second;
    for (const auto &skin : skin_fluxes(summary))
      supply -= skin.second;
    for (std::size_t j = 0; j < step.weights.size(); ++j)
      supply -= step.weights[j] * past[j].supplied;
    level.supplied = now.supplied_energy = supply / step.leading;
  }

  template <int dim>
  void TimeIntegrator<dim>::carry_error(const StepControl::Step &step,
                                        Level                   &level,
                                        Summary                 &summary)
  {
    Field<dim> source(equation.grid());
    source.add(step.defect, level.content);
    source.add(-step.defect, combine(step.prediction, &Level::content));
    source.add(-1, combine(step.weights, &Level::error_content));
    solver.system->add_load(source);

    // The last error is a good guess, and one digit of the change is enough.
    constexpr double reduction = 0.1;
    Field<dim>       guess     = *level.u;
    guess.add(1, error);
    solver.solve(
      guess, step.is_output ? reduction * reduction * reduction : reduction);
    solver.clock.enter(&Seconds::analysis, "analysis");
    const Field<dim> corrected = solver.field();
    error.multiply([](Part) { return 0.; });
    error.add(1, corrected);
    error.add(-1, *level.u);
    const Equation<dim> &solved = solver.system->equation();

    level.error_content.add(1, storage->content_change(solved, error));
    const double size =
      solver.gauge().error_size(fronts.without_fronts(solved, error), solved);
    summary.time->estimated_error =
      size > 0 ? size / std::max({extent, equation.range, 1e-4 * span.size()}) :
                 0;
    if (!step.is_output)
      return;

    Summary totals;
    solver.measure(corrected, totals);
    step_errors.emplace(StepErrors<dim>{error,
                                        size,
                                        std::move(totals),
                                        storage->energy(level.error_content),
                                        noise > 0 && fronts.is_at_least_noise(),
                                        fronts.errors(),
                                        fronts.materials(solved)});
  }

  template class TimeIntegrator<1>;
  template class TimeIntegrator<2>;
  template class TimeIntegrator<3>;
} // namespace Interflux::internal
