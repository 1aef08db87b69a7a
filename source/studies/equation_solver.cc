#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/equation_solver.h>

namespace Interflux::internal
{
  template <int dim>
  void EquationSolver<dim>::assemble(Equation<dim> equation,
                                     const bool    has_same_matrix)
  {
    clock.enter(&Seconds::assembly, "assembly");
    if (system)
      equation.set_floating_values(system->equation().floating_values());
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
      {
        linear.emplace(*system, settings);
        responses.clear();
      }
    u.swap(start);
    if (system->equation().problem().floating.empty())
      {
        iterations = std::max(iterations, linear->solve(u, reduction));
        return;
      }

    // The start has the conductors' last values, so it is a poorer guess than
    // usual. Responses are differences of solutions, and need all their digits.
    constexpr double weakest_reduction = 1e-6;
    iterations                         = std::max(
      iterations,
      linear->solve(
        u, responses.empty() ? 0 : std::min(reduction, weakest_reduction)));
    if (responses.empty())
      find_responses();
    balance_conductors();
  }

  template <int dim>
  void EquationSolver<dim>::solve(const Field<dim> &guess,
                                  const double      reduction)
  {
    clock.enter(&Seconds::solve, "solve");
    solve(with_lift(unknowns_for(guess)), reduction);
  }

  template <int dim>
  DistributedVector
  EquationSolver<dim>::with_lift(DistributedVector guess) const
  {
    const Unknowns &unknowns = system->unknowns();
    guess.zero_out_ghost_values();
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      if (!unknowns.is_free(i))
        guess.local_element(i) = system->lift().local_element(i);
    unknowns.complete(guess);
    return guess;
  }

  template <int dim>
  std::vector<double> EquationSolver<dim>::conductor_inflows() const
  {
    Summary totals;
    measure(field(), totals);
    clock.enter(&Seconds::solve, "solve");
    std::vector<double> inflows;
    for (const auto &conductor : system->equation().problem().floating)
      inflows.push_back(inflow_through(conductor.parts, totals).value_or(0));
    return inflows;
  }

  template <int dim>
  void EquationSolver<dim>::find_responses()
  {
    const std::vector<double> values  = system->equation().floating_values(),
                              inflows = conductor_inflows();
    const std::size_t n = values.size(), n_local = system->unknowns().n_local();
    // A rise of the size of u loses no digits in the difference.
    const double size = gauge().span(field()).size(),
                 rise = size > 0 ? size : 1;

    DistributedVector base(system->unknowns().partitioner);
    std::copy_n(u.begin(), n_local, base.begin());
    conductances.reinit(n);
    responses.resize(n);
    for (std::size_t k = 0; k < n; ++k)
      {
        std::vector<double> raised = values;
        raised[k] += rise;
        system->set_floating_values(raised);
        with_lift(base).swap(u);
        iterations = std::max(iterations, linear->solve(u));

        const std::vector<double> changed = conductor_inflows();
        for (std::size_t j = 0; j < n; ++j)
          conductances(j, k) = (changed[j] - inflows[j]) / rise;
        responses[k].reinit(base);
        for (std::size_t i = 0; i < n_local; ++i)
          responses[k].local_element(i) =
            (u.local_element(i) - base.local_element(i)) / rise;
      }
    // The scales of a partition leave the conductances unsymmetric.
    (factored_conductances = conductances).compute_lu_factorization();
    system->set_floating_values(values);
    std::copy_n(base.begin(), n_local, u.begin());
  }

  template <int dim>
  void EquationSolver<dim>::balance_conductors()
  {
    const Equation<dim>      &equation = system->equation();
    const std::vector<double> inflows  = conductor_inflows();
    const std::size_t         n        = inflows.size();
    Vector<double>            changes(n);
    collectively(space.grid.communicator, [&] {
      for (std::size_t k = 0; k < n; ++k)
        changes[k] =
          checked(value_of<dim>(equation.problem().floating[k].total_flux,
                                {{}, equation.time}),
                  "Boundary/Floating",
                  Point<dim>()) -
          inflows[k];
    });
    factored_conductances.solve(changes);

    std::vector<double> values = equation.floating_values();
    for (std::size_t k = 0; k < n; ++k)
      {
        values[k] += changes[k];
        for (unsigned int i = 0; i < system->unknowns().n_local(); ++i)
          u.local_element(i) += changes[k] * responses[k].local_element(i);
      }
    system->set_floating_values(values);
  }

  template <int dim>
  double EquationSolver<dim>::energy(const Field<dim> &change) const
  {
    const DistributedVector values          = unknowns_for(change);
    const double      with_fixed_conductors = linear->energy(values, values);
    const std::size_t n                     = responses.size();
    if (n == 0)
      return with_fixed_conductors;

    // The matrix holds the conductors where they are, by Nitsche's penalty. So
    // the change's share in the responses counts by their conductances instead.
    LAPACKFullMatrix<double> products(n);
    Vector<double>           overlaps(n), inflows(n);
    for (std::size_t k = 0; k < n; ++k)
      {
        overlaps[k] = linear->energy(responses[k], values);
        for (std::size_t j = 0; j <= k; ++j)
          products(j, k) = products(k, j) =
            linear->energy(responses[j], responses[k]);
      }
    Vector<double> rises = overlaps;
    products.compute_lu_factorization();
    products.solve(rises);
    conductances.vmult(inflows, rises);
    return std::max(0., with_fixed_conductors - rises * overlaps) +
           rises * inflows;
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
    summary.floating_values.clear();
    for (const auto &conductor : system->equation().problem().floating)
      summary.floating_values.emplace_back(
        conductor.name,
        system->equation().floating_values()[summary.floating_values.size()]);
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
