#include <interflux/internal/studies/equation_solver.h>

namespace Interflux::internal
{
  template <int dim>
  void EquationSolver<dim>::assemble(const Equation<dim> &equation,
                                     const bool           has_same_matrix)
  {
    clock.enter(&Seconds::assembly, "assembly");
    try
      {
        if (has_same_matrix && system)
          {
            system->reload(equation);
            return;
          }
        linear.reset();
        system.emplace(space, equation);
      }
    catch (const InputError &error)
      {
        throw InputError(
          error.key(),
          error.what() + (equation.time > 0 ?
                            " This is at t = " + to_text(equation.time) + "." :
                            ""));
      }
  }

  template <int dim>
  void EquationSolver<dim>::solve(DistributedVector &&start,
                                  const double        reduction)
  {
    clock.enter(&Seconds::solve, "solve");
    if (!linear)
      linear.emplace(*system, settings);
    u.swap(start);
    iterations = std::max(iterations, linear->solve(u, reduction));
  }

  template <int dim>
  void EquationSolver<dim>::solve(const Field<dim> &guess,
                                  const double      reduction)
  {
    clock.enter(&Seconds::solve, "solve");
    const Unknowns   &unknowns = system->unknowns();
    DistributedVector start    = unknowns_for(guess);
    start.zero_out_ghost_values();
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      if (!unknowns.is_free(i))
        start.local_element(i) = system->lift().local_element(i);
    unknowns.complete(start);
    solve(std::move(start), reduction);
  }

  template <int dim>
  DistributedVector EquationSolver<dim>::unknowns_for(Field<dim> of_u) const
  {
    of_u.multiply(
      [&](const Part part) { return system->equation().scale(part); });
    return space.coefficients(of_u);
  }

  template <int dim>
  Field<dim> EquationSolver<dim>::field() const
  {
    Field<dim> result = space.field(u);
    result.multiply(
      [&](const Part part) { return 1 / system->equation().scale(part); });
    result.mean_gradient = system->mean_gradient();
    remove_floating_means(*system, result);
    return result;
  }

  template <int dim>
  std::vector<Integrals<dim>>
  EquationSolver<dim>::measure(const Field<dim> &solved, Summary &summary) const
  {
    clock.enter(&Seconds::analysis, "analysis");
    std::vector<Integrals<dim>> integrals =
      integrate(solved, system->equation());
    DistributedVector residual = linear->local_residual(u);
    add_materials(space.grid, integrals, summary);
    add_totals(*system, solved, integrals, residual, summary);
    summary.solver     = linear->method;
    summary.iterations = iterations;
    return integrals;
  }

  template <int dim>
  const Gauge<dim> &EquationSolver<dim>::gauge()
  {
    if (!points)
      points.emplace(space.grid);
    return *points;
  }

  template class EquationSolver<1>;
  template class EquationSolver<2>;
  template class EquationSolver<3>;
} // namespace Interflux::internal
