#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/output/text.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace Interflux::internal
{
  std::string rounded(const double value, const int digits)
  {
    if (std::isnan(value))
      return "-";
    std::array<char, 32> text;
    return {text.data(),
            std::to_chars(text.data(),
                          text.data() + text.size(),
                          value == 0 ? 0. : value, // No negative zero.
                          std::chars_format::general,
                          digits)
              .ptr};
  }

  std::string rounded(const std::vector<double> &vector, const int digits)
  {
    std::string text;
    for (const double entry : vector)
      text += (text.empty() ? "" : ", ") + rounded(entry, digits);
    return vector.size() == 1 ? text : "(" + text + ")";
  }

  void add_largest(std::vector<std::pair<double, Facts::value_type>> rows,
                   Facts                                            &facts)
  {
    constexpr std::size_t most_rows = 10, kept_rows = 6;
    const std::size_t     count = rows.size();
    while (count > most_rows && rows.size() > kept_rows)
      rows.erase(std::prev(std::min_element(rows.rbegin(),
                                            rows.rend(),
                                            [](const auto &a, const auto &b) {
                                              return a.first < b.first;
                                            })
                             .base()));
    for (auto &row : rows)
      facts.push_back(std::move(row.second));
    if (rows.size() < count)
      facts.emplace_back("",
                         "and " + std::to_string(count - rows.size()) +
                           " more in summary.json");
  }

  std::string name_of(const Space space)
  {
    switch (space)
      {
        case Space::immersed:
          return "immersed";
        case Space::doubled:
          return "doubled";
        case Space::standard:
          return "standard";
        case Space::voxel:
          return "voxel";
        case Space::smooth_voxel:
          return "smooth voxel";
        case Space::automatic:
          break;
      }
    return "automatic";
  }

  std::string name_of(const Recovery recovery)
  {
    switch (recovery)
      {
        case Recovery::variational:
          return "variational";
        case Recovery::tube:
          return "tube";
        case Recovery::published:
          return "published";
        case Recovery::none:
          return "none";
        case Recovery::average:
          return "average";
        case Recovery::automatic:
          break;
      }
    return "automatic";
  }

  std::string name_of(const Solver solver)
  {
    switch (solver)
      {
        case Solver::direct:
          return "direct";
        case Solver::multigrid:
          return "multigrid";
        case Solver::automatic:
          break;
      }
    return "automatic";
  }

  std::string boundary_name(const RunDescription &description,
                            const unsigned int    id)
  {
    const auto entry = description.boundary_names.find(id);
    return entry != description.boundary_names.end() ? entry->second :
                                                       std::to_string(id);
  }

  std::vector<std::pair<std::string, double>>
  named_boundary_fluxes(const RunDescription &description,
                        const Summary        &summary)
  {
    std::vector<std::pair<std::string, double>> fluxes;

    // Several ids of a mesh may share one name.
    const auto add = [&](const std::string &name, const double flux) {
      const auto found =
        std::find_if(fluxes.begin(), fluxes.end(), [&](const auto &entry) {
          return entry.first == name;
        });
      (found == fluxes.end() ? fluxes.emplace_back(name, 0) : *found).second +=
        flux;
    };
    for (const auto &[id, flux] : summary.boundary_fluxes)
      add(boundary_name(description, id), flux);

    // Walls that touch no material pass nothing.
    for (const auto &[id, name] : description.boundary_names)
      if (!is_two_sided(summary))
        add(name, 0);
    for (const auto &[name, flux] : skin_fluxes(summary))
      add(name, flux);
    return fluxes;
  }

  bool is_two_sided(const Summary &summary)
  {
    return std::all_of(summary.materials.begin(),
                       summary.materials.end(),
                       [](const auto &material) {
                         return !material.is_void &&
                                (material.name == "inside" ||
                                 material.name == "outside");
                       }) &&
           (summary.interfaces.empty() ||
            summary.interfaces[0].inside == "inside");
  }

  Facts methods(const Summary &summary)
  {
    return {{"Space", name_of(summary.space)},
            {"Flux recovery", name_of(summary.recovery)},
            {"Solver", name_of(summary.solver)}};
  }

  Facts measures(const Summary &summary, const unsigned int dim)
  {
    const std::array<const char *, 3> names = {
      {"Interface points", "Interface length", "Interface area"}};
    Facts facts;
    if (is_two_sided(summary))
      facts = {{"Inside fraction", rounded(summary.inside_fraction)},
               {names.at(dim - 1), rounded(summary.interface_measure)}};
    else
      {
        std::vector<std::pair<double, Facts::value_type>> materials, interfaces;
        for (const Summary::InMaterial &material : summary.materials)
          {
            std::string text = "fraction " + rounded(material.fraction);
            if (!material.is_void)
              text += std::string(dim == 1 ? ", length " :
                                  dim == 2 ? ", area " :
                                             ", volume ") +
                      rounded(material.measure);
            materials.push_back(
              {material.fraction,
               {(material.is_void ? "Void " : "Material ") + material.name,
                text}});
          }
        for (const Summary::OnInterface &pair : summary.interfaces)
          interfaces.push_back(
            {pair.measure,
             {names.at(dim - 1) + (", " + pair.inside) + " and " + pair.outside,
              rounded(pair.measure)}});
        add_largest(materials, facts);
        add_largest(interfaces, facts);
      }
    for (const Summary::OnSurface &surface : summary.surfaces)
      facts.emplace_back(std::string(dim == 1 ? "Points" :
                                     dim == 2 ? "Length" :
                                                "Area") +
                           " of surface " + surface.name,
                         rounded(surface.measure));
    if (summary.tube_width > 0)
      facts.emplace_back("Tube width", rounded(summary.tube_width, 3));
    return facts;
  }

  std::vector<std::string> all_warnings(const RunDescription       &description,
                                        const std::vector<Summary> &cycles)
  {
    std::vector<std::string> warnings;
    const auto               add = [&](const std::vector<std::string> &more) {
      for (const std::string &text : more)
        if (std::find(warnings.begin(), warnings.end(), text) == warnings.end())
          warnings.push_back(text);
    };
    add(description.warnings);
    if (!cycles.empty())
      add(cycles.back().warnings);
    return warnings;
  }
} // namespace Interflux::internal
