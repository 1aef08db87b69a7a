#include <interflux/internal/application/declarations.h>

#include <limits>

namespace Interflux::internal
{
  namespace
  {
    ValuePattern or_automatic(const ValuePattern &pattern)
    {
      return patterns::or_word("automatic", pattern);
    }

    void declare_time(Case::Time &time, Declarer &declare)
    {
      const bool        is_steady = time.end.number() == 0;
      const std::string reason    = "Time/End is not set";

      declare.section = {"Time"};
      declare("End",
              time.end,
              {ValuePattern::number,
               "a number, 0 or more",
               0,
               std::numeric_limits<double>::max()},
              "Above 0: solve in time, from the initial values at t = 0 to "
              "this time. 0 means a steady problem.");
      declare("Step",
              time.step,
              or_automatic(patterns::positive()),
              "The length of a step, shortened where needed to meet the "
              "outputs and the end. `automatic` chooses steps for the "
              "`Tolerance`.")
        .idle_if(is_steady, reason);
      // Stored files of steady runs list the default tolerance as a number.
      declare("Tolerance",
              time.tolerance,
              or_automatic(patterns::fraction()),
              "For automatic steps: their error, relative to the range of u. "
              "`automatic` is 1e-4, or a tenth of `Refinement/Tolerance` if "
              "that is less. On an image's own grid it is 1e-3.")
        .idle_if(is_steady &&
                   time.tolerance.number() != Settings().time.tolerance,
                 reason);
      declare("Outputs",
              time.outputs,
              patterns::list_of(patterns::number(),
                                ValuePattern::any,
                                "times, separated by `,`"),
              "The times at which fields are written and their accuracy is "
              "judged. `End` always is.")
        .idle_if(is_steady, reason);
    }

    void declare_methods(Case &target, Declarer &declare)
    {
      declare.section = {"Discretization"};
      declare("Degree",
              target.discretization.degree,
              or_automatic(patterns::count(1, 4)),
              "The polynomial degree of u. `automatic` is 3 or 4 in 2D on a "
              "grid that the program chooses for shapes and level sets, and "
              "otherwise 2.");
      declare.choice(
        "Space",
        target.discretization.space,
        {{"automatic", Space::automatic},
         {"immersed", Space::immersed},
         {"doubled", Space::doubled},
         {"standard", Space::standard},
         {"voxel", Space::voxel}},
        "`immersed` bends the shape functions of cut cells to the "
        "interface conditions, `doubled` gives each side its own "
        "unknowns there, and `standard` is plain FE_Q, to compare with. "
        "`voxel` is finite volumes on an image's staircase. With an "
        "image, and neither `Degree` nor `Domain/Cells`, `automatic` "
        "follows the smooth interface on the image's own grid. Without, "
        "it is `immersed` in 1D at degree 1 without a resistance, and "
        "otherwise `doubled`.");

      declare.section = {"Flux recovery"};
      declare.choice(
        "Method",
        target.flux_recovery.method,
        {{"automatic", Recovery::automatic},
         {"variational", Recovery::variational},
         {"tube", Recovery::tube},
         {"published", Recovery::published},
         {"none", Recovery::none}},
        "`variational` uses weighted residuals in 1D, `tube` fits the "
        "flux round the interface, `published` is the system of Qin, "
        "Wang, Ma and Li, and `none` leaves -β grad u as it is. "
        "`automatic` is `variational` in 1D, and otherwise `tube`.");
      declare("Tube width",
              target.flux_recovery.tube_width,
              or_automatic(
                patterns::list_of(patterns::number(),
                                  ValuePattern::any,
                                  "whole | cells, such as `3h` | a length")),
              "How far the tube reaches from the interface.");

      declare.section = {"Solver"};
      declare.choice(
        "Method",
        target.solver.method,
        {{"automatic", Solver::automatic},
         {"direct", Solver::direct},
         {"multigrid", Solver::multigrid}},
        "`direct` is a sparse factorization, and `multigrid` is "
        "conjugate gradients with multigrid. `automatic` is `direct` "
        "for small systems on one rank.");
      declare("Tolerance",
              target.solver.tolerance,
              patterns::fraction(),
              "The relative error in the energy norm at which conjugate "
              "gradients stop. 0 chooses one that does not limit the flux.");
      declare("Maximum iterations",
              target.solver.maximum_iterations,
              patterns::count(1, 1000000),
              "The run fails if conjugate gradients need more.");
    }

