#include <interflux/internal/application/read_problem.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/shapes/geometry.h>
#include <interflux/internal/problem/formula_function.h>
#include <interflux/internal/problem/formula_shapes.h>
#include <interflux/internal/problem/laws.h>

namespace Interflux::internal
{
  namespace
  {
    Formula read_formula(const Parameters  &parameters,
                         const std::string &key,
                         const Scope        scope,
                         const unsigned int state)
    {
      return parameters.parse(key, [&](const std::string &text) {
        return Formula(text, parameters.definitions(), scope, state);
      });
    }

    /// Null if the key is empty.
    template <int dim>
    FunctionPointer<dim> read_scalar(const Parameters  &parameters,
                                     const std::string &key,
                                     const unsigned int state)
    {
      if (parameters.get(key).empty())
        return nullptr;
      return make_function<dim>(
        {read_formula(parameters, key, Scope::volume, state)});
    }

    /// Null if the formula is zero, so that the library can skip its term.
    template <int dim>
    FunctionPointer<dim> read_term(const Parameters  &parameters,
                                   const std::string &key,
                                   const unsigned int state)
    {
      const Formula formula =
        read_formula(parameters, key, Scope::volume, state);
      return formula.constant() == 0. ? nullptr : make_function<dim>({formula});
    }

    /// Formulas separated by `;`, whose number is one of @p sizes.
    template <int dim>
    FunctionPointer<dim> read_components(const Parameters  &parameters,
                                         const std::string &key,
                                         const std::set<std::size_t> &sizes,
                                         const unsigned int           state)
    {
      if (parameters.get(key).empty())
        return nullptr;
      return parameters.parse(key, [&](const std::string &text) {
        std::vector<Formula> components;
        for (const std::string &part : split(text, ';'))
          components.emplace_back(
            part, parameters.definitions(), Scope::volume, state);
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
      material.conductivity = read_components<dim>(parameters,
                                                   side + "/Conductivity",
                                                   {1, dim, dim * dim},
                                                   with_t | with_u);
      material.reaction =
        read_term<dim>(parameters, side + "/Reaction", with_t);
      material.source =
        read_term<dim>(parameters, side + "/Source", with_t | with_u);
      if (!parameters.get(side + "/Power").empty())
        {
          const Formula power =
            read_formula(parameters, side + "/Power", Scope::volume, with_t);
          if (power.uses_position())
            throw InputError(side + "/Power",
                             "A total cannot vary in space. Give a formula per "
                             "volume, in Source.");
          if (power.constant() != 0.)
            material.power = make_function<dim>({power});
        }
      material.capacity =
        read_scalar<dim>(parameters, side + "/Capacity", with_u);
      material.initial_value =
        read_term<dim>(parameters, side + "/Initial value", with_t);
      if (parameters.number("Time/End") == 0)
        parameters.warn_if_set(side + "/Capacity", "Time/End is not set");
      material.exact_solution =
        read_scalar<dim>(parameters, side + "/Exact solution", with_t);
      material.exact_gradient = read_components<dim>(
        parameters, side + "/Exact gradient", {dim}, with_t);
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

  void declare_contact(Declarer &declare)
  {
    declare("Solution jump",
            "0",
            patterns::formula(),
            "The value of u outside minus that inside. May use the normal "
            "`nx`, `ny`, `nz`, which points outside, and the time `t`. In a "
            "contact, the first "
            "material is inside.");
    declare("Source",
            "0",
            patterns::formula(),
            "The normal flux outside minus that inside, such as the heat "
            "released per area. A jump g of β du/dn is `Source = -g`. May "
            "use `nx`, `ny`, `nz` and `t`.");
    declare(
      "Resistance",
      "0",
      patterns::formula(),
      "A contact resistance, not negative: u drops by it times the "
      "mean of both sides' normal flux. May use `nx`, `ny`, `nz` and `t`.");
    declare("Flux",
            "",
            patterns::formula(),
            "In place of `Resistance` and `Solution jump`: the normal flux as "
            "a formula of `u_inside` and `u_outside`, such as "
            "`0.02*sinh(19.5*(u_inside - u_outside))`. May use `nx`, `ny`, "
            "`nz` and `t`.");
    declare("Partition",
            "",
            patterns::formula(),
            "In place of `Flux`, `Resistance` and `Solution jump`: `u_inside` "
            "in equilibrium, as a rising formula of `u_outside`, such as "
            "`3*u_outside^2`. May use `nx`, `ny`, `nz` and `t`.");
  }

  void declare_material(Declarer &declare)
  {
    declare(
      "Conductivity",
      "1",
      patterns::text("formulas, separated by `;`"),
      "β in c du/dt - div(β grad u) + q u = f: one formula, the diagonal, or "
      "all entries by rows. It must be symmetric and positive "
      "definite, or 0 for a void. May use `t` and `u`.");
    declare("Reaction",
            "0",
            patterns::formula(),
            "q, which must not be negative. May use `t`.");
    declare("Source",
            "0",
            patterns::formula(),
            "f, per volume. May use `t` and `u`.");
    declare("Power",
            "",
            patterns::formula(),
            "In place of `Source`: its total, which is spread evenly over the "
            "material. May use `t`.");
    declare("Capacity",
            "1",
            patterns::formula(),
            "c, such as the density times the specific heat. It must not be "
            "negative. May use `u`.");
    declare("Initial value",
            "0",
            patterns::formula(),
            "u at t = 0. In a steady problem with laws of `u`, it is where the "
            "iteration starts.");
    declare("Exact solution",
            "",
            patterns::formula(),
            "Optional. Given for every material, it turns on the table of "
            "errors.");
    declare("Exact gradient",
            "",
            patterns::text("one formula per direction, separated by `;`"),
            "Optional. Empty means high-order differences of the exact "
            "solution.");
  }

  template <int dim>
  Problem<dim> read_problem(Parameters &parameters)
  {
    Problem<dim> problem;
    for (const NamedSection &material : parameters.sections("Material"))
      problem.regions.push_back({material.names[0],
                                 {},
                                 read_material<dim>(parameters, material.title),
                                 {}});
    read_region_formulas(parameters, problem);
    const auto on_interface = [&](const std::string &key) {
      return make_interface_function<dim>(
        read_formula(parameters, key, Scope::interface, with_t));
    };
    const auto contact_law =
      [&](const std::string &section,
          const bool         is_partition) -> InterfaceFunction<dim> {
      const std::string key = section + (is_partition ? "/Partition" : "/Flux");
      if (parameters.get(key).empty())
        return {};
      const Formula formula = read_formula(
        parameters,
        key,
        Scope::interface,
        with_t | with_outside | (is_partition ? no_state : with_inside));
      if (is_partition && (formula.state() & with_outside) == 0)
        throw InputError(key,
                         "This must be u_inside as a formula that rises with "
                         "u_outside, such as 3*u_outside.");
      return make_law<dim>({formula}).value_or(
        Law<dim>(Law<dim>::on_u, [formula](const State<dim> &state) {
          return formula(variables_at<dim>(state));
        }));
    };
    problem.axial_symmetry   = parameters.get("Domain/Symmetry") == "axial";
    problem.interface_flux   = contact_law("Interface", false);
    problem.partition        = contact_law("Interface", true);
    problem.solution_jump    = on_interface("Interface/Solution jump");
    problem.interface_source = on_interface("Interface/Source");
    problem.resistance       = on_interface("Interface/Resistance");

    problem.inside  = read_material<dim>(parameters, "Inside");
    problem.outside = read_material<dim>(parameters, "Outside");
    for (const NamedSection &contact : parameters.sections("Contact"))
      problem.contacts.push_back(
        {contact.names[0],
         contact.names[1],
         on_interface(contact.title + "/Resistance"),
         on_interface(contact.title + "/Source"),
         on_interface(contact.title + "/Solution jump"),
         contact_law(contact.title, false),
         contact_law(contact.title, true)});

    std::vector<std::string> names = {"inside", "outside"};
    for (const auto &region : problem.regions)
      names.push_back(region.name);
    for (const NamedSection &surface : parameters.sections("Surface"))
      {
        const std::string faces = parameters.get(surface.title + "/Faces");
        problem.surfaces.push_back(
          {surface.names[0],
           parameters.parse(surface.title + "/Region",
                            [&](const std::string &text) {
                              return text.empty() ?
                                       nullptr :
                                       make_level_set<dim>(
                                         text, parameters.definitions());
                            }),
           faces.empty() ? std::vector<std::string>() : parse_names(faces),
           spelled_as(unquoted(parameters.get(surface.title + "/Material")),
                      names)});
      }

    if (problem.regions.empty() && void_names(parameters, problem).empty())
      complete_exact_solution(has_inside(parameters), problem);
    if (!has_inside(parameters))
      for (const char *key : {"Inside/Conductivity",
                              "Inside/Reaction",
                              "Inside/Source",
                              "Inside/Power",
                              "Inside/Capacity",
                              "Inside/Initial value",
                              "Interface/Flux",
                              "Interface/Partition",
                              "Interface/Resistance",
                              "Interface/Source",
                              "Interface/Solution jump"})
        parameters.warn_if_set(
          key,
          std::string("nothing is inside. ") +
            (parameters.is_default("Domain/File") ?
               "Interface/Level set or Interface/File says what is" :
               "To give a group of the mesh its own material, use "
               "Material/Group"));
    return problem;
  }

  template <int dim>
  std::vector<std::string> void_names(const Parameters   &parameters,
                                      const Problem<dim> &problem)
  {
    std::vector<std::string> names;
    const auto               add = [&](const Material<dim> &material,
                         const std::string   &name,
                         const std::string   &section) {
      if (Coefficients<dim>(material, name, section).is_void)
        names.push_back(name);
    };
    if (has_inside(parameters))
      add(problem.inside, "inside", "Inside");
    for (const auto &region : problem.regions)
      add(region.material, region.name, "Material " + region.name);
    add(problem.outside, "outside", "Outside");
    return names;
  }

  template <int dim>
  void read_boundary_conditions(Parameters       &parameters,
                                const Boundaries &boundaries,
                                Problem<dim>     &problem)
  {
    for (const auto &[id, given] :
         read_boundary_formulas(parameters, boundaries))
      (id >= Boundaries::first_skin ?
         problem.skins[boundaries.voids[id - Boundaries::first_skin]] :
         problem.boundary[id]) = make_condition<dim>(given);

    const Materials<dim> materials(problem);
    if (parameters.number("Time/End") == 0 && Laws<dim>(problem).all.empty())
      for (const unsigned int m : materials.used())
        parameters.warn_if_set(materials[m].section + "/Initial value",
                               "Time/End is not set");

    std::vector<FunctionPointer<dim>> exact(materials.size());
    for (const unsigned int m : materials.used())
      if (exact[m] = materials[m].material.exact_solution;
          !exact[m] && !materials[m].is_void)
        return;
    if (!problem.boundary.empty() || !problem.skins.empty() ||
        !boundaries.periodic.empty() ||
        !parameters.is_default("Analysis/Effective conductivity") ||
        !terminal_names(parameters).empty())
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
  template std::vector<std::string> void_names(const Parameters &,             \
                                               const Problem<dim> &);          \
  template Problem<dim>             read_problem<dim>(Parameters &);           \
  template void                     read_boundary_conditions(                  \
                        Parameters &, const Boundaries &, Problem<dim> &);

  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
