#include <interflux/internal/application/automatic.h>
#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/read_settings.h>
#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/text.h>

#include <regex>

namespace Interflux::internal
{
  namespace
  {
    template <typename Number>
    Fill number_into(Number Settings::*member)
    {
      return [member](const Value &value, Settings &settings) {
        settings.*member =
          static_cast<Number>(value.parameters.number(value.key));
      };
    }

    /// The one of @p choices that @p value names, or else the automatic one.
    template <typename Choice>
    Choice chosen(const Value                        &value,
                  const std::initializer_list<Choice> choices)
    {
      for (const Choice choice : choices)
        if (name_of(choice) == value.text())
          return choice;
      return Choice::automatic;
    }
  } // namespace

  void declare_method(Declarer &declare)
  {
    const Settings defaults;
    declare.section = "Discretization";
    declare(
      "Degree",
      "automatic",
      patterns::or_automatic(patterns::count(1, 4)),
      "The polynomial degree of u. `automatic` is 3 or 4 in 2D on a grid that "
      "the program chooses for shapes and level sets, and otherwise 2.",
      number_into(&Settings::degree));
    declare("Space",
            "automatic",
            patterns::choice(
              {"automatic", "immersed", "doubled", "standard", "voxel"}),
            "`immersed` bends the shape functions of cut cells to the "
            "interface conditions, `doubled` gives each side its own "
            "unknowns there, and `standard` is plain FE_Q, to compare with. "
            "`voxel` is finite volumes on an image's staircase. With an image, "
            "and neither `Degree` nor `Domain/Cells`, `automatic` follows the "
            "smooth interface on the image's own grid. Without, it "
            "is `immersed` in 1D at degree 1 without a "
            "resistance, and otherwise `doubled`.",
            [](const Value &value, Settings &settings) {
              settings.space = chosen(
                value, {Space::immersed, Space::doubled, Space::standard});
            });

    declare.section = "Flux recovery";
    declare("Method",
            "automatic",
            patterns::choice(
              {"automatic", "variational", "tube", "published", "none"}),
            "`variational` uses weighted residuals in 1D, `tube` fits the "
            "flux round the interface, `published` is the system of Qin, "
            "Wang, Ma and Li, and `none` leaves -β grad u as it is. "
            "`automatic` is `variational` in 1D, and otherwise `tube`.",
            [](const Value &value, Settings &settings) {
              settings.recovery = chosen(value,
                                         {Recovery::variational,
                                          Recovery::tube,
                                          Recovery::published,
                                          Recovery::none});
            });
    declare(
      "Tube width",
      "automatic",
      patterns::text("automatic | whole | cells, such as `3h` | a length"),
      "How far the tube reaches from the interface.",
      [](const Value &value, Settings &settings) {
        settings.tube_width =
          parse_tube_width(value.text(), value.parameters.definitions());
      });

    declare.section = "Solver";
    declare(
      "Method",
      "automatic",
      patterns::choice({"automatic", "direct", "multigrid"}),
      "`direct` is a sparse factorization, and `multigrid` is "
      "conjugate gradients with multigrid. `automatic` is `direct` for "
      "small systems on one rank.",
      [](const Value &value, Settings &settings) {
        settings.solver = chosen(value, {Solver::direct, Solver::multigrid});
      });
    declare("Tolerance",
            exact_text(defaults.solver_tolerance),
            patterns::fraction(),
            "The relative error in the energy norm at which conjugate "
            "gradients stop. 0 chooses one that does not limit the flux.",
            number_into(&Settings::solver_tolerance));
    declare("Maximum iterations",
            std::to_string(defaults.maximum_iterations),
            patterns::count(1, 1000000),
            "The run fails if conjugate gradients need more.",
            number_into(&Settings::maximum_iterations));
  }

