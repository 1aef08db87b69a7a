#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/coefficients.h>
#include <interflux/internal/studies/setup/boundaries.h>

#include <optional>

namespace Interflux::internal
{
  namespace
  {

    /// The ids of the boundaries called @p name; one empty entry for `all`.
    std::vector<std::optional<unsigned int>>
    find_boundaries(const std::string &name, const Boundaries &boundaries)
    {
      std::vector<std::optional<unsigned int>> ids;
      for (const auto &[candidate, id] : boundaries.ids)
        if (candidate == name)
          ids.emplace_back(id);
      if (!ids.empty())
        return ids;

      std::vector<std::string> known;
      std::set<std::string>    matches;
      for (const auto &[candidate, id] : boundaries.ids)
        {
          known.push_back(candidate);
          if (comparable(candidate) == comparable(name))
            {
              matches.insert(candidate);
              ids.emplace_back(id);
            }
        }
      if (matches.size() == 1)
        return ids;
      if (matches.size() > 1)
        throw InputError("",
                         "Several boundaries have a name like " + quote(name) +
                           ". Spell it as the mesh does, or give its number.");
      if (comparable(name) == "all")
        return {std::nullopt};

      known.emplace_back("all");
      throw InputError("",
                       "This domain has no boundary " + quote(name) +
                         (boundaries.voids.empty() ?
                            ". " :
                            ", and no void or surface of that name. ") +
                         (boundaries.advice.empty() ? suggest(name, known) :
                                                      boundaries.advice));
    }

    /// Likewise for the name of an electrode, in which `+` joins several.
    std::vector<std::optional<unsigned int>>
    find_joined(const std::string &name, const Boundaries &boundaries)
    {
      const bool is_one = std::any_of(
        boundaries.ids.begin(), boundaries.ids.end(), [&](const auto &entry) {
          return comparable(entry.first) == comparable(name);
        });
      std::vector<std::optional<unsigned int>> ids;
      for (const std::string &part :
           is_one || name.empty() ? std::vector{name} : split(name, '+'))
        for (const auto &id : find_boundaries(part, boundaries))
          ids.push_back(id);
      return ids;
    }

  } // namespace

  std::vector<std::string> with_wall_ids(const std::vector<std::string> &goals,
                                         const Boundaries &boundaries)
  {
    const std::string head          = "boundary_fluxes/",
                      optional_head = "estimated_errors/";
    std::vector<std::string> result, names = boundaries.voids;
    for (const auto &entry : boundaries.labels)
      names.push_back(entry.second);
    for (const std::string &typed : goals)
      {
        const std::string goal = typed.substr(
          typed.rfind(optional_head, 0) == 0 ? optional_head.size() : 0);
        const std::string name =
          goal.rfind(head, 0) == 0 ? goal.substr(head.size()) : "";
        const auto is_named = [&](const std::string &other) {
          return comparable(other) == comparable(name);
        };
        if (name.empty() || std::any_of(boundaries.voids.begin(),
                                        boundaries.voids.end(),
                                        is_named))
          result.push_back(goal);
        else if (std::none_of(names.begin(), names.end(), is_named))
          throw InputError("Refinement/Goals",
                           "There is no boundary " + quote(name) + ". " +
                             suggest(name, names));
        for (const auto &[id, label] : boundaries.labels)
          if (id < Boundaries::first_skin && !name.empty() && is_named(label))
            result.push_back(answer_path("boundary_fluxes", id));
      }
    return result;
  }

  std::string with_wall_names(std::string message, const Boundaries &boundaries)
  {
    for (const auto &[id, label] : boundaries.labels)
      if (const std::string path = answer_path("boundary_fluxes", id) + ' ';
          message.find(path) != std::string::npos)
        return message.replace(message.find(path),
                               path.size() - 1,
                               answer_path("boundary_fluxes", label));
    return message;
  }

  Boundaries box_boundaries(const unsigned int         dim,
                            const std::array<bool, 3> &periodic)
  {
    const char *const names[] = {
      "left", "right", "bottom", "top", "back", "front"};

    Boundaries boundaries;
    for (unsigned int id = 0; id < 2 * dim; ++id)
      {
        boundaries.labels[id] = names[id];
        boundaries.ids.emplace(names[id], id);
        if (periodic[id / 2])
          boundaries.periodic.insert(id);
      }
    return boundaries;
  }

  std::array<bool, 3> periodic_directions(const Case &given)
  {
    const std::string    key      = "Boundary/Periodic";
    const Homogenization method   = given.analysis.effective_conductivity;
    std::array<bool, 3>  periodic = given.boundary.periodic;
    if (method == Homogenization::plates && periodic != Case::Axes{})
      throw InputError(key,
                       "Effective conductivity = plates sets its own boundary "
                       "conditions. Remove this key, or choose periodic.");
    for (unsigned int d = 0; d < 3; ++d)
      if (d < given.dimension)
        periodic[d] = periodic[d] || method == Homogenization::periodic;
      else if (periodic[d])
        throw InputError(key,
                         std::string("There is no direction ") + "xyz"[d] +
                           " in " + std::to_string(given.dimension) +
                           "D. Remove it, or raise Dimension.");
    return periodic;
  }

