#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/base/typed_text.h>

#include <set>

namespace Interflux::internal
{
  namespace
  {
    /// The value of @p key, if it is one constant.
    std::optional<double> constant_value(const Parameters  &parameters,
                                         const std::string &key,
                                         const Scope        scope)
    {
      const std::vector<std::string> entries = split(parameters.get(key), ';');
      if (entries.size() != 1)
        return std::nullopt;
      return Formula(entries[0], parameters.definitions(), scope, any_state)
        .constant();
    }

    /// The keys that every problem has, and those that differ from the default.
    std::vector<std::pair<std::string, std::string>>
    list_problem(const Parameters &parameters, const bool has_grid)
    {
      std::set<std::string> always = {"Dimension", "Outside/Conductivity"};
      if (has_grid)
        always.insert({"Domain/Shape", "Discretization/Degree"});
      if (has_inside(parameters))
        always.insert("Inside/Conductivity");
      for (const NamedSection &material : parameters.sections("Material"))
        always.insert(material.title + "/Conductivity");
      if (has_grid && parameters.get("Domain/Shape") != "file")
        always.insert("Domain/Cells");
      if (parameters.get("Refinement/Tolerance") != "automatic" &&
          parameters.number("Refinement/Tolerance") > 0)
        always.insert("Refinement/Tolerance");
      if (parameters.get("Domain/Shape") == "ball")
        always.insert("Domain/Radius");

      std::vector<std::pair<std::string, std::string>> rows;
      for (const std::string &key : parameters.keys())
        if (declaration(key).section != "Output" &&
            (always.count(key) > 0 || !parameters.is_default(key)))
          rows.emplace_back(key, parameters.get(key));
      return rows;
    }
  } // namespace

  void declare_output(Declarer &declare)
  {
    declare.section = "Output";
    declare("Directory",
            "output",
            {ValuePattern::directory, "a folder name"},
            "Relative to the working directory. It is created if it is "
            "missing.");
    declare("Formats",
            "csv, vtu, html",
            {ValuePattern::selection,
             "any of csv, vtu, html",
             0,
             0,
             {"csv", "vtu", "html"}},
            "The optional files. summary.json and parameters.prm are always "
            "written.");
  }

  RunDescription describe_run(const Parameters &parameters, const bool has_grid)
  {
    RunDescription description;
    description.directory    = parameters.get("Output/Directory");
    description.formats.csv  = parameters.selects("Output/Formats", "csv");
    description.formats.vtu  = parameters.selects("Output/Formats", "vtu");
    description.formats.html = parameters.selects("Output/Formats", "html");
    description.version      = INTERFLUX_VERSION;
    description.input_files  = parameters.input_files();
    description.parameters   = list_values(parameters);
    description.problem      = list_problem(parameters, has_grid);
    description.warnings     = parameters.warnings();

    description.has_parts      = !sections_with_parts(parameters).empty();
    description.terminal_names = terminal_names(parameters);

    std::map<std::string, std::string> sections = {{"inside", "Inside"},
                                                   {"outside", "Outside"}};
    for (const NamedSection &material : parameters.sections("Material"))
      sections[material.names[0]] = material.title;
    for (const auto &[name, section] : sections)
      if (const auto value = constant_value(
            parameters, section + "/Conductivity", Scope::volume))
        description.conductivities[name] = *value;

    for (const std::string &key : parameters.keys())
      if (declaration(key).name == "Resistance" &&
          constant_value(parameters, key, Scope::interface) != 0.)
        description.has_resistance = true;
    return description;
  }
} // namespace Interflux::internal
