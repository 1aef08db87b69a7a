#include <interflux/internal/application/automatic.h>
#include <interflux/internal/application/read_settings.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/output/text.h>

namespace Interflux::internal
{
  namespace
  {
    /// The one of @p choices that @p key names, or else the automatic one.
    template <typename Choice>
    Choice chosen(const Parameters                   &parameters,
                  const std::string                  &key,
                  const std::initializer_list<Choice> choices)
    {
      for (const Choice choice : choices)
        if (name_of(choice) == parameters.get(key))
          return choice;
      return Choice::automatic;
    }
  } // namespace

  Settings read_settings(Parameters &parameters)
  {
    choose_automatic_values(parameters);
    Settings settings;

    settings.degree = parameters.count("Discretization/Degree");
    settings.space  = chosen(parameters,
                            "Discretization/Space",
                            {Space::immersed, Space::doubled, Space::standard});

    settings.recovery   = chosen(parameters,
                               "Flux recovery/Method",
                               {Recovery::variational,
                                  Recovery::tube,
                                  Recovery::published,
                                  Recovery::none});
    settings.tube_width = parameters.parse(
      "Flux recovery/Tube width", [&](const std::string &text) {
        return parse_tube_width(text, parameters.definitions());
      });

    settings.solver =
      chosen(parameters, "Solver/Method", {Solver::direct, Solver::multigrid});
    settings.solver_tolerance   = parameters.number("Solver/Tolerance");
    settings.maximum_iterations = parameters.count("Solver/Maximum iterations");

    settings.cycles   = parameters.count("Refinement/Cycles");
    settings.strategy = parameters.get("Refinement/Strategy") == "adaptive" ?
                          Strategy::adaptive :
                          Strategy::global;
    settings.interface_levels = parameters.count("Refinement/Interface levels");
    settings.feature_levels   = parameters.count("Refinement/Feature levels");
    settings.tolerance        = parameters.number("Refinement/Tolerance");
    settings.tolerance_is_aim =
      parameters.get("Refinement/Missed tolerance") == "warning";
    settings.resolve_bends =
      parameters.get("Refinement/Resolve bends") == "yes";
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
