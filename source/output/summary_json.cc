#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/bounds.h>
#include <interflux/internal/output/summary_json.h>
#include <interflux/internal/output/text.h>

#include <nlohmann/json.hpp>

namespace Interflux::internal
{
  namespace
  {
    using Json = nlohmann::ordered_json;

    Json or_null(const std::optional<double> &value)
    {
      return value ? Json(*value) : Json(nullptr);
    }

    Json as_json(const Errors &errors)
    {
      return {{"u_l2", errors.u_l2},
              {"u_h1", errors.u_h1},
              {"u_nodal_max", errors.u_nodal_max},
              {"flux_inside", or_null(errors.flux_inside)},
              {"flux_outside", or_null(errors.flux_outside)},
              {"raw_flux", or_null(errors.raw_flux)},
              {"gradient_inside_l2", or_null(errors.gradient_inside_l2)},
              {"gradient_outside_l2", or_null(errors.gradient_outside_l2)},
              {"gradient_tube_l2", or_null(errors.gradient_tube_l2)}};
    }

    Json as_json(const Seconds &seconds)
    {
      return {{"setup", seconds.setup},
              {"assembly", seconds.assembly},
              {"solve", seconds.solve},
              {"recovery", seconds.recovery},
              {"analysis", seconds.analysis},
              {"output", seconds.output}};
    }

    Json as_json(const Bounds &bounds)
    {
      return Json::array({or_null(bounds.lower), bounds.upper});
    }

    /// The shape of the @p answers, with `number_at(path)` in place of each.
    /// Those that
    /// have none are left out, or are null in a list. An infinite one is
    /// written as null.
    Json
    shaped_like(const Json        &answers,
                const std::string &path,
                const std::function<std::optional<double>(const std::string &)>
                  &number_at)
    {
      if (!answers.is_structured())
        return or_null(number_at(path));
      Json shaped  = answers.is_array() ? Json::array() : Json::object();
      bool has_any = false;
      for (const auto &[key, value] : answers.items())
        {
          const std::string below = path.empty() ? key : answer_path(path, key);
          const Json        own   = shaped_like(value, below, number_at);
          has_any                 = has_any || !own.is_null();
          if (answers.is_array())
            shaped.push_back(own);
          else if (!own.is_null())
            shaped[key] = own;
        }
      return has_any ? shaped : Json(nullptr);
    }

    /// Add the derivatives and their errors to the entry of a @p cycle.
    void add_derivatives(const RunDescription &description, Json &cycle)
    {
      const Json answers = cycle;
      for (const auto &[name, list] : description.derivatives)
        {
          std::map<std::string, NamedAnswer> by_path;
          for (const NamedAnswer &derivative : list)
            by_path.emplace(derivative.path, derivative);
          const auto shaped = [&](double NamedAnswer::*member) {
            return shaped_like(answers, "", [&](const std::string &path) {
              const auto found = by_path.find(path);
              return found != by_path.end() ?
                       std::optional(found->second.*member) :
                       std::nullopt;
            });
          };
          cycle["derivatives"][name] = shaped(&NamedAnswer::value);
          cycle["estimated_errors"]["derivatives"][name] =
            shaped(&NamedAnswer::error);
        }
    }

