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
      throw InputError(
        "",
        "This domain has no boundary " + quote(name) +
          (boundaries.voids.empty() ? ". " : ", and no void of that name. ") +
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
            "has the void's name; `all` means the domain's boundaries "
            "not named elsewhere. Formulas may use the outward normal `nx`, "
            "`ny`, `nz`, and `inside`, which is 1 or 0. A boundary with no "
            "condition is insulated. With no conditions at all and an exact "
            "solution, every boundary takes that solution's value.");
    declare("Fluxes",
            "",
            list,
            "Prescribes the outward flux -β du/dn, such as `top: 2*x`.");
    declare("Transfer",
            "",
            patterns::text(
              "`boundary: coefficient, ambient value`, separated by `;`"),
            "`bottom: 10, 20` makes the outward flux 10 (u - 20).");
    declare("Periodic",
            "",
            patterns::axes(),
            "The directions in which a box is periodic, such as `x, y`.");
  }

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

  void add_skins(const std::vector<std::string> &voids, Boundaries &boundaries)
  {
    for (const std::string &name : voids)
      {
        if (comparable(name) == "all" ||
            !boundaries.ids
               .emplace(name, Boundaries::first_skin + boundaries.voids.size())
               .second)
          throw InputError(
            "Material " + name,
            "A void's name is also that of its skin, and this one stands for a "
            "boundary of the domain. Choose another.");
        boundaries.voids.push_back(name);
      }
  }

  void declare_conductance_matrix(Declarer &declare)
  {
    declare("Conductance matrix",
            "",
            patterns::text("boundaries or voids, separated by `,`"),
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
        std::vector<std::optional<unsigned int>> ids;
        for (const std::string &name : terminal_names(parameters))
          if (ids.emplace_back(find_boundary(name, boundaries)) &&
              boundaries.periodic.count(*ids.back()) > 0)
            throw InputError(
              "",
              "The boundary " + quote(name) +
                " is periodic, so it cannot be held at a value.");

        std::vector<Settings::Terminal> terminals;
        for (const std::optional<unsigned int> &id : ids)
          {
            Settings::Terminal &terminal = terminals.emplace_back();
            if (id >= Boundaries::first_skin)
              terminal.void_name =
                boundaries.voids[*id - Boundaries::first_skin];
            for (const auto &[wall, label] : boundaries.labels)
              if (id ? wall == *id :
                       boundaries.periodic.count(wall) +
                           std::count(ids.begin(), ids.end(), wall) ==
                         0)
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
