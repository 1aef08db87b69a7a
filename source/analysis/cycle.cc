#include <interflux/internal/analysis/cell_errors.h>
#include <interflux/internal/analysis/checks.h>
#include <interflux/internal/analysis/cycle.h>
#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/analysis/total_error.h>
#include <interflux/internal/solvers/stopping_rule.h>

namespace Interflux::internal
{
  namespace
  {
    /// Set all unknowns, of both sides, to a function of their position.
    template <int dim>
    void interpolate(const LinearSystem<dim>                         &system,
                     const std::function<double(const Point<dim> &)> &function,
                     Values                                          &values)
    {
      const FunctionSpace<dim> &space = system.space;
      for (unsigned int c = 0; c < space.nodes.n_cells(); ++c)
        for (unsigned int i = 0; i < space.basis.size; ++i)
          for (const Side side : both_sides)
            if (const unsigned int index =
                  system.unknowns.at(space.nodes.of_cell(c)[i], side);
                index != no_index)
              values.local_element(index) = function(
                space.grid.shapes[c].point(space.basis.nodes.point(i)));
      values.update_ghost_values();
    }

    /// The same problem with u = x on the two faces across one axis.
    template <int dim>
    Problem<dim> between_plates(Problem<dim> problem, const unsigned int axis)
    {
      for (const unsigned int id : {2 * axis, 2 * axis + 1})
        problem.boundary[id] = {BoundaryCondition<dim>::value,
                                [axis](const Point<dim> &x,
                                       const Tensor<1, dim> &,
                                       Side) { return x[axis]; }};
      return problem;
    }
  } // namespace

  void PhaseClock::enter(double Seconds::*phase, const char *name)
  {
    const auto now = std::chrono::steady_clock::now();
    if (current != nullptr)
      seconds.*current += std::chrono::duration<double>(now - since).count();
    since = now;
    if (std::exchange(current, phase) != phase && phase != nullptr &&
        settings.progress)
      settings.progress({name, 0, 0});
  }

  Seconds PhaseClock::read()
  {
    enter(nullptr, "");
    return std::exchange(seconds, {});
  }

  template <int dim>
  Cycle<dim>::Cycle(std::unique_ptr<const CutGrid<dim>> cut_grid,
                    const Problem<dim>                 &problem,
                    const Settings                     &settings,
                    PhaseClock                         &clock)
    : grid(std::move(cut_grid))
    , problem(problem)
    , settings(settings)
    , clock(clock)
    , features(find_features(*grid))
  {
    summary.space             = chosen_space(problem, settings);
    summary.recovery          = chosen_recovery(dim, settings);
    summary.cells             = grid->triangulation.n_global_active_cells();
    summary.cell_size         = grid->cell_size;
    summary.interface_measure = grid->interface_measure;
    summary.warnings =
      check_geometry(*grid, problem, settings, summary.space, features);
    may_be_singular = !summary.warnings.empty();
    probes          = locate_probes(*grid, settings.probes);
    space.emplace(*grid, summary.space, problem);
  }

  template <int dim>
  void Cycle<dim>::validate()
  {
    const LinearSystem<dim> system(*space, problem);
    summary.warnings.insert(
      summary.warnings.end(), system.warnings.begin(), system.warnings.end());
  }

  template <int dim>
  void Cycle<dim>::solve()
  {
    if (settings.effective_conductivity == Homogenization::no)
      solve_given_problem();
    else if (settings.effective_conductivity == Homogenization::periodic)
      solve_cell_problems();
    else
      solve_between_plates();
    analyze();
  }

  template <int dim>
  void Cycle<dim>::adopt(Field<dim> u)
  {
    recover_flux(std::move(u));
    summary.inside_fraction =
      integrate(solutions[0]->u, solutions[0]->materials).inside_fraction();
    if (problem.solution_jump || problem.interface_source || problem.resistance)
      summary.warnings.emplace_back(
        "FE_Immersed has no jumps of u or of the flux, so this problem's "
        "cannot be in the solution, and the flux is less accurate.");
    if (Utilities::MPI::sum(cells_at_hanging_cuts(*grid).size(),
                            grid->communicator) > 0)
      summary.warnings.emplace_back(
        "The interface crosses a face with hanging nodes, where FE_Immersed is "
        "less accurate. Put neighbouring cut cells on one level.");
    for (const auto &q : solutions[0]->interface_points())
      {
        summary.total_flux_inside += q.weight * q.normal * q.flux[inside];
        summary.total_flux_outside += q.weight * q.normal * q.flux[outside];
      }
    summary.total_flux_inside =
      Utilities::MPI::sum(summary.total_flux_inside, grid->communicator);
    summary.total_flux_outside =
      Utilities::MPI::sum(summary.total_flux_outside, grid->communicator);
    analyze();
  }

  template <int dim>
  void Cycle<dim>::solve_given_problem()
  {
    clock.enter(&Seconds::assembly, "assembly");
    LinearSystem<dim> system(*space, problem);
    summary.warnings.insert(
      summary.warnings.end(), system.warnings.begin(), system.warnings.end());
    clock.enter(&Seconds::solve, "solve");
    const SystemSolver<dim> solver(system, settings);
    solve_and_recover(system, solver, system.lift, summary);
  }

