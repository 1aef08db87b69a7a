#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/materials.h>

#include <numeric>

namespace Interflux::internal
{
  template <int dim>
  ContactLaw<dim>::ContactLaw(const typename Problem<dim>::Contact &given,
                              const std::string                    &section)
    : data(given)
    , section(section)
    , law_key(section + (given.partition ? "/Partition" : "/Flux"))
    , jump_key(section + "/Solution jump")
    , source_key(section + "/Source")
    , resistance_key(section + "/Resistance")
  {
    const InterfaceFunction<dim> &whole =
      given.partition ? given.partition : given.flux;
    if (!whole)
      return;
    jump_key = resistance_key = law_key;
    if (given.partition &&
        (given.flux || given.resistance || given.solution_jump))
      throw InputError(
        law_key,
        "Partition is the whole law of the contact, and takes the place of "
        "Flux, Resistance and Solution jump. For an exchange that is not in "
        "equilibrium, write the partition into Flux.");
    if (given.resistance || given.solution_jump)
      throw InputError(law_key,
                       "Flux is the whole law of the contact, and takes the "
                       "place of Resistance and Solution jump. Write them into "
                       "its formula, or remove it.");
    if (const Law<dim> *found = law_of<dim>(whole))
      law = *found;
    else
      law.emplace(Law<dim>::on_u, [whole](const State<dim> &state) {
        return whole(state.point, state.normal);
      });
  }

  template <int dim>
  double ContactLaw<dim>::drive(const State<dim> &state) const
  {
    const double value = law->at(state);
    if (!is_partition())
      return value;

    // After a sudden start a concentration overshoots below zero, where a power
    // of it falls or has no value. There the law is continued as an odd
    // function.
    State<dim> other = state;
    other.u_outside  = 0;
    if (state.u_outside < 0)
      if (const double at_zero = law->at(other);
          std::isfinite(at_zero) && !(value <= at_zero))
        {
          other.u_outside = -state.u_outside;
          return state.u_inside - (2 * at_zero - law->at(other));
        }
    return state.u_inside - value;
  }

  template <int dim>
  Jumps ContactLaw<dim>::unchecked_at(const State<dim> &state) const
  {
    return {value_of<dim>(data.solution_jump, state),
            value_of<dim>(data.source, state),
            value_of<dim>(data.resistance, state)};
  }

  template <int dim>
  Jumps ContactLaw<dim>::check(const Jumps      &jumps,
                               const Point<dim> &point) const
  {
    return {checked(jumps.solution, jump_key.c_str(), point),
            checked(jumps.source, source_key.c_str(), point),
            checked_sign(jumps.resistance, resistance_key.c_str(), point),
            jumps.factor};
  }

  template <int dim>
  Materials<dim>::Materials(const Problem<dim> &problem)
  {
    list.emplace_back(problem.inside, "inside", "Inside");
    list.emplace_back(problem.outside, "outside", "Outside");
    if (problem.level_set)
      in_use.push_back(inside);

    for (const auto &region : problem.regions)
      {
        const std::string section = "Material " + region.name;
        if (region.name == "inside" && problem.level_set)
          throw InputError(section,
                           "Subsection Interface gives the region of 'inside' "
                           "too. Keep one of the two.");
        if (region.name.empty() || region.name == "outside" ||
            std::any_of(list.begin() + 2, list.end(), [&](const auto &other) {
              return other.name == region.name;
            }))
          throw InputError(
            section,
            "Each material needs a name of its own, other than 'outside'.");
        if (!region.level_set && region.cells.empty())
          throw InputError(
            section,
            "It has no region. Set one of Region, File, Labels and Group.");
        in_use.push_back(size());
        list.emplace_back(region.material, region.name, section);
      }
    in_use.push_back(outside);

    owners.resize(size());
    std::iota(owners.begin(), owners.end(), 0U);
    for (const auto &zone : problem.zones)
      {
        const unsigned int owner = owners.emplace_back(find(zone.material, ""));
        const std::string  section = list[owner].section;
        if (list.emplace_back(zone.coefficients, zone.material, section)
              .is_void ||
            list[owner].is_void || !zone.level_set)
          throw InputError(section,
                           "A zone needs a level set, and neither it nor its "
                           "material can be a void.");
      }

    if (problem.level_set &&
        (problem.resistance || problem.interface_source ||
         problem.solution_jump || problem.interface_flux || problem.partition))
      add_contact({"inside",
                   "outside",
                   problem.resistance,
                   problem.interface_source,
                   problem.solution_jump,
                   problem.interface_flux,
                   problem.partition},
                  "Interface");
    for (const auto &given : problem.contacts)
      add_contact(given, "Contact " + given.inside + ", " + given.outside);

    for (const auto &[name, condition] : problem.skins)
      if (!is_surface(problem, name) &&
          !list[find(name, key_of(condition))].is_void)
        throw InputError(key_of(condition),
                         "The material " + quote(name) +
                           " has no skin, because it conducts. A conductivity "
                           "of 0 makes it a void.");
  }

  template <int dim>
  void Materials<dim>::add_contact(const typename Problem<dim>::Contact &given,
                                   const std::string &section)
  {
    const unsigned int a = find(given.inside, section),
                       b = find(given.outside, section);
    if (a == b)
      throw InputError(section,
                       "A contact is between two different materials.");
    if (const auto known = laws.find(oriented(a, b)); known != laws.end())
      throw InputError(section,
                       "Subsection " + known->second.section +
                         " gives this contact too. Keep one of the two.");
    if ((list[a].is_void || list[b].is_void) &&
        (given.resistance || given.source || given.solution_jump ||
         given.flux || given.partition))
      throw InputError(
        section + (given.resistance ? "/Resistance" :
                   given.source     ? "/Source" :
                   given.flux       ? "/Flux" :
                   given.partition  ? "/Partition" :
                                      "/Solution jump"),
        "The material " + quote(list[list[a].is_void ? a : b].name) +
          " is a void. Give the condition on its skin in subsection Boundary.");
    laws.try_emplace({{a, b}}, given, section);
  }

  template <int dim>
  unsigned int Materials<dim>::find(const std::string &name,
                                    const std::string &key) const
  {
    std::vector<std::string> names;
    for (const unsigned int material : in_use)
      if (names.emplace_back(list[material].name) == name)
        return material;
    throw InputError(
      key, "There is no material " + quote(name) + ". " + suggest(name, names));
  }

  template <int dim>
  std::array<unsigned int, 2>
  Materials<dim>::oriented(const unsigned int a, const unsigned int b) const
  {
    Assert(a != b,
           ExcMessage("An interface lies between different materials."));
    const bool is_later = b == outside || (a != outside && a > b);
    if (laws.count({{a, b}}) > 0 || (is_later && laws.count({{b, a}}) == 0))
      return {{a, b}};
    return {{b, a}};
  }

  template <int dim>
  const ContactLaw<dim> &
  Materials<dim>::contact(const std::array<unsigned int, 2> &pair) const
  {
    const auto found = laws.find(pair);
    return found == laws.end() ? perfect : found->second;
  }

  template <int dim>
  bool Materials<dim>::has_void() const
  {
    return std::any_of(in_use.begin(), in_use.end(), [&](const unsigned int m) {
      return list[m].is_void;
    });
  }

  template class ContactLaw<1>;
  template class ContactLaw<2>;
  template class ContactLaw<3>;
  template class Materials<1>;
  template class Materials<2>;
  template class Materials<3>;
} // namespace Interflux::internal
