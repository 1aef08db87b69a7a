#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/application/scan_choice.h>
#include <interflux/internal/base/typed_text.h>

#include <interflux/internal/application/boundaries.h>

#include <set>

namespace Interflux::internal
{
  namespace
  {
    /// A key that the solver on the voxels cannot follow, and what it does.
    struct Obstacle
    {
      std::string key, cause;
    };

    /// The value of @p key, if it is one constant.
    std::optional<double> constant_of(const Parameters  &parameters,
                                      const std::string &key)
    {
      return parameters.parse(key, [&](const std::string &text) {
        return split(text, ';').size() == 1 ?
                 Formula(
                   text, parameters.definitions(), Scope::interface, any_state)
                   .constant() :
                 std::nullopt;
      });
    }

    /// What is wrong with a key that is set. Any key that is not known here is
    /// an obstacle, so that none can be ignored.
    std::string objection_to(const Parameters  &parameters,
                             const std::string &key)
    {
      static const std::set<std::string> followed = {
        "Dimension",
        "Definitions",
        "Interface/File",
        "Interface/Threshold",
        "Interface/Voxel size",
        "Interface/Channel",
        "Interface/Raw size",
        "Interface/Raw type",
        "Boundary/Values",
        "Boundary/Fluxes",
        "Boundary/Transfer",
        "Boundary/Periodic",
        "Discretization/Space",
        "Solver/Tolerance",
        "Solver/Maximum iterations",
        "Analysis/Effective conductivity",
        "Analysis/Directions",
        "Analysis/Probes",
        "Output/Directory",
        "Output/Formats"};
      const std::string name = declaration(key).name;
      const bool        is_on_contact =
        key.rfind("Interface/", 0) == 0 || key.rfind("Contact ", 0) == 0;
      const bool is_source =
        (name == "Source" && !is_on_contact) || name == "Power";
      if (is_source && parameters.parse(key, [&](const std::string &text) {
            return Formula(text,
                           parameters.definitions(),
                           Scope::volume,
                           with_t | with_u)
                     .state() != no_state;
          }))
        return "depends on t or u";
      if (followed.count(key) > 0 || name == "Labels" || is_source ||
          (key == "Solver/Method" && parameters.get(key) == "multigrid"))
        return "";
      if (name == "Conductivity" || name == "Resistance")
        return constant_of(parameters, key) ? "" : "is not one constant number";
      if (name == "Source" || name == "Reaction" || name == "Solution jump")
        return constant_of(parameters, key) == 0. ? "" : "is not zero";
      return "is set";
    }

    std::optional<Obstacle> obstacle_in_conditions(const Parameters &parameters)
    {
      std::vector<std::string> voids;
      const auto               add = [&](const std::string &section,
                           const std::string &name) {
        if (constant_of(parameters, section + "/Conductivity") == 0.)
          voids.push_back(name);
      };
      if (has_inside(parameters))
        add("Inside", "inside");
      for (const NamedSection &material : parameters.sections("Material"))
        add(material.title, material.names[0]);
      add("Outside", "outside");

      Boundaries boundaries = box_boundaries(parameters.count("Dimension"), {});
      add_skins(voids, "Material", boundaries);
      for (const auto &[id, given] :
           read_boundary_formulas(parameters, boundaries))
        if (id >= Boundaries::first_skin)
          return Obstacle{given.key, "puts a condition on the skin of a void"};
        else if (given.formulas.front().state() != no_state ||
                 given.formulas.back().state() != no_state)
          return Obstacle{given.key, "depends on t or u"};
      return {};
    }

    std::optional<Obstacle> find_obstacle(const Parameters &parameters)
    {
      if (parameters.count("Dimension") == 1)
        return Obstacle{"Dimension", "is 1"};
      for (const std::string &key : parameters.keys())
        if (!parameters.is_default(key))
          if (const std::string cause = objection_to(parameters, key);
              !cause.empty())
            return Obstacle{key, cause};
      return obstacle_in_conditions(parameters);
    }
  } // namespace

  ScanChoice choose_scan(const Parameters &parameters)
  {
    const std::string space = parameters.get("Discretization/Space");
    const bool is_image     = is_image_file(parameters.get("Interface/File"));
    if (space == "voxel" && !is_image)
      throw InputError("Discretization/Space",
                       "There are no voxels to solve on. Give an image in "
                       "Interface/File, or choose automatic.");
    if (!is_image || (space != "voxel" && space != "automatic"))
      return {};

    const std::optional<Obstacle> obstacle = find_obstacle(parameters);
    if (!obstacle)
      return {true};
    if (space == "voxel")
      throw InputError(obstacle->key,
                       "This key " + obstacle->cause +
                         ", which needs the finite elements. Remove it, or "
                         "remove Discretization/Space = voxel.");
    return {false,
            "The finite elements are used, not the solver on the image's own "
            "grid, because " +
              obstacle->key + " " + obstacle->cause + "."};
  }
} // namespace Interflux::internal
