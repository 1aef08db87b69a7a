#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/element_steps.h>
#include <interflux/internal/studies/law_remainder.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    TimeScales time_scales_of(const Equation<dim> &equation,
                              const DataWatch     &data)
    {
      const CutGrid<dim>  &grid = equation.grid();
      TimeScales::Extremes extremes;
      collectively(grid.communicator, [&] {
        for (const Part part : grid.owned_parts())
          {
            const Location<dim> at = first_location(grid, part);
            extremes.include(equation.capacity(at),
                             magnitude(equation.conductivity(at)));
          }
      });
      return {extremes,
              grid.cell_size() / grid.options.degree,
              data,
              grid.communicator};
    }
  } // namespace

  template <int dim>
  ElementSteps<dim>::ElementSteps(EquationSolver<dim>  &solver,
                                  const Settings::Time &settings,
                                  const DataWatch      &data)
    : TimeEquations<Field<dim>>(solver.system->equation().about() != nullptr,
                                time_scales_of(solver.system->equation(), data))
    , solver(solver)
    , equation(solver.system->equation())
    , has_varying_matrix(Laws<dim>(equation.problem()).matrix_depends_on_t())
    , storage(std::make_shared<const Storage<dim>>(equation))
    , fronts(equation, settings.tolerance / solver.settings.time.tolerance)
    , contents({std::make_shared<const Field<dim>>(
        storage->content(equation, *equation.rate.past[0]))})
    , error_contents({std::make_shared<const Field<dim>>(equation.grid())})
    , error(equation.grid())
    , initial_energy(storage->energy(*contents.front()))
  {}

  template <int dim>
  Field<dim> ElementSteps<dim>::combine(const std::vector<double> &factors,
                                        const Past                &past) const
  {
    Field<dim> sum(equation.grid());
    for (std::size_t j = 0; j < factors.size(); ++j)
      sum.add(factors[j], *past.at(j));
    return sum;
  }

  template <int dim>
  bool ElementSteps<dim>::begin_step(const StepControl::Step &step,
                                     const double             time,
                                     const Past              &past,
                                     const double             range)
  {
    solver.clock.enter(&Seconds::assembly, "assembly");
    has_same_matrix = step.leading == equation.rate.leading &&
                      equation.rate.storage && !has_varying_matrix;

    equation.time  = time;
    equation.range = range;
    equation.rate  = {
       step.leading,
       step.weights,
       {},
       std::make_shared<const Field<dim>>(combine(step.weights, past)),
       std::make_shared<const Field<dim>>(combine(step.weights, contents)),
       storage,
       windows};
    for (std::size_t j = 0; j < step.weights.size(); ++j)
      equation.rate.past.push_back(past[j]);
    return has_same_matrix;
  }

  template <int dim>
  std::shared_ptr<const Field<dim>> ElementSteps<dim>::solution() const
  {
    solver.clock.enter(&Seconds::analysis, "analysis");
    return std::make_shared<const Field<dim>>(solver.field());
  }

  template <int dim>
  std::shared_ptr<const Field<dim>>
  ElementSteps<dim>::solve(const Field<dim> &guess, const double reduction)
  {
    solver.assemble(equation, has_same_matrix);
    solver.solve(guess, reduction);
    return solution();
  }

  template <int dim>
  std::pair<std::shared_ptr<const Field<dim>>, NonlinearResult>
  ElementSteps<dim>::iterate(const Field<dim> &prediction,
                             const std::shared_ptr<const Field<dim>> &last,
                             const NonlinearGoal                     &goal)
  {
    equation.linearize(has_values_at(equation, prediction) ?
                         std::make_shared<const Field<dim>>(prediction) :
                         last);
    solver.assemble(equation);

    const NonlinearResult result = solve_nonlinear(solver, goal);
    return {solution(), result};
  }

  template <int dim>
  void ElementSteps<dim>::accept(const Field<dim> &u, Summary &summary)
  {
    const Equation<dim> &solved = solver.system->equation();
    content = std::make_shared<const Field<dim>>(storage->content(solved, u));
    step_noise = noise();
    fronts.add_step(solved, *contents.front(), *content);
    if (this->is_nonlinear)
      windows =
        std::make_shared<const std::vector<typename LawTables<dim>::OnPart>>(
          solved.windows());

    summary.total_flux_inside = summary.total_flux_outside = 0;
    const std::vector<Integrals<dim>> integrals = solver.measure(u, summary);

    Summary::Time &now = *summary.time;
    now.stored_energy  = storage->energy(*content) - initial_energy;

    double released = solver.system->total_source();
    for (const TotalFlux &flux : solver.system->facet_fluxes())
      released += flux.source;
    now.source = Utilities::MPI::sum(released, equation.grid().communicator);
    for (const Integrals<dim> &material : integrals)
      now.source -= material.reaction + material.sunk;
  }

  template <int dim>
  double ElementSteps<dim>::carry_error(const StepControl::Step &step,
                                        const Field<dim>        &u,
                                        const Past & /*past*/,
                                        const double reduction)
  {
    const std::vector<double> on_conductors =
      solver.system->equation().floating_values();

    Field<dim> source(equation.grid());
    source.add(step.defect, *content);
    source.add(-step.defect, combine(step.prediction, contents));
    source.add(-1, combine(step.weights, error_contents));
    solver.system->add_load(source);

    Field<dim> guess = u;
    guess.add(1, error);
    solver.solve(guess, reduction);

    solver.clock.enter(&Seconds::analysis, "analysis");
    const Field<dim> corrected = solver.field();
    error.multiply([](Part) { return 0.; });
    error.add(1, corrected);
    error.add(-1, u);

    const Equation<dim> &solved = solver.system->equation();
    contents.push_front(content);
    error_contents.push_front(std::make_shared<const Field<dim>>(
      storage->content_change(solved, error)));
    contents.resize(std::min(contents.size(), StepControl::most_values));
    error_contents.resize(contents.size());

    const double size = size_of(fronts.without_fronts(solved, error));
    if (step.is_output)
      {
        Summary totals;
        solver.measure(corrected, totals);
        step_errors.emplace(
          StepErrors<dim>{error,
                          size,
                          std::move(totals),
                          storage->energy(*error_contents.front()),
                          step_noise > 0 && fronts.is_at_least_noise(),
                          fronts.errors(),
                          fronts.materials(solved)});
      }

    // The solve for the error has moved the floating conductors, whose values
    // must stay those of u.
    if (!on_conductors.empty())
      solver.system->set_floating_values(on_conductors);
    return size;
  }

  template class ElementSteps<1>;
  template class ElementSteps<2>;
  template class ElementSteps<3>;
} // namespace Interflux::internal
