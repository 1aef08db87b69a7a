#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>

#include <optional>

namespace Interflux::internal
{
  namespace
  {
    const std::string transfer_key = "Boundary/Transfer";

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
        condition.formulas.emplace_back(
          text,
          definitions,
          Scope::boundary,
          key == "Boundary/Values" ? with_t : with_t | with_u);
      return condition;
    }
  } // namespace

  void declare_boundary(Declarer &declare)
  {
    const ValuePattern list =
      patterns::text("`boundary: formula`, separated by `;`");

    declare.section = "Boundary";
    declare("Values",
            "",
            list,
            "Prescribes u, such as `left: 1; right: 0`. A box has `left`, "
            "`right` (x), `bottom`, `top` (y), `back` and `front` (z); a "
            "Gmsh mesh has its physical names or numbers; the skin of a void "
            "has the void's name, and a surface its own; `all` means the "
            "domain's boundaries "
            "not named elsewhere. Formulas may use the outward normal `nx`, "
            "`ny`, `nz`, the time `t`, and `inside`, which is 1 or 0. A "
            "boundary with no "
            "condition is insulated. With no conditions at all and an exact "
            "solution, every boundary takes that solution's value.");
    declare("Fluxes",
            "",
            list,
            "Prescribes the outward flux -β du/dn, such as `top: 2*x`. May use "
            "`t` and `u`, as radiation does in `top: 5.67e-8*(u^4 - 300^4)`.");
    declare("Transfer",
            "",
            patterns::text(
              "`boundary: coefficient, ambient value`, separated by `;`"),
            "`bottom: 10, 20` makes the outward flux 10 (u - 20). May use `t` "
            "and `u`.");
    declare("Periodic",
            "",
            patterns::axes(),
            "The directions in which a box is periodic, such as `x, y`.");
  }

  void declare_surface(Declarer &declare)
  {
    declare.section = "Surface";
    declare("Region",
            "",
            patterns::formula(),
            "The surface is the part of the skins and walls where this is "
            "negative, such as `z - 0.001`. Give this or `Faces`. "
            "The surface is taken out of the skin or the wall, and its name "
            "works wherever a boundary's does. Where surfaces overlap, the "
            "later one wins.");
    declare(
      "Faces",
      "",
      patterns::text("numbers or names, separated by `,`"),
      "Faces of a part, such as `3, 7`. The option `--validate` lists them.");
    declare("Material",
            "",
            patterns::text("a material's name"),
            "Optional: the surface is only where it bounds this material. It "
            "also says whose file `Faces` means.");
  }

  std::vector<std::string> surface_names(const Parameters &parameters)
  {
    std::vector<std::string> names;
    for (const NamedSection &surface : parameters.sections("Surface"))
      names.push_back(surface.names[0]);
    return names;
  }

  std::vector<std::string> with_wall_ids(const std::vector<std::string> &goals,
                                         const Boundaries &boundaries)
  {
    const std::string        head = "boundary_fluxes/";
    std::vector<std::string> result, names = boundaries.voids;
    for (const auto &entry : boundaries.labels)
      names.push_back(entry.second);
    for (const std::string &goal : goals)
      {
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

  void add_skins(const std::vector<std::string> &names,
                 const std::string              &word,
                 Boundaries                     &boundaries)
  {
    for (const std::string &name : names)
      {
        if (comparable(name) == "all" || boundaries.ids.count(name) > 0)
          throw InputError(word + ' ' + name,
                           word == "Surface" ?
                             "This name stands for a boundary of the domain, "
                             "or for the skin of a void. Choose another." :
                             "A void's name is also that of its skin, and this "
                             "one stands for a "
                             "boundary of the domain. Choose another.");
        boundaries.ids.emplace(
          name, Boundaries::first_skin + boundaries.voids.size());
        boundaries.voids.push_back(name);
      }
  }

  void declare_conductance_matrix(Declarer &declare)
  {
    declare("Conductance matrix",
            "",
            patterns::text("boundaries, voids or surfaces, separated by `,`"),
            "Entry (i, j) is the flux that enters the materials through i when "
            "j is held at 1 and the others at 0. With permittivities it is the "
            "capacitance matrix. It refuses sources and prescribed jumps, and "
            "other boundaries may have only data of 0.");
  }

  std::vector<std::string> terminal_names(const Parameters &parameters)
  {
    const std::string text = parameters.get("Analysis/Conductance matrix");
    return text.empty() ? std::vector<std::string>() : parse_names(text);
  }

  std::vector<Settings::Terminal> read_terminals(const Parameters &parameters,
                                                 const Boundaries &boundaries)
  {
    return parameters.parse(
      "Analysis/Conductance matrix", [&](const std::string &) {
        std::vector<std::vector<std::optional<unsigned int>>> groups;
        std::set<std::optional<unsigned int>>                 named;
        for (const std::string &name : terminal_names(parameters))
          for (const auto &id :
               groups.emplace_back(find_boundaries(name, boundaries)))
            if (named.insert(id); id && boundaries.periodic.count(*id) > 0)
              throw InputError(
                "",
                "The boundary " + quote(name) +
                  " is periodic, so it cannot be held at a value.");

        std::vector<Settings::Terminal> terminals;
        for (const auto &ids : groups)
          {
            Settings::Terminal &terminal = terminals.emplace_back();
            if (ids[0] >= Boundaries::first_skin)
              terminal.void_name =
                boundaries.voids[*ids[0] - Boundaries::first_skin];
            for (const auto &[wall, label] : boundaries.labels)
              if (ids[0] ?
                    std::count(ids.begin(), ids.end(), wall) > 0 :
                    boundaries.periodic.count(wall) + named.count(wall) == 0)
                terminal.boundary_ids.insert(wall);
          }
        return terminals;
      });
  }

  std::map<unsigned int, BoundaryFormulas>
  read_boundary_formulas(const Parameters &parameters,
                         const Boundaries &boundaries)
  {
    // The entry without an id is the one for `all`.
    std::map<std::optional<unsigned int>, BoundaryFormulas> named;

    const auto add = [&](const std::string                &name,
                         const std::optional<unsigned int> id,
                         const BoundaryFormulas           &condition) {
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
              for (const auto &id : find_boundaries(name, boundaries))
                add(name, id, condition);
          }
      });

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
} // namespace Interflux::internal
