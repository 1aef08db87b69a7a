#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/describe_run.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/origin.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/studies/setup/case_queries.h>

#include <set>

namespace Interflux::internal
{
  namespace
  {
    /// The keys that every problem has, and those that differ from the default.
    std::vector<std::pair<std::string, std::string>>
    list_problem(Case given, Case used, const bool has_grid)
    {
      std::set<std::string> always = {"Dimension"};
      for (const auto &material : materials_of(given))
        always.insert(material.title + "/Conductivity");
      if (has_grid)
        always.insert({"Domain/Shape",
                       "Domain/Lower corner",
                       "Domain/Upper corner",
                       "Domain/Center",
                       "Discretization/Degree"});
      if (has_grid && used.domain.shape != Case::Domain::mesh)
        always.insert("Domain/Cells");
      if (used.refinement.tolerance.number() > 0)
        always.insert("Refinement/Tolerance");
      if (used.domain.shape == Case::Domain::ball)
        always.insert("Domain/Radius");

      const std::vector<Parameter> asked = parameters_of(given),
                                   all   = parameters_of(used);
      std::vector<std::pair<std::string, std::string>> rows;
      for (std::size_t k = 0; k < all.size(); ++k)
        if (const std::string value = text_of(all[k]);
            all[k].section.word != "Output" && !value.empty() &&
            (always.count(all[k].key()) > 0 || !is_default(asked[k])))
          rows.emplace_back(all[k].key(), value);
      return rows;
    }
  } // namespace

  RunDescription
  describe_run(const Case &given, const Case &used, const bool has_grid)
  {
    RunDescription description;
    description.directory   = given.output.directory;
    description.formats     = given.output.formats;
    description.version     = INTERFLUX_VERSION;
    description.input_files = given.origin.files;
    description.parameters  = list_values(used);
    description.problem     = list_problem(given, used, has_grid);
    description.warnings    = given.origin.warnings;
    for (const std::string &warning : idle_warnings(given))
      description.warnings.push_back(locate(warning, given.origin));

    description.has_parts      = !parts_of(given).empty();
    description.is_axial       = given.domain.symmetry == Case::Domain::axial;
    description.terminal_names = given.analysis.conductance_matrix;

    const Definitions definitions = definitions_of(given);
    for (const auto &material : materials_of(given))
      if (const auto value =
            constant_of(material.data->conductivity, definitions))
        description.conductivities[material.name] = *value;
    for (const auto &contact : contacts_of(given))
      if (constant_of(contact.data->resistance, definitions) != 0.)
        description.has_resistance = true;
    return description;
  }
} // namespace Interflux::internal
