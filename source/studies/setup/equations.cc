#include <interflux/internal/geometry/shapes/geometry.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/problem/laws.h>
#include <interflux/internal/studies/setup/equations.h>
#include <interflux/internal/studies/setup/regions.h>

namespace Interflux::internal
{
  namespace
  {
    /// Null if there are no @p values.
    template <int dim>
    FunctionPointer<dim> function_of(const Expressions &values,
                                     const Definitions &definitions)
    {
      std::vector<Formula> components;
      for (const Expression &value : values)
        if (!value.empty())
          components.push_back(Formula::of(value, definitions));
      return components.empty() ? nullptr :
                                  make_function<dim>(std::move(components));
    }

    template <int dim>
    Material<dim> material_of(const Case::Coefficients &given,
                              const std::string        &title,
                              const Definitions        &definitions)
    {
      // A term that is zero stays null, so that the assembly can skip it.
      const auto term = [&](const Expression &value) {
        return value.empty() || constant_of(value, definitions) == 0. ?
                 nullptr :
                 function_of<dim>(value, definitions);
      };
      if (!given.power.empty() && !given.power.function &&
          Formula::of(given.power, definitions).uses_position())
        throw InputError(title + "/Power",
                         "A total cannot vary in space. Give a formula per "
                         "volume, in Source.");
      Material<dim> material;
      material.conductivity = function_of<dim>(given.conductivity, definitions);
      material.reaction     = term(given.reaction);
      material.source       = term(given.source);
      material.power        = term(given.power);
      material.capacity     = function_of<dim>(given.capacity, definitions);
      material.initial_value = term(given.initial_value);
      material.exact_solution =
        function_of<dim>(given.exact_solution, definitions);
      material.exact_gradient =
        function_of<dim>(given.exact_gradient, definitions);
      return material;
    }

    /// A contact without its names.
    template <int dim>
    typename Problem<dim>::Contact contact_of(const Case::ContactLaw &given,
                                              const std::string      &title,
                                              const Definitions &definitions)
    {
      const auto datum = [&](const Expression &value) {
        return make_interface_function<dim>(Formula::of(value, definitions));
      };
      // A flux or a partition is a Law of u even if its formula is constant.
      const auto law = [&](const Expression &value) -> InterfaceFunction<dim> {
        if (value.empty())
          return {};
        const Formula formula = Formula::of(value, definitions);
        return make_law<dim>({formula}).value_or(
          Law<dim>(Law<dim>::on_u, [formula](const State<dim> &state) {
            return formula(variables_at<dim>(state));
          }));
      };
      if (!given.partition.empty() &&
          (Formula::of(given.partition, definitions).state() & with_outside) ==
            0)
        throw InputError(title + "/Partition",
                         "This must be u_inside as a formula that rises with "
                         "u_outside, such as 3*u_outside.");
      return {"",
              "",
              datum(given.resistance),
              datum(given.source),
              datum(given.solution_jump),
              law(given.flux),
              law(given.partition)};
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
      condition.kind =
        static_cast<typename BoundaryCondition<dim>::Kind>(given.kind);
      condition.data = make_boundary_function<dim>(given.formulas.back());
      if (condition.kind == BoundaryCondition<dim>::transfer)
        condition.coefficient =
          make_boundary_function<dim>(given.formulas.front());
      return condition;
    }
  } // namespace