  template <int dim>
  void Cycle<dim>::solve_cell_problems()
  {
    clock.enter(&Seconds::assembly, "assembly");
    const LinearSystem<dim> system(*space, problem);
    clock.enter(&Seconds::solve, "solve");
    const SystemSolver<dim> solver(system, settings);

    // u is a coordinate plus a periodic part. The mean flux is the energy of
    // two such fields, which squares their error.
    std::array<Values, dim> fields;
    summary.effective_conductivity.assign(dim, std::vector<double>(dim));
    for (unsigned int i = 0; i < dim; ++i)
      {
        Summary other_totals;
        fields[i].reinit(system.unknowns.partitioner);
        interpolate<dim>(
          system,
          [&](const Point<dim> &x) {
            return x[i] - grid->bounds.lower_bound(i);
          },
          fields[i]);
        solve_and_recover(
          system, solver, fields[i], i == 0 ? summary : other_totals);
        for (unsigned int j = 0; j <= i; ++j)
          summary.effective_conductivity[i][j] =
            summary.effective_conductivity[j][i] =
              solver.energy(fields[j], fields[i]) / grid->bounds.volume();
      }
  }

  template <int dim>
  void Cycle<dim>::solve_between_plates()
  {
    // The cells' matrices stay; only the boundary changes with the direction.
    clock.enter(&Seconds::assembly, "assembly");
    LinearSystem<dim> system(*space, between_plates(problem, 0));
    summary.effective_conductivity.assign(
      dim, std::vector<double>(dim, std::numeric_limits<double>::quiet_NaN()));
    for (unsigned int i = 0; i < dim; ++i)
      {
        clock.enter(&Seconds::assembly, "assembly");
        if (i > 0)
          system.set_boundary(between_plates(problem, i).boundary);
        clock.enter(&Seconds::solve, "solve");
        const SystemSolver<dim> solver(system, settings);
        Summary                 other_totals;
        Summary                &totals = i == 0 ? summary : other_totals;
        solve_and_recover(system, solver, system.lift, totals);
        summary.effective_conductivity[i][i] =
          totals.boundary_fluxes.at(2 * i) * grid->bounds.side_length(i) /
          grid->bounds.volume();
      }
  }

  template <int dim>
  void Cycle<dim>::solve_and_recover(const LinearSystem<dim> &system,
                                     const SystemSolver<dim> &solver,
                                     Values                  &u,
                                     Summary                 &totals)
  {
    clock.enter(&Seconds::solve, "solve");
    summary.iterations = std::max(summary.iterations, solver.solve(u));
    summary.solver     = solver.method;
    if (summary.space == Space::immersed && dim > 1 && system.contrast > 101 &&
        solutions.empty())
      summary.warnings.push_back(
        "The immersed space loses accuracy at a contrast of " +
        to_text(system.contrast) + ". The doubled space does not.");
    summary.dofs        = system.unknowns.partitioner->size();
    Values     residual = solver.local_residual(u);
    Field<dim> field    = space->field(system.unknowns, u);
    if (system.is_floating)
      {
        const Integrals integrals = integrate(field, materials_of(problem));
        field.add(-(integrals.u[inside] + integrals.u[outside]) /
                  (integrals.volume[inside] + integrals.volume[outside]));
      }
    recover_flux(std::move(field));
    add_totals(system, *solutions.back(), residual, totals);
  }

  template <int dim>
  void Cycle<dim>::recover_flux(Field<dim> u)
  {
    clock.enter(&Seconds::recovery, "recovery");
    if (!tube)
      tube.emplace(*grid, settings.tube_width);
    solutions.push_back(std::make_unique<RecoveredSolution<dim>>(
      std::move(u), space->nodes, *tube, problem, summary.recovery));
    summary.flux_dofs  = solutions.back()->n_flux_unknowns();
    summary.tube_width = summary.flux_dofs > 0 ? tube->mean_width : 0;
    clock.enter(&Seconds::analysis, "analysis");
  }

  template <int dim>
  void Cycle<dim>::analyze()
  {
    summary.probes      = read_probes(*solutions[0], probes);
    const auto is_known = [&](const Side side) {
      return problem.material(side).exact_solution ||
             (side == inside ? summary.inside_fraction == 0 :
                               summary.inside_fraction == 1);
    };
    if (is_known(inside) && is_known(outside))
      summary.errors = exact_errors(*solutions[0], space->nodes);
    else if (problem.inside.exact_solution || problem.outside.exact_solution)
      summary.warnings.emplace_back(
        "Only one side has an exact solution, so no errors were computed.");

    if (grid->has_interface())
      summary.peaks = find_peaks(*solutions[0]);
    if (grid->has_interface() || !summary.effective_conductivity.empty() ||
        Utilities::MPI::sum(features.thin.size(), grid->communicator) > 0)
      estimate_errors();
  }

  template <int dim>
  void Cycle<dim>::estimate_errors()
  {
    const double noise = round_off + (summary.solver == Solver::multigrid ?
                                        accepted_solver_error(settings) :
                                        0);
    for (unsigned int d = 0; d < solutions.size(); ++d)
      {
        const std::vector<double> errors =
          cell_errors(*solutions[d], space->nodes);
        if (grid->has_interface())
          {
            Estimate next = estimate_flux_error(*solutions[d], errors, problem);
            if (d == 0 || next.value() > estimate.value())
              estimate = std::move(next);
            summary.estimated_flux_error = estimate.value();
          }

        const double error =
          estimate_total_error(*solutions[d], errors, features.thin);
        if (d == 0)
          summary.estimated_total_error = error + noise * gross_flow(summary);
        if (!summary.effective_conductivity.empty())
          summary.estimated_conductivity_error.push_back(
            noise + error * grid->bounds.side_length(d) /
                      (grid->bounds.volume() *
                       std::abs(summary.effective_conductivity[d][d])));
      }
  }

  template class Cycle<1>;
  template class Cycle<2>;
  template class Cycle<3>;
} // namespace Interflux::internal
