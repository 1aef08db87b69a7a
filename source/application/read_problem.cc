#include <interflux/internal/application/read_problem.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/formula_function.h>

namespace Interflux::internal
{
  namespace
  {
    Formula read_formula(const Parameters  &parameters,
                         const std::string &key,
                         const Scope        scope)
    {
      return parameters.parse(key, [&](const std::string &text) {
        return Formula(text, parameters.definitions(), scope);
      });
    }

    /// Null if the key is empty.
    template <int dim>
    FunctionPointer<dim> read_scalar(const Parameters  &parameters,
                                     const std::string &key)
    {
      if (parameters.get(key).empty())
        return nullptr;
      return make_function<dim>({read_formula(parameters, key, Scope::volume)});
    }

    /// Null if the formula is zero, so that the library can skip its term.
    template <int dim>
    FunctionPointer<dim> read_term(const Parameters  &parameters,
                                   const std::string &key)
    {
      const Formula formula = read_formula(parameters, key, Scope::volume);
      return formula.constant() == 0. ? nullptr : make_function<dim>({formula});
    }

    /// Formulas separated by `;`, whose number is one of @p sizes.
    template <int dim>
    FunctionPointer<dim> read_components(const Parameters  &parameters,
                                         const std::string &key,
                                         const std::set<std::size_t> &sizes)
    {
      if (parameters.get(key).empty())
        return nullptr;
      return parameters.parse(key, [&](const std::string &text) {
        std::vector<Formula> components;
        for (const std::string &part : split(text, ';'))
          components.emplace_back(
            part, parameters.definitions(), Scope::volume);
        if (sizes.count(components.size()) > 0)
          return make_function<dim>(std::move(components));

        std::vector<std::string> allowed;
        for (const std::size_t size : sizes)
          allowed.push_back(std::to_string(size));
        throw InputError("",
                         "The number of entries is " +
                           std::to_string(components.size()) + ". In " +
                           std::to_string(dim) + "D, give " +
                           join(allowed, " or ") + ", separated by ';'.");
      });
    }

    template <int dim>
    Material<dim> read_material(Parameters &parameters, const std::string &side)
    {
      Material<dim> material;
      material.conductivity = read_components<dim>(
        parameters, side + "/Conductivity", {1, dim, dim * dim});
      material.reaction = read_term<dim>(parameters, side + "/Reaction");
      material.source   = read_term<dim>(parameters, side + "/Source");
      material.exact_solution =
        read_scalar<dim>(parameters, side + "/Exact solution");
      material.exact_gradient =
        read_components<dim>(parameters, side + "/Exact gradient", {dim});
      if (!material.exact_solution)
        parameters.warn_if_set(side + "/Exact gradient",
                               "there is no Exact solution");
      return material;
    }

    /// An exact solution is needed on both sides, or on the only one.
    template <int dim>
    void complete_exact_solution(const bool    has_interface,
                                 Problem<dim> &problem)
    {
      const bool has_inside  = problem.inside.exact_solution != nullptr;
      const bool has_outside = problem.outside.exact_solution != nullptr;
      if (has_inside == has_outside)
        return;
      if (has_interface || has_inside)
        throw InputError(
          has_inside ? "Inside/Exact solution" : "Outside/Exact solution",
          std::string("Subsection ") + (has_inside ? "Outside" : "Inside") +
            " has no Exact solution. Give one on both sides, "
            "or on neither.");
      problem.inside.exact_solution = problem.outside.exact_solution;
      problem.inside.exact_gradient = problem.outside.exact_gradient;
    }

    template <int dim>
    BoundaryCondition<dim> make_condition(const BoundaryFormulas &given)
    {
      BoundaryCondition<dim> condition;
      condition.data = make_boundary_function<dim>(given.formulas.back());
      if (given.key == "Boundary/Values")
        condition.kind = BoundaryCondition<dim>::value;
      else if (given.key == "Boundary/Transfer")
        {
          condition.kind = BoundaryCondition<dim>::transfer;
          condition.coefficient =
            make_boundary_function<dim>(given.formulas.front());
        }
      return condition;
    }
  } // namespace

  template <int dim>
  Problem<dim> read_problem(Parameters &parameters)
  {
    Problem<dim> problem;
    problem.level_set   = read_scalar<dim>(parameters, "Interface/Level set");
    const bool has_file = !parameters.get("Interface/File").empty();
    if (problem.level_set && has_file)
      throw InputError(
        "Interface/File",
        "Level set gives the interface too. Keep one of the two.");

    const auto on_interface = [&](const std::string &key) {
      return make_interface_function<dim>(
        read_formula(parameters, key, Scope::interface));
    };
    problem.solution_jump    = on_interface("Interface/Solution jump");
    problem.interface_source = on_interface("Interface/Source");
    problem.resistance       = on_interface("Interface/Resistance");

    problem.inside  = read_material<dim>(parameters, "Inside");
    problem.outside = read_material<dim>(parameters, "Outside");
    complete_exact_solution(problem.level_set || has_file, problem);
    return problem;
  }

  template <int dim>
  void read_boundary_conditions(const Parameters &parameters,
                                const Boundaries &boundaries,
                                Problem<dim>     &problem)
  {
    for (const auto &[id, given] :
         read_boundary_formulas(parameters, boundaries))
      problem.boundary[id] = make_condition<dim>(given);

    if (!problem.boundary.empty() || !boundaries.periodic.empty() ||
        !problem.outside.exact_solution ||
        !parameters.is_default("Analysis/Effective conductivity"))
      return;

    const std::array<FunctionPointer<dim>, 2> exact = {
      {problem.inside.exact_solution, problem.outside.exact_solution}};
    for (const auto &[id, label] : boundaries.labels)
      problem.boundary[id] = {
        BoundaryCondition<dim>::value,
        [exact](const dealii::Point<dim> &point,
                const dealii::Tensor<1, dim> &,
                const Side side) { return exact[side]->value(point); }};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Problem<dim> read_problem<dim>(Parameters &);                       \
  template void         read_boundary_conditions(                              \
            const Parameters &, const Boundaries &, Problem<dim> &);

  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
} // namespace Interflux::internal
