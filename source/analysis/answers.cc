#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <regex>
#include <set>

namespace Interflux::internal
{
  std::optional<double> error_of(const Summary     &summary,
                                 const std::string &path)
  {
    const auto found = summary.estimated_errors.find(path);
    return found == summary.estimated_errors.end() ?
             std::nullopt :
             std::optional(found->second);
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

  std::map<std::string, double> totals_by_path(const Summary &summary,
                                               const bool     has_sides)
  {
    std::map<std::string, double> totals;
    for (const auto &[id, flux] : summary.boundary_fluxes)
      totals[answer_path("boundary_fluxes", id)] = flux;
    for (const auto &[name, flux] : skin_fluxes(summary))
      totals[answer_path("boundary_fluxes", name)] = flux;
    for (std::size_t k = 0; k < summary.interfaces.size(); ++k)
      totals[answer_path("interfaces", k, "total_flux")] =
        summary.interfaces[k].total_flux;
    if (has_sides)
      totals.insert({{"total_flux_inside", summary.total_flux_inside},
                     {"total_flux_outside", summary.total_flux_outside}});
    return totals;
  }

  bool is_goal(const std::vector<std::string> &goals, const std::string &path)
  {
    return goals.empty() ||
           std::any_of(
             goals.begin(), goals.end(), [&](const std::string &goal) {
               return lower_case(path + '/').rfind(lower_case(goal + '/'), 0) ==
                      0;
             });
  }

  bool is_flux_goal(const std::string &goal)
  {
    return std::regex_match(
      goal,
      std::regex("flux|peak_(in|out)side(/flux)?|interfaces(/[0-9]+(/"
                 "max_(flux|field_(in|out)side|tangential_field))?)?"));
  }

  void summarize_errors(Summary &summary)
  {
    double largest = 0;
    for (const auto &[path, error] : summary.estimated_errors)
      if (std::isfinite(error) &&
          (is_goal({"boundary_fluxes", "conductance_matrix"}, path) ||
           path.find("total_flux") != std::string::npos))
        largest = std::max(largest, error);
    summary.estimated_total_error = largest;

    const auto &tensor = summary.effective_conductivity;
    summary.estimated_conductivity_error.clear();
    for (std::size_t d = 0; d < tensor.size(); ++d)
      summary.estimated_conductivity_error.push_back(
        tensor[d][d] == 0 ?
          0 :
          error_of(summary, answer_path("effective_conductivity", d, d))
              .value_or(0) /
            std::abs(tensor[d][d]));
  }

  void check_goals(const std::vector<std::string> &goals,
                   const Summary                  &summary)
  {
    for (const std::string &goal : goals)
      {
        // The paths that are as deep as the goal are what it may mean.
        std::set<std::string> paths = {"flux"};
        for (const auto &entry : summary.estimated_errors)
          {
            std::vector<std::string> keys = split(entry.first, '/');
            keys.resize(std::min(keys.size(), split(goal, '/').size()));
            paths.insert(join(keys, "/"));
          }
        if (!is_flux_goal(goal) && std::none_of(paths.begin(),
                                                paths.end(),
                                                [&](const std::string &path) {
                                                  return is_goal({goal}, path);
                                                }))
          throw InputError("Refinement/Goals",
                           "This problem has no answer " + quote(goal) + ". " +
                             suggest(goal, {paths.begin(), paths.end()}));
      }
  }

  std::optional<double> inflow_through(const Settings::Terminal &terminal,
                                       const Summary            &totals)
  {
    std::optional<double> inflow;
    const auto            add = [&](const double flux) {
      inflow = inflow.value_or(0) + flux;
    };
    for (const auto &[id, outflow] : totals.boundary_fluxes)
      if (terminal.boundary_ids.count(id) > 0)
        add(-outflow);
    for (const std::string &name : terminal.skins())
      {
        for (const Summary::OnInterface &pair : totals.interfaces)
          if (pair.inside == name || pair.outside == name)
            add((pair.inside == name ? 1 : -1) *
                pair.unnamed_flux.value_or(pair.total_flux));
        for (const Summary::OnSurface &surface : totals.surfaces)
          if (surface.name == name && surface.measure > 0)
            add(-surface.flux);
      }
    return inflow;
  }

  std::array<std::pair<std::string, const Peak *>, 3>
  field_peaks_of(const Summary::OnInterface &pair)
  {
    const auto pointer = [](const std::optional<Peak> &peak) {
      return peak ? &*peak : nullptr;
    };
    return {{{"max_field_inside", pointer(pair.field_peaks[0])},
             {"max_field_outside", pointer(pair.field_peaks[1])},
             {"max_tangential_field", pointer(pair.tangential_peak)}}};
  }
} // namespace Interflux::internal
