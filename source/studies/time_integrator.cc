#include <interflux/internal/base/collective.h>
#include <interflux/internal/studies/law_remainder.h>
#include <interflux/internal/studies/nonlinear.h>
#include <interflux/internal/studies/time_integrator.h>

namespace Interflux::internal
{
  template <int dim>
  TimeIntegrator<dim>::TimeIntegrator(EquationSolver<dim> &solver,
                                      const DataWatch     &data)
    : solver(solver)
    , equation(solver.system->equation())
    , is_nonlinear(equation.about != nullptr)
    , has_varying_matrix(Laws<dim>(equation.problem()).matrix_depends_on_t())
    , scales(find_scales(equation, data))
    , control(solver.settings.time, data, scales.earliest)
    , past{equation.rate.past[0]}
    , span(solver.gauge().span(field()))
  {
    for (const Integrals<dim> &material : integrate(field(), equation))
      initial_energy.push_back(material.energy);
    stored.resize(initial_energy.size());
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
          const double        c  = grid.coefficients(part).capacity(at.point,
                                                            equation.value(at)),
                       beta      = magnitude(equation.conductivity(at));
          const std::array<double, 4> here = {
            {c / beta, c > 0 ? beta / c : 0, c, beta}};
          for (unsigned int k = 0; k < 4; ++k)
            largest[k] = std::max(largest[k], here[k]);
        }
    });
    Utilities::MPI::max(largest, grid.communicator, largest);

    const double spacing = grid.cell_size() / grid.options.degree;
    const double per_source =
      std::min(equation.time / DataWatch::n_intervals / largest[2],
               spacing * spacing / largest[3]);
    return {spacing * spacing / largest[1],
            spacing * spacing * largest[0],
            data.least_response(per_source, per_source / spacing)};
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
        const StepControl::Step step = control.propose();
        if (!try_step(step))
          continue;
        keep_balance(step, summary);
        if (solver.settings.progress)
          solver.settings.progress(
            {"time steps", static_cast<unsigned int>(n_rows), 0, 0, step.to});
        if (step.is_reported)
          return step.is_output;
      }
  }

  template <int dim>
  bool TimeIntegrator<dim>::try_step(const StepControl::Step &step)
  {
    solver.clock.enter(&Seconds::assembly, "assembly");
    const CutGrid<dim> &grid = equation.grid();
    past.resize(step.weights.size());
    supplied.resize(step.weights.size());
    Field<dim> prediction(grid);
    const auto past_sum = std::make_shared<Field<dim>>(grid);
    for (std::size_t j = 0; j < past.size(); ++j)
      {
        prediction.add(step.prediction[j], *past[j]);
        past_sum->add(step.weights[j], *past[j]);
      }

    // Data that jump at the end of the step count as they were before.
    const bool has_same_matrix =
      step.leading == equation.rate.leading && !has_varying_matrix;
    equation.time = step.to - std::max(1e-10 * step.length, 2e-12 * step.to);
    equation.rate = {
      step.leading, step.weights, {past.begin(), past.end()}, past_sum};
    equation.range = std::max(span.width(), scales.least_range);
    try
      {
        solve(prediction, has_same_matrix, step.is_output);
      }
    catch (const NoConvergence &error)
      {
        failure = error.what();
        control.retreat();
        return false;
      }

    solver.clock.enter(&Seconds::analysis, "analysis");
    const auto u   = std::make_shared<const Field<dim>>(solver.field());
    const Span now = solver.gauge().span(*u);
    if (!std::isfinite(now.width()))
      throw ComputationError(
        "u has grown beyond all numbers by t = " + to_text(step.to) + ".");
    Span all = span;
    all.include(now);
    Field<dim> change = *u;
    change.add(-1, field());
    prediction.add(-1, *u);

    // A departure of 1e-9 of u itself may be the round-off of small parts.
    const double least = std::max({scales.least_range,
                                   1e-9 * all.size() / control.allowed_error(),
                                   std::numeric_limits<double>::min()});
    if (!control.judge({solver.gauge().span(prediction).size(),
                        solver.gauge().span(change).size(),
                        now.width(),
                        all.width(),
                        least}))
      return false;

    excess.reset();
    if (past.size() > 2)
      excess.emplace(std::move(prediction));
    span = all;
    past.push_front(u);
    return true;
  }

  template <int dim>
  void TimeIntegrator<dim>::solve(const Field<dim> &prediction,
                                  const bool        has_same_matrix,
                                  const bool        is_output)
  {
    if (!is_nonlinear)
      {
        // The prediction is nearly as good as the step, so a few iterations do,
        // except at a start.
        solver.assemble(equation, has_same_matrix);
        Field<dim> guess = prediction;
        const bool is_regular =
          has_same_matrix && excess && solver.settings.time.step > 0;
        if (is_regular)
          guess.add(-1, *excess);
        const double reduction = past.size() < 3 || is_output ? 1e-8 :
                                 is_regular                   ? 1e-2 :
                                                                1e-3;
        solver.solve(guess,
                     solver.settings.solver_tolerance > 0 ?
                       solver.settings.solver_tolerance :
                       reduction);
        return;
      }

    equation.about = has_values_at(equation, prediction) ?
                       std::make_shared<const Field<dim>>(prediction) :
                       past.front();
    solver.assemble(equation);
    const double          most = solver.settings.time.step > 0 ?
                                   1e-5 :
                                   std::max(1e-9, control.allowed_error() / 2);
    const NonlinearResult result =
      solve_nonlinear(solver,
                      {solver.settings.time.step > 0 ? 1e-9 : most,
                       most,
                       25,
                       false,
                       is_output || past.size() < 3 ? 1 : contraction});
    nonlinear_iterations = std::max(nonlinear_iterations, result.iterations);

    // A rate that has not been seen for a while is trusted less and less.
    contraction = std::clamp(result.iterations > 1 ? 2 * result.contraction :
                                                     1.5 * contraction,
                             5e-3,
                             1.);
  }

  template <int dim>
  void TimeIntegrator<dim>::keep_balance(const StepControl::Step &step,
                                         Summary                 &summary)
  {
    const CutGrid<dim> &grid  = equation.grid();
    summary.total_flux_inside = summary.total_flux_outside = 0;
    const std::vector<Integrals<dim>> integrals =
      solver.measure(field(), summary);
    summary.nonlinear_iterations = nonlinear_iterations;

    Summary::Time &now  = summary.time.emplace(Summary::Time());
    now.t               = step.to;
    now.steps           = n_rows += step.is_reported ? 1 : 0;
    now.estimated_error = control.error();
    now.resolved_from   = scales.latest;
    double released     = solver.system->total_source();
    for (const TotalFlux &flux : solver.system->facet_fluxes())
      released += flux.source;
    now.source = Utilities::MPI::sum(released, grid.communicator);
    for (unsigned int m = 0; m < integrals.size(); ++m)
      {
        stored[m] =
          integrals[m].energy + (grid.materials[m].capacity_law.depends_on_u() ?
                                   stored[m] :
                                   -initial_energy[m]);
        now.stored_energy += stored[m];
        now.source -= integrals[m].reaction;
      }

    // The supply is integrated by the steps' own formula.
    double supply = now.source;
    for (const auto &boundary : summary.boundary_fluxes)
      supply -= boundary.second;
    for (std::size_t k = 0; k < grid.interfaces().size(); ++k)
      for (const Side side : both_sides)
        if (grid.materials[grid.interfaces()[k][side]].is_void)
          supply +=
            (side == inside ? 1 : -1) * summary.interfaces[k].total_flux;
    for (std::size_t j = 0; j < step.weights.size(); ++j)
      supply -= step.weights[j] * supplied[j];
    supplied.push_front(now.supplied_energy = supply / step.leading);
  }

  template class TimeIntegrator<1>;
  template class TimeIntegrator<2>;
  template class TimeIntegrator<3>;
} // namespace Interflux::internal
