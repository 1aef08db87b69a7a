#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>

#include <optional>

namespace Interflux::internal
{
  namespace
  {
    const std::string transfer_key = "Boundary/Transfer";

    /// The id of the boundary called @p name; empty for `all`.
    std::optional<unsigned int> find_boundary(const std::string &name,
                                              const Boundaries  &boundaries)
    {
      if (const auto exact = boundaries.ids.find(name);
          exact != boundaries.ids.end())
        return exact->second;

      std::vector<std::string> known;
      std::set<unsigned int>   matches;
      for (const auto &[candidate, id] : boundaries.ids)
        {
          known.push_back(candidate);
          if (comparable(candidate) == comparable(name))
            matches.insert(id);
        }
      if (matches.size() == 1)
        return *matches.begin();
      if (matches.size() > 1)
        throw InputError("",
                         "Several boundaries have a name like " + quote(name) +
                           ". Spell it as the mesh does, or give its number.");
      if (comparable(name) == "all")
        return std::nullopt;

      known.emplace_back("all");
      throw InputError("",
                       "This domain has no boundary " + quote(name) + ". " +
                         suggest(name, known));
    }

    BoundaryFormulas read_formulas(const std::string &key,
                                   const std::string &data,
                                   const Definitions &definitions)
    {
      std::vector<std::string> texts = {data};
      if (key == transfer_key)
        {
          texts = split(data, ',');
          if (texts.size() != 2)
            throw InputError("",
                             quote(data) +
                               " is not a coefficient and an ambient value. "
                               "Write them like 'bottom: 10.5, 20', with "
                               "decimal points, and ';' between boundaries.");
        }
      BoundaryFormulas condition = {key, {}};
      for (const std::string &text : texts)
        condition.formulas.emplace_back(text, definitions, Scope::boundary);
      return condition;
    }
  } // namespace

  Boundaries box_boundaries(const unsigned int         dim,
                            const std::array<bool, 3> &periodic)
  {
    const char *const names[] = {
      "left", "right", "bottom", "top", "back", "front"};

    Boundaries boundaries;
    for (unsigned int id = 0; id < 2 * dim; ++id)
      {
        boundaries.labels[id]     = names[id];
        boundaries.ids[names[id]] = id;
        if (periodic[id / 2])
          boundaries.periodic.insert(id);
      }
    return boundaries;
  }

  std::map<unsigned int, BoundaryFormulas>
  read_boundary_formulas(const Parameters &parameters,
                         const Boundaries &boundaries)
  {
    // The entry without an id is the one for `all`.
    std::map<std::optional<unsigned int>, BoundaryFormulas> named;

    const auto add = [&](const std::string      &name,
                         const BoundaryFormulas &condition) {
      const std::optional<unsigned int> id = find_boundary(name, boundaries);
      if (id && boundaries.periodic.count(*id) > 0)
        throw InputError("",
                         "The boundary " + quote(name) +
                           " is periodic, so it takes no condition. Remove "
                           "one of the two.");
      if (const auto [entry, is_new] = named.emplace(id, condition); !is_new)
        throw InputError("",
                         "The boundary " + quote(name) +
                           " already has a condition in " + entry->second.key +
                           ". Give each boundary only one.");
    };
    for (const std::string &key : {std::string("Boundary/Values"),
                                   std::string("Boundary/Fluxes"),
                                   transfer_key})
      parameters.parse(key, [&](const std::string &text) {
        for (const BoundaryEntry &entry : parse_boundary_list(text))
          {
            const BoundaryFormulas condition =
              read_formulas(key, entry.data, parameters.definitions());
            for (const std::string &name : entry.names)
              add(name, condition);
          }
      });

    std::map<unsigned int, BoundaryFormulas> conditions;
    for (const auto &[id, label] : boundaries.labels)
      {
        auto entry = named.find(id);
        if (entry == named.end() && boundaries.periodic.count(id) == 0)
          entry = named.find(std::nullopt);
        if (entry != named.end())
          conditions.emplace(id, entry->second);
      }
    return conditions;
  }
} // namespace Interflux::internal
