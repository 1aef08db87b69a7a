#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/parameter_listing.h>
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
      return Formula(entries[0], parameters.definitions(), scope).constant();
    }

    /// The keys that every problem has, and those that differ from the default.
    std::vector<std::pair<std::string, std::string>>
    list_problem(const Parameters &parameters)
    {
      std::set<std::string> always = {"Dimension",
                                      "Domain/Shape",
                                      "Inside/Conductivity",
                                      "Outside/Conductivity",
                                      "Discretization/Degree"};
      if (parameters.get("Domain/Shape") != "file")
        always.insert("Domain/Cells");
      if (parameters.number("Refinement/Tolerance") > 0)
        always.insert("Refinement/Tolerance");
      if (parameters.get("Domain/Shape") == "ball")
        always.insert("Domain/Radius");

      std::vector<std::pair<std::string, std::string>> rows;
      for (const Declaration &entry : declarations())
        if (const std::string key = entry.key();
            entry.section != "Output" &&
            (always.count(key) > 0 || !parameters.is_default(key)))
          rows.emplace_back(key, parameters.get(key));
      return rows;
    }
  } // namespace

  RunDescription describe_run(const Parameters &parameters)
  {
    RunDescription description;
    description.directory    = parameters.get("Output/Directory");
    description.formats.csv  = parameters.selects("Output/Formats", "csv");
    description.formats.vtu  = parameters.selects("Output/Formats", "vtu");
    description.formats.html = parameters.selects("Output/Formats", "html");
    description.version      = INTERFLUX_VERSION;
    description.input_files  = parameters.input_files();
    description.parameters   = list_values(parameters);
    description.problem      = list_problem(parameters);
    description.warnings     = parameters.warnings();

    description.inside_conductivity =
      constant_value(parameters, "Inside/Conductivity", Scope::volume);
    description.outside_conductivity =
      constant_value(parameters, "Outside/Conductivity", Scope::volume);
    description.has_resistance =
      constant_value(parameters, "Interface/Resistance", Scope::interface) !=
      0.;
    return description;
  }
} // namespace Interflux::internal