    void declare_refinement(Case::Refinement &refinement, Declarer &declare)
    {
      using Refinement = Case::Refinement;
      declare.section  = {"Refinement"};
      declare("Tolerance",
              refinement.tolerance,
              or_automatic(patterns::fraction()),
              "Above 0: refine until the estimated errors of the flux and of "
              "the answers are below it, whatever `Cycles` says. `automatic` "
              "is 0.001 in 1D and 2D and 0.01 in 3D, but 0 if you set "
              "`Domain/Cells`, `Cycles` or `Interface levels`.");
      declare("Goals",
              refinement.goals,
              or_automatic(patterns::text("paths, separated by `;`")),
              "Limits the tolerance to these paths of `estimated_errors` and "
              "what lies below them, such as `conductance_matrix; "
              "materials/chip/max_u`. `flux` is the flux error on the "
              "interfaces. `automatic` is all of them, but in 3D not the flux "
              "on an interface with a singular edge or an edge of a part.");
      declare.choice(
        "Missed tolerance",
        refinement.missed_tolerance,
        {{"automatic", Refinement::automatic},
         {"warning", Refinement::warning},
         {"error", Refinement::error}},
        "`warning` gives up early where refinement does not pay, as at "
        "a singular flux. `error` goes on to the limits, and then ends "
        "with status 1. Both keep the best result. `automatic` is "
        "`error` for a tolerance that you set. In 3D, `warning` also "
        "halves the tolerance for the answers.");
      declare("Maximum unknowns",
              refinement.maximum_unknowns,
              or_automatic(patterns::count(1, 2000000000)),
              "Refinement for a tolerance or for features stops before this "
              "size. `automatic` is 500000 for the automatic tolerance, and "
              "otherwise 10000000.");
      declare("Cycles",
              refinement.cycles,
              or_automatic(patterns::count(1, 100)),
              "The number of solves, each on a finer grid. `automatic` is 1, "
              "or what the tolerance takes.");
      declare.choice(
        "Strategy",
        refinement.strategy,
        {{"automatic", std::nullopt},
         {"global", Strategy::global},
         {"adaptive", Strategy::adaptive}},
        "Between cycles, refine every cell, or those that spoil the "
        "interface flux. `automatic` is `adaptive` for a tolerance, and "
        "`global` for a number of cycles.");
      declare("Interface levels",
              refinement.interface_levels,
              or_automatic(patterns::count(0, 20)),
              "Extra refinement round the interface before the first solve. "
              "`automatic` is 0.");
      declare("Feature levels",
              refinement.feature_levels,
              or_automatic(patterns::count(0, 20)),
              "The most extra refinement where the grid does not resolve the "
              "geometry. 0 only warns. `automatic` is 6, and 8 on a coarse "
              "grid that the program chooses.");
      declare.choice(
        "Resolve bends",
        refinement.resolve_bends,
        {{"automatic", std::nullopt}, {"yes", true}, {"no", false}},
        "Before the first solve, refine by curvature as far as the "
        "tolerance will need. `automatic` is `yes` on a coarse grid "
        "that the program chooses.");
    }

    void declare_analysis(Case::Analysis &analysis, Declarer &declare)
    {
      declare.section = {"Analysis"};
      declare.choice(
        "Effective conductivity",
        analysis.effective_conductivity,
        {{"no", Homogenization::no},
         {"periodic", Homogenization::periodic},
         {"plates", Homogenization::plates}},
        "Applies a mean gradient of 1 along each axis of a box. "
        "`periodic` solves the cell problems; `plates` fixes u on two "
        "opposite faces and insulates the rest. Both refuse sources, "
        "reactions, prescribed jumps and boundary conditions.");
      declare
        .axes("Directions",
              analysis.directions,
              "Limits `Effective conductivity` to these axes, such as `x, z`. "
              "Empty means all.")
        .idle_if(analysis.effective_conductivity == Homogenization::no,
                 "Effective conductivity is not set");
      declare("Conductance matrix",
              analysis.conductance_matrix,
              patterns::text("boundaries, voids or surfaces, separated by `,`"),
              "Entry (i, j) is the flux that enters the materials through i "
              "when j is held at 1 and the others at 0. With permittivities "
              "it is the capacitance matrix. It refuses sources and "
              "prescribed jumps, and other boundaries may have only data of "
              "0. `a + b` joins several into one, and floating conductors "
              "carry no net flux.");
      declare("Probes",
              analysis.probes,
              patterns::list_of(patterns::number(),
                                ValuePattern::per_direction,
                                "points, separated by `;`"),
              "Where to report u and the flux, such as `0, 0; 0.5, 0.1`.");
      declare(
        "Derivatives",
        analysis.derivatives,
        patterns::text("names of constants in `Definitions`, separated by `,`"),
        "Differentiates all answers by these constants, wherever they are "
        "used. In a steady linear problem each costs one more solve, and "
        "otherwise four runs or more.");
      declare("Sweep",
              analysis.sweep,
              patterns::list_of(patterns::number(),
                                ValuePattern::any,
                                "`name: values`, separated by `;`"),
              "Runs every combination of these values of names in "
              "`Definitions`, such as `R: 60, 80, 100; k: 1, 2`, and writes "
              "the answers to sweep.csv.");
    }

    void declare_output(Case::Output &output, Declarer &declare)
    {
      declare.section = {"Output"};
      declare("Directory",
              output.directory,
              {ValuePattern::directory, "a folder name"},
              "Relative to the working directory. It is created if it is "
              "missing.");
      declare.selection("Formats",
                        {{"csv", &output.formats.csv},
                         {"vtu", &output.formats.vtu},
                         {"html", &output.formats.html},
                         {"npy", &output.formats.npy}},
                        "The optional files. `npy` is for an image on its own "
                        "grid. summary.json and parameters.prm are always "
                        "written.");
    }
  } // namespace

  void declare_study(Case &target, Declarer &declare)
  {
    declare_time(target.time, declare);
    declare_methods(target, declare);
    declare_refinement(target.refinement, declare);
    declare_analysis(target.analysis, declare);
    declare_output(target.output, declare);
  }
} // namespace Interflux::internal