    Json as_json(const RunDescription &description, const Summary &cycle)
    {
      Json boundary_fluxes = Json::object();
      for (const auto &[name, flux] : named_boundary_fluxes(description, cycle))
        boundary_fluxes[name] = flux;

      Json materials = Json::object(), interfaces = Json::array();
      for (const Summary::InMaterial &material : cycle.materials)
        materials[material.name] = {
          {"fraction", material.fraction},
          {"mean_u", or_null(material.mean_u)},
          {"min_u", or_null(material.min_u)},
          {"max_u", or_null(material.max_u)},
          {"measure", material.measure},
          {"min_u_at",
           material.min_u ? Json(material.min_u_at) : Json(nullptr)},
          {"max_u_at",
           material.max_u ? Json(material.max_u_at) : Json(nullptr)}};
      for (const Summary::OnInterface &pair : cycle.interfaces)
        {
          interfaces.push_back({{"inside", pair.inside},
                                {"outside", pair.outside},
                                {"measure", pair.measure},
                                {"total_flux", pair.total_flux},
                                {"max_flux", pair.peak.flux},
                                {"max_flux_at", pair.peak.point},
                                {"is_singular", pair.peak.is_singular}});
          for (const auto &[key, peak] : field_peaks_of(pair))
            {
              interfaces.back()[key] =
                peak != nullptr ? Json(peak->flux) : Json(nullptr);
              interfaces.back()[key + "_at"] =
                peak != nullptr ? Json(peak->point) : Json(nullptr);
            }
        }

      Json probes = Json::array();
      for (const Probe &probe : cycle.probes)
        probes.push_back({{"point", probe.point},
                          {"u", probe.u},
                          {"flux", probe.flux},
                          {"field", probe.field}});

      Json json = {
        {"cells", cycle.cells},
        {"dofs", cycle.dofs},
        {"flux_dofs", cycle.flux_dofs},
        {"cell_size", cycle.cell_size},
        {"space", name_of(cycle.space)},
        {"recovery", name_of(cycle.recovery)},
        {"tube_width", cycle.tube_width},
        {"solver", name_of(cycle.solver)},
        {"iterations", cycle.iterations},
        {"nonlinear_iterations", cycle.nonlinear_iterations},
        {"inside_fraction", cycle.inside_fraction},
        {"interface_measure", cycle.interface_measure},
        {"total_flux_inside", cycle.total_flux_inside},
        {"total_flux_outside", cycle.total_flux_outside},
        {"boundary_fluxes", boundary_fluxes},
        {"estimated_flux_error", or_null(cycle.estimated_flux_error)},
        {"estimated_total_error", or_null(cycle.estimated_total_error)},
        {"probes", probes},
        {"materials", materials},
        {"interfaces", interfaces}};
      for (std::size_t side = 0; side < cycle.peaks.size(); ++side)
        json[side == 0 ? "peak_inside" : "peak_outside"] = {
          {"flux", cycle.peaks[side].flux},
          {"point", cycle.peaks[side].point},
          {"is_singular", cycle.peaks[side].is_singular}};
      for (const Summary::OnSurface &surface : cycle.surfaces)
        json["surfaces"][surface.name] = {{"measure", surface.measure}};
      if (const auto &time = cycle.time)
        json["time"] = {{"t", time->t},
                        {"steps", time->steps},
                        {"source", time->source},
                        {"stored_energy", time->stored_energy},
                        {"supplied_energy", time->supplied_energy},
                        {"estimated_error", time->estimated_error},
                        {"resolved_from", time->resolved_from}};
      for (const auto &[name, value] : cycle.floating_values)
        json["floating_values"][name] = value;
      if (cycle.errors)
        json["errors"] = as_json(*cycle.errors);
      if (!cycle.effective_conductivity.empty())
        json["effective_conductivity"] = cycle.effective_conductivity;
      if (!cycle.conductance_matrix.empty())
        json["conductance_matrix"] = cycle.conductance_matrix;
      if (!cycle.estimated_errors.empty())
        {
          Json errors = shaped_like(json, "", [&](const std::string &path) {
            return error_of(cycle, path);
          });
          errors["boundary_fluxes"] = Json::object();
          for (const auto &entry : boundary_fluxes.items())
            errors["boundary_fluxes"][entry.key()] =
              or_null(boundary_error(description, cycle, entry.key()));
          json["estimated_errors"] = errors;
        }
      json["seconds"] = as_json(cycle.seconds);
      return json;
    }
  } // namespace

  std::string summary_json(const RunDescription       &description,
                           const std::vector<Summary> &cycles,
                           const bool                  complete)
  {
    Json json = {{"format", 1},
                 {"version", description.version},
                 {"complete", complete},
                 {"warnings", all_warnings(description, cycles)},
                 {"notes", description.notes},
                 {"cycles", Json::array()}};
    for (const Summary &cycle : cycles)
      json["cycles"].push_back(as_json(description, cycle));
    if (!cycles.empty())
      add_derivatives(description, json["cycles"].back());

    if (!cycles.empty() && !cycles.back().effective_conductivity.empty())
      {
        const Summary &last            = cycles.back();
        json["effective_conductivity"] = last.effective_conductivity;
        json["estimated_conductivity_error"] =
          last.estimated_conductivity_error;
        json["tortuosity"] = last.tortuosity;
        if (const auto bounds = wiener_bounds(description, last))
          json["wiener_bounds"] = as_json(*bounds);
        if (const auto bounds = hashin_shtrikman_bounds(description, last))
          json["hashin_shtrikman_bounds"] = as_json(*bounds);
      }

    if (!cycles.empty() && !cycles.back().conductance_matrix.empty())
      {
        json["conductance_matrix"]    = cycles.back().conductance_matrix;
        json["conductance_terminals"] = description.terminal_names;
      }

    // File and boundary names need not be valid UTF-8.
    return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
  }
} // namespace Interflux::internal
