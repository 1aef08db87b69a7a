#include <interflux/internal/problem/laws.h>

#include <algorithm>

namespace Interflux::internal
{
  template <int dim>
  Laws<dim>::Laws(const Problem<dim> &problem)
  {
    const auto add =
      [&](const auto &data, const Role role, const std::string &key) {
        if (const Law<dim> *law = law_of<dim>(data))
          all.push_back({*law, role, key});
      };
    const auto add_condition = [&](const BoundaryCondition<dim> &condition) {
      add(condition.data,
          condition.kind == BoundaryCondition<dim>::value ? Role::value :
          condition.kind == BoundaryCondition<dim>::flux  ? Role::flux :
                                                            Role::ambient,
          key_of(condition));
      add(condition.coefficient, Role::coefficient, key_of(condition));
    };

    add(problem.level_set, Role::geometry, "Interface/Level set");
    for (const auto &region : problem.regions)
      add(region.level_set,
          Role::geometry,
          "Material " + region.name + "/Region");

    for (const auto &surface : problem.surfaces)
      add(
        surface.region, Role::geometry, "Surface " + surface.name + "/Region");

    const Materials<dim>      materials(problem);
    std::vector<unsigned int> numbers = materials.used();
    for (unsigned int m = 0; m < materials.size(); ++m)
      if (materials.owner(m) != m)
        numbers.push_back(m);
    for (const unsigned int m : numbers)
      {
        const Material<dim> &given   = materials[m].material;
        const std::string   &section = materials[m].section;
        add(given.conductivity, Role::conductivity, section + "/Conductivity");
        add(given.capacity, Role::capacity, section + "/Capacity");
        add(given.reaction, Role::reaction, section + "/Reaction");
        add(given.source, Role::source, materials[m].source_key);
        add(given.initial_value, Role::known_field, section + "/Initial value");
        add(
          given.exact_solution, Role::known_field, section + "/Exact solution");
        add(
          given.exact_gradient, Role::known_field, section + "/Exact gradient");
      }
    for (const auto &[pair, law] : materials.contacts())
      {
        add(
          law.data.resistance, Role::coefficient, law.section + "/Resistance");
        add(law.data.source, Role::flux, law.section + "/Source");
        add(
          law.data.solution_jump, Role::value, law.section + "/Solution jump");
        if (law.law)
          all.push_back({*law.law, Role::contact_law, law.law_key});
      }
    for (const auto &entry : problem.boundary)
      add_condition(entry.second);
    for (const auto &entry : problem.skins)
      add_condition(entry.second);
    for (const auto &conductor : problem.floating)
      add(conductor.total_flux, Role::flux, "Boundary/Floating");
  }

  template <int dim>
  void Laws<dim>::check(const bool is_transient) const
  {
    for (const auto &[law, role, key, density] : all)
      {
        const bool is_on_boundary =
          key.rfind("Boundary/", 0) == 0 && key != "Boundary/Floating";
        const bool takes_u = role == Role::conductivity ||
                             role == Role::capacity || role == Role::source ||
                             role == Role::contact_law ||
                             (is_on_boundary && role != Role::value);
        if (law.depends(Law<dim>::on_gradient) && role != Role::source)
          throw InputError(
            key, "Only a material's source can depend on the gradient of u.");
        if (law.depends(Law<dim>::on_u) && !takes_u)
          throw InputError(
            key,
            "This cannot depend on u. Laws of u belong in Conductivity, "
            "Capacity, a material's Source, a contact's Flux or Partition, "
            "Boundary/Fluxes "
            "and Boundary/Transfer.");
        if (!law.depends(Law<dim>::on_t))
          continue;
        if (role == Role::geometry || role == Role::capacity)
          throw InputError(key,
                           "This cannot depend on t, because the stored energy "
                           "would change with no flux to carry it.");
        if (!is_transient)
          throw InputError(key,
                           "This depends on the time t, but the problem is "
                           "steady. Set Time/End, or define t in Definitions.");
      }
  }

  template <int dim>
  std::string Laws<dim>::nonlinear_key(const bool is_transient) const
  {
    for (const auto &[law, role, key, density] : all)
      if (role == Role::contact_law ||
          (law.depends(Law<dim>::on_u) &&
           (is_transient || role != Role::capacity)))
        return key;
    return "";
  }

  template <int dim>
  bool Laws<dim>::matrix_depends_on_t() const
  {
    return std::any_of(all.begin(), all.end(), [](const GivenLaw<dim> &given) {
      return given.law.depends(Law<dim>::on_t) &&
             (given.role == Role::conductivity ||
              given.role == Role::reaction || given.role == Role::coefficient);
    });
  }

  template class Laws<1>;
  template class Laws<2>;
  template class Laws<3>;
} // namespace Interflux::internal