  template <int dim>
  Problem<dim> make_problem(const Case &given)
  {
    const Definitions definitions = definitions_of(given);
    Problem<dim>      problem;
    problem.axial_symmetry = given.domain.symmetry == Case::Domain::axial;
    problem.inside  = material_of<dim>(given.inside, "Inside", definitions);
    problem.outside = material_of<dim>(given.outside, "Outside", definitions);
    for (const Case::Material &material : given.materials)
      problem.regions.push_back(
        {material.name,
         {},
         material_of<dim>(material, title_of(material), definitions)});
    add_region_formulas(given, problem);

    const auto between =
      contact_of<dim>(given.interface, "Interface", definitions);
    problem.resistance       = between.resistance;
    problem.interface_source = between.source;
    problem.solution_jump    = between.solution_jump;
    problem.interface_flux   = between.flux;
    problem.partition        = between.partition;
    for (const Case::Contact &contact : given.contacts)
      {
        auto &entry = problem.contacts.emplace_back(
          contact_of<dim>(contact, title_of(contact), definitions));
        entry.inside  = contact.inside;
        entry.outside = contact.outside;
      }

    if (problem.regions.empty() &&
        !Coefficients<dim>(problem.outside, "outside", "Outside").is_void &&
        !(has_inside(given) &&
          Coefficients<dim>(problem.inside, "inside", "Inside").is_void))
      complete_exact_solution(has_inside(given), problem);
    return problem;
  }

  template <int dim>
  void add_boundary_conditions(const Case       &given,
                               const Boundaries &boundaries,
                               Problem<dim>     &problem)
  {
    for (const auto &[name, total] : given.boundary.floating)
      {
        const Formula formula = Formula::of(total, definitions_of(given));
        if (formula.uses_position() && !total.function)
          throw InputError(
            "Boundary/Floating",
            "A total cannot vary in space. Give a number, or a formula of t.");
        problem.floating.push_back(
          {name, {}, make_boundary_function<dim>(formula)});
      }
    for (const auto &[id, formulas] : read_boundary_formulas(given, boundaries))
      if (formulas.conductor)
        add_to_electrode(
          id, boundaries, problem.floating[*formulas.conductor].parts);
      else if (!formulas.is_open)
        (id >= Boundaries::first_skin ?
           problem.skins[boundaries.voids[id - Boundaries::first_skin]] :
           problem.boundary[id]) = make_condition<dim>(formulas);

    const Materials<dim>              materials(problem);
    std::vector<FunctionPointer<dim>> exact(materials.size());
    for (const unsigned int m : materials.used())
      if (exact[m] = materials[m].material.exact_solution;
          !exact[m] && !materials[m].is_void)
        return;
    if (!problem.boundary.empty() || !problem.skins.empty() ||
        !boundaries.periodic.empty() || !problem.floating.empty() ||
        !given.boundary.open.empty() ||
        given.analysis.effective_conductivity != Homogenization::no ||
        !given.analysis.conductance_matrix.empty())
      return;

    // The side tells two materials apart. More need the geometry, a little way
    // in from the wall.
    const auto geometry =
      std::make_shared<Geometry<dim>>(problem, materials, true);
    if (geometry->has_sets_of_cells())
      throw InputError("Boundary/Values",
                       "With groups of cells, the exact solution does not give "
                       "the boundary values by itself. Set them.");
    const FunctionPointer<dim> any =
      *std::max_element(exact.begin(),
                        exact.end(),
                        [](const auto &a, const auto &b) { return !a && b; });
    std::vector<VolumeLaw<dim>> laws;
    laws.reserve(exact.size());
    for (const FunctionPointer<dim> &solution : exact)
      laws.emplace_back(solution ? solution : any, 0);
    const Law<dim>         value(Law<dim>::on_t, [=](const State<dim> &at) {
      const unsigned int material =
        at.side == outside || laws.size() == 2 ?
                  at.side :
                  geometry->material_at(at.point - 1e-9 * at.point.norm() * at.normal);
      return laws[material](at.point, at.t);
    });
    BoundaryCondition<dim> condition{BoundaryCondition<dim>::value, value};
    if (std::none_of(exact.begin(), exact.end(), [](const auto &solution) {
          return law_of<dim>(solution) != nullptr;
        }))
      condition.data = [value](const auto &...place) {
        return value(place...);
      };
    for (const auto &[id, label] : boundaries.labels)
      if (any)
        problem.boundary[id] = condition;
    for (const auto &surface : problem.surfaces)
      if (any && !materials.has_void())
        problem.skins[surface.name] = condition;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Problem<dim> make_problem<dim>(const Case &);                       \
  template void         add_boundary_conditions(                               \
            const Case &, const Boundaries &, Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