  void declare_refinement(Declarer &declare)
  {
    declare.section = "Refinement";
    declare(
      "Tolerance",
      "automatic",
      patterns::or_automatic(patterns::fraction()),
      "Above 0: refine until the estimated errors of the flux and of the "
      "answers are below it, whatever `Cycles` says. `automatic` is 0.001 in "
      "1D and 2D and 0.01 in "
      "3D, but 0 if you set `Domain/Cells`, `Cycles` or `Interface levels`.",
      number_into(&Settings::tolerance));
    declare(
      "Goals",
      "automatic",
      patterns::text("automatic | paths, separated by `;`"),
      "Limits the tolerance to these paths of `estimated_errors` and "
      "what lies below them, such as `conductance_matrix; "
      "materials/chip/max_u`. `flux` is the flux error on the "
      "interfaces. `automatic` is all of them, but in 3D not the flux on "
      "an interface with a singular edge or an edge of a part.",
      [](const Value &value, Settings &settings) {
        if (lower_case(value.text()) != "automatic")
          for (const std::string &goal : split(
                 std::regex_replace(value.text(), std::regex(","), ";"), ';'))
            if (!goal.empty())
              settings.goals.push_back(goal.rfind("estimated_errors/", 0) == 0 ?
                                         goal.substr(goal.find('/') + 1) :
                                         goal);
      });
    declare("Missed tolerance",
            "automatic",
            patterns::choice({"automatic", "warning", "error"}),
            "`warning` gives up early where refinement does not pay, as at a "
            "singular flux. `error` goes on to the limits, and then ends "
            "with status 1. Both keep the best result. `automatic` is "
            "`error` for a tolerance that you set. In 3D, `warning` also "
            "halves the tolerance for the answers.",
            [](const Value &value, Settings &settings) {
              settings.tolerance_is_aim = value.text() == "warning";
            });
    declare("Maximum unknowns",
            "automatic",
            patterns::or_automatic(patterns::count(1, 2000000000)),
            "Refinement for a tolerance or for features stops before this "
            "size. `automatic` is 500000 for the automatic tolerance, and "
            "otherwise 10000000.",
            number_into(&Settings::maximum_unknowns));
    declare("Cycles",
            "automatic",
            patterns::or_automatic(patterns::count(1, 100)),
            "The number of solves, each on a finer grid. `automatic` is 1, "
            "or what the tolerance takes.",
            number_into(&Settings::cycles));
    declare("Strategy",
            "automatic",
            patterns::choice({"automatic", "global", "adaptive"}),
            "Between cycles, refine every cell, or those that spoil the "
            "interface flux. `automatic` is `adaptive` for a tolerance, and "
            "`global` for a number of cycles.",
            [](const Value &value, Settings &settings) {
              settings.strategy = value.text() == "adaptive" ?
                                    Strategy::adaptive :
                                    Strategy::global;
            });
    declare("Interface levels",
            "automatic",
            patterns::or_automatic(patterns::count(0, 20)),
            "Extra refinement round the interface before the first solve. "
            "`automatic` is 0.",
            number_into(&Settings::interface_levels));
    declare("Feature levels",
            "automatic",
            patterns::or_automatic(patterns::count(0, 20)),
            "The most extra refinement where the grid does not resolve the "
            "geometry. 0 only warns. `automatic` is 6, and 8 on a coarse "
            "grid that the program chooses.",
            number_into(&Settings::feature_levels));
    declare("Resolve bends",
            "automatic",
            patterns::choice({"automatic", "yes", "no"}),
            "Before the first solve, refine by curvature as far as the "
            "tolerance will need. `automatic` is `yes` on a coarse grid that "
            "the program chooses.",
            [](const Value &value, Settings &settings) {
              settings.resolve_bends = value.text() == "yes";
            });
  }

  void declare_analysis(Declarer &declare)
  {
    declare.section = "Analysis";
    declare("Effective conductivity",
            "no",
            patterns::choice({"no", "periodic", "plates"}),
            "Applies a mean gradient of 1 along each axis of a box. "
            "`periodic` solves the cell problems; `plates` fixes u on two "
            "opposite faces and insulates the rest. Both refuse sources, "
            "reactions, prescribed jumps and boundary conditions.",
            [](const Value &value, Settings &settings) {
              settings.effective_conductivity =
                value.text() == "periodic" ? Homogenization::periodic :
                value.text() == "plates"   ? Homogenization::plates :
                                             Homogenization::no;
            });
    declare(
      "Directions",
      "",
      patterns::axes(),
      "Limits `Effective conductivity` to these axes, such as `x, z`. Empty "
      "means all.",
      [](const Value &value, Settings &settings) {
        for (unsigned int d = 0; d < 3; ++d)
          if (value.parameters.selects(value.key, std::string(1, "xyz"[d])))
            settings.directions.insert(d);
      });
    declare_conductance_matrix(declare);
    declare("Probes",
            "",
            patterns::text("points, separated by `;`"),
            "Where to report u and the flux, such as `0, 0; 0.5, 0.1`.",
            [](const Value &value, Settings &settings) {
              settings.probes =
                parse_points(value.text(),
                             value.parameters.count("Dimension"),
                             value.parameters.definitions());
            });
  }

  void declare_time(Declarer &declare)
  {
    declare.section = "Time";
    declare("End",
            "0",
            {ValuePattern::number,
             "a number, 0 or more",
             0,
             std::numeric_limits<double>::max()},
            "Above 0: solve in time, from the initial values at t = 0 to this "
            "time. 0 means a steady problem.",
            [](const Value &value, Settings &settings) {
              settings.time.end = value.parameters.number(value.key);
            });
    declare("Step",
            "automatic",
            patterns::or_automatic(patterns::positive()),
            "The length of a step, shortened where needed to meet the outputs "
            "and the end. `automatic` chooses steps for the `Tolerance`.",
            [](const Value &value, Settings &settings) {
              settings.time.step = value.text() == "automatic" ?
                                     0 :
                                     value.parameters.number(value.key);
            });
    declare(
      "Tolerance",
      exact_text(Settings().time.tolerance),
      patterns::fraction(),
      "For automatic steps: their error, relative to the range of u. Unless "
      "you set it, it is at most a tenth of `Refinement/Tolerance`.",
      [](const Value &value, Settings &settings) {
        settings.time.tolerance = value.parameters.number(value.key);
      });
    declare("Outputs",
            "",
            patterns::text("times, separated by `,`"),
            "The times at which fields are written and their accuracy is "
            "judged. `End` always is.",
            [](const Value &value, Settings &settings) {
              if (!value.text().empty())
                settings.time.outputs =
                  parse_numbers(value.text(), value.parameters.definitions());
            });
  }

  Settings read_settings(Parameters &parameters)
  {
    choose_automatic_values(parameters);
    Settings settings;

    for (const Declaration &entry : declarations())
      if (entry.fill)
        parameters.parse(entry.key(), [&](const std::string &) {
          entry.fill({parameters, entry.key()}, settings);
        });
    if (settings.effective_conductivity == Homogenization::no)
      parameters.warn_if_set("Analysis/Directions",
                             "Effective conductivity is not set");
    if (settings.time.end == 0)
      for (const char *key : {"Time/Step", "Time/Tolerance", "Time/Outputs"})
        parameters.warn_if_set(key, "Time/End is not set");
    return settings;
  }
} // namespace Interflux::internal