  void add_skins(const Case &given, Boundaries &boundaries)
  {
    const auto add = [&](const std::string &name,
                         const std::string &title,
                         const char        *refusal) {
      if (comparable(name) == "all" || boundaries.ids.count(name) > 0 ||
          (name == Boundaries::open && !given.boundary.open.empty()))
        throw InputError(title, refusal);
      boundaries.ids.emplace(name,
                             Boundaries::first_skin + boundaries.voids.size());
      boundaries.voids.push_back(name);
    };
    const Definitions definitions = definitions_of(given);
    for (const auto &[title, material, name] : materials_of(given))
      if (is_void(*material, definitions))
        add(name,
            title,
            "A void's name is also that of its skin, and this one stands for a "
            "boundary of the domain. Choose another.");
    for (const Case::Surface &surface : given.surfaces)
      add(surface.name,
          title_of(surface),
          "This name stands for a boundary of the domain, or for the skin of a "
          "void. Choose another.");
  }

  void add_to_electrode(const unsigned int  id,
                        const Boundaries   &boundaries,
                        Settings::Terminal &electrode)
  {
    if (id >= Boundaries::first_skin)
      electrode.joined.insert(boundaries.voids[id - Boundaries::first_skin]);
    else
      electrode.boundary_ids.insert(id);
  }

  std::vector<Settings::Terminal> read_terminals(const Case       &given,
                                                 const Boundaries &boundaries)
  {
    // A terminal `all` leaves out the walls that are named elsewhere.
    std::set<std::optional<unsigned int>> named;
    for (const auto &entry : given.boundary.floating)
      for (const auto &id : with_key("Boundary/Floating", [&] {
             return find_joined(entry.first, boundaries);
           }))
        named.insert(id);
    for (const auto &entry : given.boundary.open)
      for (const auto &id : with_key("Boundary/Open", [&] {
             return find_boundaries(entry.first, boundaries);
           }))
        named.insert(id);

    return with_key("Analysis/Conductance matrix", [&] {
      std::vector<std::vector<std::optional<unsigned int>>> groups;
      for (const std::string &name : given.analysis.conductance_matrix)
        for (const auto &id :
             groups.emplace_back(find_joined(name, boundaries)))
          if (named.insert(id); id && boundaries.periodic.count(*id) > 0)
            throw InputError(
              "",
              "The boundary " + quote(name) +
                " is periodic, so it cannot be held at a value.");

      std::vector<Settings::Terminal> terminals(groups.size());
      for (std::size_t k = 0; k < groups.size(); ++k)
        for (const std::optional<unsigned int> &id : groups[k])
          if (id)
            add_to_electrode(*id, boundaries, terminals[k]);
          else
            for (const auto &[wall, label] : boundaries.labels)
              if (boundaries.periodic.count(wall) + named.count(wall) == 0)
                terminals[k].boundary_ids.insert(wall);
      return terminals;
    });
  }

  std::map<unsigned int, BoundaryFormulas>
  read_boundary_formulas(const Case &given, const Boundaries &boundaries)
  {
    // The entry without an id is the one for `all`.
    std::map<std::optional<unsigned int>, BoundaryFormulas> named;

    using Condition               = BoundaryCondition<1>;
    const Definitions definitions = definitions_of(given);
    const auto        add         = [&](const Condition::Kind            kind,
                         const std::string               &name,
                         const Expressions               &data,
                         const std::optional<std::size_t> conductor = {},
                         const bool                       is_open = false) {
      const char      *key       = conductor ? "Boundary/Floating" :
                                                  is_open ? "Boundary/Open" :
                                                            key_of(Condition{kind});
      BoundaryFormulas condition = {kind, key, {}, false, conductor, is_open};
      for (const Expression &datum : data)
        condition.formulas.push_back(Formula::of(datum, definitions));
      for (const auto &id : with_key(condition.key, [&] {
             return (conductor ? find_joined : find_boundaries)(name,
                                                                boundaries);
           }))
        if (id && boundaries.periodic.count(*id) > 0)
          throw InputError(condition.key,
                           "The boundary " + quote(name) +
                             " is periodic, so it takes no condition. Remove "
                                            "one of the two.");
        else if (const auto [entry, is_new] = named.emplace(id, condition);
                 !is_new)
          throw InputError(
            condition.key,
            "The boundary " + quote(name) + " already has a condition in " +
              entry->second.key + ". Give each boundary only one.");
    };
    for (const auto &[name, value] : given.boundary.values)
      add(Condition::value, name, value);
    for (const auto &[name, flux] : given.boundary.fluxes)
      add(Condition::flux, name, flux);
    for (const auto &[name, transfer] : given.boundary.transfer)
      add(Condition::transfer, name, {transfer.first, transfer.second});
    for (std::size_t k = 0; k < given.boundary.floating.size(); ++k)
      add(Condition::value,
          given.boundary.floating[k].first,
          given.boundary.floating[k].second,
          k);

    for (const auto &[name, value] : given.boundary.open)
      add(Condition::value, name, value, {}, true);

    std::map<unsigned int, BoundaryFormulas> conditions;
    for (const auto &[id, label] : boundaries.labels)
      {
        auto entry = named.find(id);
        if (entry == named.end() && boundaries.periodic.count(id) == 0)
          entry = named.find(std::nullopt);
        if (entry != named.end())
          conditions.emplace(id, entry->second).first->second.is_named =
            entry->first.has_value();
      }
    for (auto skin = named.lower_bound(Boundaries::first_skin);
         skin != named.end();
         ++skin)
      conditions.emplace(*skin->first, skin->second);
    return conditions;
  }

  std::string untouched_boundary_warning(const std::string &key,
                                         const std::string &name)
  {
    return key + ": No material touches the boundary " + quote(name) +
           ", so its condition has no effect.";
  }
} // namespace Interflux::internal
