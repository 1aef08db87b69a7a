#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/output/bounds.h>
#include <interflux/internal/output/text.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    std::string describe(const Bounds &bounds)
    {
      if (bounds.lower)
        return rounded(*bounds.lower) + " to " + rounded(bounds.upper);
      return "at most " + rounded(bounds.upper) +
             " (no lower bound with a resistance)";
    }

    /// Zero, if @p value is only round-off beside @p scale.
    double cleaned(const double value, const double scale)
    {
      return std::abs(value) < round_off * scale ? 0 : value;
    }

    /// Without the entries that are round-off beside the largest or @p scale.
    std::vector<double> cleaned(std::vector<double> vector, double scale = 0)
    {
      for (const double entry : vector)
        scale = std::max(scale, std::abs(entry));
      for (double &entry : vector)
        entry = cleaned(entry, scale);
      return vector;
    }

    /// An estimated flux error, and what it means.
    std::string explained(const double error)
    {
      return rounded(error, 3) +
             (error < 1e-4 ? "" :
              error < 0.99 ? " (" + rounded(100 * error, 2) + "% of the peak)" :
                             " (no digit of the peak is sure)");
    }

    std::string describe(const Peak &peak, const Summary &summary)
    {
      return rounded_peak(peak, summary) + " at " +
             rounded(cleaned(peak.point, summary.cell_size), 4);
    }

    /// A matrix by rows, without entries that are round-off beside the
    /// diagonal.
    std::vector<std::string>
    rows_of(const std::vector<std::vector<double>> &matrix)
    {
      std::vector<std::string> rows(matrix.size());
      for (std::size_t i = 0; i < matrix.size(); ++i)
        for (std::size_t j = 0; j < matrix.size(); ++j)
          {
            // The widest entry, such as -1.234567e-100, has 14 characters.
            rows[i].resize(15 * j, ' ');
            rows[i] +=
              rounded(cleaned(matrix[i][j],
                              std::sqrt(std::abs(matrix[i][i] * matrix[j][j]))),
                      7);
          }
      return rows;
    }

    void add_totals(const RunDescription &description,
                    const Summary        &summary,
                    Facts                &facts)
    {
      // An iterative solver leaves more than round-off, which the estimate has.
      const double flow  = gross_flow(summary);
      const double noise = std::clamp(summary.estimated_total_error.value_or(0),
                                      round_off * flow,
                                      1e-6 * flow);
      const auto   add   = [&](const std::string &label, const double total) {
        facts.emplace_back(label,
                           rounded(std::abs(total) < noise ? 0 : total, 9));
      };
      if (!is_two_sided(summary))
        for (const Summary::OnInterface &pair : summary.interfaces)
          add(
            "Flux from " + pair.inside + " to " + pair.outside +
              (pair.unnamed_flux.value_or(pair.total_flux) != pair.total_flux ?
                 ", named surfaces included" :
                 ""),
            pair.total_flux);
      else if (summary.interface_measure > 0)
        {
          add("Flux through the interface, inside", summary.total_flux_inside);
          add("Flux through the interface, outside",
              summary.total_flux_outside);
        }
      for (const auto &[id, flux] : summary.boundary_fluxes)
        add("Flux out through " +
              std::string(
                description.boundary_names.count(id) != 0 ? "" : "boundary ") +
              boundary_name(description, id),
            flux);
      for (const Summary::OnSurface &surface : summary.surfaces)
        add("Flux out through " + surface.name, surface.flux);
      if (summary.estimated_total_error)
        facts.emplace_back("Estimated error of these totals",
                           rounded(*summary.estimated_total_error, 2));
    }
  } // namespace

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

  std::string rounded_peak(const Peak &peak, const Summary &summary)
  {
    // On an image's own grid a value at a point is good to about a tenth.
    return summary.space == Space::voxel ||
               summary.space == Space::smooth_voxel ?
             rounded(peak.flux, 3) :
             rounded(peak.flux);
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
  skin_fluxes(const Summary &summary)
  {
    std::vector<std::pair<std::string, double>> fluxes;
    for (const Summary::InMaterial &material : summary.materials)
      if (material.is_void)
        {
          double &flux = fluxes.emplace_back(material.name, 0).second;
          for (const Summary::OnInterface &pair : summary.interfaces)
            flux += (pair.outside == material.name ? 1 :
                     pair.inside == material.name  ? -1 :
                                                     0) *
                    pair.unnamed_flux.value_or(pair.total_flux);
        }
    for (const Summary::OnSurface &surface : summary.surfaces)
      fluxes.emplace_back(surface.name, surface.flux);
    return fluxes;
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

  Facts answer(const RunDescription &description, const Summary &summary)
  {
    Facts facts;
    if (summary.time)
      facts.emplace_back("Time",
                         rounded(summary.time->t, 9) + ", after " +
                           std::to_string(summary.time->steps) + " steps");

    for (const Summary::InMaterial &material : summary.materials)
      if (description.has_parts && material.max_u)
        facts.emplace_back(
          "Peak of u in " + material.name,
          rounded(*material.max_u) + " at " +
            rounded(cleaned(material.max_u_at, summary.cell_size), 4));
    if (is_two_sided(summary))
      for (std::size_t side = 0; side < summary.peaks.size(); ++side)
        facts.emplace_back(side == 0 ? "Peak flux inside" : "Peak flux outside",
                           describe(summary.peaks[side], summary));
    else
      for (const Summary::OnInterface &pair : summary.interfaces)
        facts.emplace_back("Peak flux between " + pair.inside + " and " +
                             pair.outside,
                           describe(pair.peak, summary));
    if (summary.estimated_flux_error)
      facts.emplace_back("Estimated flux error",
                         explained(*summary.estimated_flux_error));
    add_totals(description, summary, facts);
    for (const Probe &probe : summary.probes)
      facts.emplace_back("Probe at " + rounded(probe.point),
                         "u = " + rounded(probe.u, 9) +
                           ", flux = " + rounded(cleaned(probe.flux)));
    if (summary.time)
      facts.insert(
        facts.end(),
        {{"Energy stored since t = 0", rounded(summary.time->stored_energy, 9)},
         {"Energy supplied", rounded(summary.time->supplied_energy, 9)},
         {"Estimated error of the steps",
          rounded(summary.time->estimated_error, 2)},
         {"The grid resolves a sudden start",
          "from about t = " + rounded(summary.time->resolved_from, 2)}});
    if (summary.nonlinear_iterations > 0)
      facts.emplace_back("Nonlinear iterations",
                         (summary.time ? "at most " : "") +
                           std::to_string(summary.nonlinear_iterations) +
                           (summary.time ? " in a step" : ""));
    return facts;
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
        for (const Summary::InMaterial &material : summary.materials)
          {
            std::string text = "fraction " + rounded(material.fraction);
            if (!material.is_void)
              text += std::string(dim == 1 ? ", length " :
                                  dim == 2 ? ", area " :
                                             ", volume ") +
                      rounded(material.measure);
            if (material.mean_u && material.min_u && material.max_u)
              {
                const std::vector<double> u =
                  cleaned({*material.mean_u, *material.min_u, *material.max_u});
                text += ", mean u " + rounded(u[0]) + ", from " +
                        rounded(u[1]) + " to " + rounded(u[2]);
              }
            facts.emplace_back(
              (material.is_void ? "Void " : "Material ") + material.name, text);
          }
        for (const Summary::OnInterface &pair : summary.interfaces)
          facts.emplace_back(names.at(dim - 1) + (", " + pair.inside) +
                               " and " + pair.outside,
                             rounded(pair.measure));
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

  Facts effective_conductivity_facts(const RunDescription &description,
                                     const Summary        &summary)
  {
    Facts facts;
    for (const std::string &row : rows_of(summary.effective_conductivity))
      facts.emplace_back(facts.empty() ? "Effective conductivity" : "", row);
    if (!summary.estimated_conductivity_error.empty())
      facts.emplace_back("Estimated relative error",
                         rounded(summary.estimated_conductivity_error, 2));
    if (!summary.tortuosity.empty())
      facts.emplace_back("Tortuosity", rounded(summary.tortuosity));
    if (const auto bounds = wiener_bounds(description, summary))
      facts.emplace_back("Wiener bounds", describe(*bounds));
    if (const auto bounds = hashin_shtrikman_bounds(description, summary))
      facts.emplace_back("Hashin-Shtrikman bounds", describe(*bounds));
    return facts;
  }

  Facts conductance_facts(const RunDescription &description,
                          const Summary        &summary)
  {
    Facts facts;
    for (const std::string &row : rows_of(summary.conductance_matrix))
      facts.emplace_back("Conductance matrix, " +
                           description.terminal_names.at(facts.size()),
                         row);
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
