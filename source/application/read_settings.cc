#include <interflux/internal/application/read_settings.h>
#include <interflux/internal/application/values.h>

namespace Interflux::internal
{
  Settings read_settings(const Parameters &parameters)
  {
    Settings settings;

    settings.degree = parameters.count("Discretization/Degree");
    settings.space =
      std::map<std::string, Space>{{"automatic", Space::automatic},
                                   {"immersed", Space::immersed},
                                   {"doubled", Space::doubled},
                                   {"standard", Space::standard}}
        .at(parameters.get("Discretization/Space"));

    settings.recovery = std::map<std::string, Recovery>{
      {"automatic", Recovery::automatic},
      {"variational", Recovery::variational},
      {"tube", Recovery::tube},
      {"published", Recovery::published},
      {"none",
       Recovery::none}}.at(parameters.get("Flux recovery/Method"));
    settings.tube_width = parameters.parse(
      "Flux recovery/Tube width", [&](const std::string &text) {
        return parse_tube_width(text, parameters.definitions());
      });

    settings.solver =
      std::map<std::string, Solver>{{"automatic", Solver::automatic},
                                    {"direct", Solver::direct},
                                    {"multigrid", Solver::multigrid}}
        .at(parameters.get("Solver/Method"));
    settings.solver_tolerance   = parameters.number("Solver/Tolerance");
    settings.maximum_iterations = parameters.count("Solver/Maximum iterations");

    settings.cycles   = parameters.count("Refinement/Cycles");
    settings.strategy = parameters.get("Refinement/Strategy") == "adaptive" ?
                          Strategy::adaptive :
                          Strategy::global;
    settings.interface_levels = parameters.count("Refinement/Interface levels");
    settings.feature_levels   = parameters.count("Refinement/Feature levels");
    settings.tolerance        = parameters.number("Refinement/Tolerance");
    settings.maximum_unknowns = parameters.count("Refinement/Maximum unknowns");

    settings.effective_conductivity =
      std::map<std::string, Homogenization>{
        {"no", Homogenization::no},
        {"periodic", Homogenization::periodic},
        {"plates", Homogenization::plates}}
        .at(parameters.get("Analysis/Effective conductivity"));
    settings.probes =
      parameters.parse("Analysis/Probes", [&](const std::string &text) {
        return parse_points(
          text, parameters.count("Dimension"), parameters.definitions());
      });
    return settings;
  }
} // namespace Interflux::internal
