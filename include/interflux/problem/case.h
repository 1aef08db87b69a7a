#ifndef interflux_problem_case_h
#define interflux_problem_case_h

#include <interflux/problem/arrays.h>
#include <interflux/problem/expression.h>
#include <interflux/problem/settings.h>

#include <deque>
#include <filesystem>
#include <map>
#include <optional>
#include <variant>

namespace Interflux
{
  /**
   * A whole run: the domain, the materials, the conditions, the study and its
   * accuracy. Give it to run().
   *
   * @code
   * Case cable;
   * cable.definitions          = {{"R", 0.3}};
   * cable.interface.level_set  = "ball(0, 0, R)";
   * cable.inside.conductivity  = 100;
   * cable.boundary.values      = {{"left", 1}, {"right", 0}};
   * const Result result        = run(cable);
   * @endcode
   *
   * Each member is the key of a parameter file that has the same words, as
   * `refinement.feature_levels` is `Refinement/Feature levels`, and the
   * parameter reference describes it. An empty value stands for `automatic`.
   */
  struct Case
  {
    /// Values by name, in an order that counts.
    template <typename Value>
    using Named = std::vector<std::pair<std::string, Value>>;

    /// Names or numbers of solids, faces, groups or boundaries.
    using Names = std::vector<std::string>;

    /// A choice among x, y and z.
    using Axes = std::array<bool, 3>;

    /// A file's name, or its contents in memory.
    using Source = std::variant<std::filesystem::path, Image, Triangles>;

    /// Stands for the lengths that a file records, in metres.
    struct FromFile
    {
    };

    unsigned int      dimension = 2; ///< 1, 2 or 3.
    Named<Expression> definitions;   ///< Later ones may use earlier ones.

    /// Where the grid lies.
    struct Domain
    {
      /// What bounds it.
      enum Shape
      {
        automatic, ///< A mesh if there is a file, and otherwise a box.
        box,       ///< Between two corners.
        ball,      ///< An interval, a disc or a ball.
        mesh       ///< The Gmsh mesh in `file`.
      };

      /// What the coordinates mean.
      enum Symmetry
      {
        none, ///< They are Cartesian.
        axial ///< x is the radius and y the axis of a body of revolution.
      };

      Shape                 shape = automatic; ///< See Shape.
      Expressions           lower_corner;      ///< Of a box.
      Expressions           upper_corner;      ///< Likewise.
      Expressions           center;            ///< Of a ball.
      Expression            radius = 1;        ///< Likewise.
      std::filesystem::path file;              ///< Of a mesh.
      Symmetry              symmetry = none;   ///< See Symmetry.
      Expressions           cells; ///< One count, or one per direction.
    } domain;                      ///< See Domain.

    /// The solids that a region takes from a file or from triangles.
    struct Part
    {
      Source file;   ///< Where they are.
      Names  solids; ///< Empty means all.
      /// The factor for the coordinates.
      std::variant<Expression, FromFile> scale = Expression(1);
    };

    /// The coefficients of c du/dt - div(β grad u) + q u = f in a material.
    struct Coefficients
    {
      /// β: one value, the diagonal, or all entries by rows. 0 makes a void.
      Expressions conductivity = 1;
      Expression  reaction     = 0;  ///< q.
      Expression  source       = 0;  ///< f.
      Expression  power;             ///< In place of f: its integral.
      Expression  capacity      = 1; ///< c.
      Expression  initial_value = 0; ///< u at t = 0.
      Expression  exact_solution;    ///< Optional; it gives Summary::errors.
      Expressions exact_gradient;    ///< Optional.
    };

    /// The conditions between two materials.
    struct ContactLaw
    {
      Expression solution_jump = 0; ///< u outside less u inside.
      Expression source        = 0; ///< The like jump of the normal flux.
      Expression resistance    = 0; ///< The drop of u for a unit of flux.
      Expression flux;              ///< A law of `u_inside` and `u_outside`.
      Expression partition;         ///< `u_inside` as a law of `u_outside`.
    };

    /// Where the material `inside` lies, and how it meets `outside`. If
    /// materials have labels, `file` is their image, and nothing is inside.
    struct Interface : Part, ContactLaw
    {
      Expression level_set; ///< Negative inside.
      Expression threshold; ///< Of an image: what is brighter is inside.
      /// Of an image: one length, or one per direction.
      std::variant<Expressions, FromFile> voxel_size;
      Expression                          channel;  ///< Of an image, from 1.
      Expressions                         raw_size; ///< Of a .raw file.
      std::string                         raw_type = "uint8"; ///< Likewise.
    } interface; ///< See Interface.

    Coefficients inside;  ///< Of the region that `interface` gives.
    Coefficients outside; ///< Of what no other material claims.

    /// The samples of an image from the first value to the second, both
    /// included.
    using LabelRange = std::pair<Expression, Expression>;

    /// A further material. Give it one of `region`, `file`, `labels` and
    /// `group`.
    struct Material : Part, Coefficients
    {
      std::string             name;   ///< In conditions and results.
      Expression              region; ///< Negative within.
      std::vector<LabelRange> labels; ///< In the image of `interface.file`.
      Names                   group;  ///< Of the cells of a mesh.
    };

    /// A law between two materials, with the normal from the first to the
    /// second.
    struct Contact : ContactLaw
    {
      std::string inside;  ///< A material's name.
      std::string outside; ///< Likewise.
    };

    /// A named part of the skins and walls. Give `region` or `faces`.
    struct Surface
    {
      std::string name;     ///< It works wherever a boundary's does.
      Expression  region;   ///< The surface is where this is negative.
      Names       faces;    ///< Of a part.
      std::string material; ///< Optional: only where it bounds this one.
    };

    std::deque<Material> materials; ///< Where they overlap, the later wins.
    std::deque<Contact>  contacts;  ///< Other pairs are in perfect contact.
    std::deque<Surface>  surfaces;  ///< Where they overlap, the later wins.

    /// The material of this @p name, which is added if it is new.
    Material &material(const std::string &name);

    /// Likewise the contact from the @p first material to the @p second.
    Contact &contact(const std::string &first, const std::string &second);

    /// Likewise a surface.
    Surface &surface(const std::string &name);

    /// The conditions on walls, skins and surfaces, by their names. `all` means
    /// the walls that are not named. The others are insulated.
    struct Boundary
    {
      Named<Expression> values; ///< u.
      Named<Expression> fluxes; ///< The outward flux.
      /// A coefficient and an ambient value. The outward flux is the first
      /// times the excess of u over the second.
      Named<std::pair<Expression, Expression>> transfer;
      /// Conductors on which u is one unknown value, with the total flux from
      /// each into the materials. `a + b` joins two.
      Named<Expression> floating;
      /// Faces of the box beyond which the materials go on for ever, with the
      /// constant or linear formula that u tends to.
      Named<Expression> open;
      Axes periodic = {}; ///< The directions in which a box is periodic.
    } boundary;           ///< See Boundary.

    /// Steps in time.
    struct Time
    {
      Expression  end = 0;   ///< Zero means a steady problem.
      Expression  step;      ///< The length of a step.
      Expression  tolerance; ///< For automatic steps.
      Expressions outputs;   ///< The times with fields, beside the end.
    } time;                  ///< See Time.

    /// The functions that u is made of.
    struct Discretization
    {
      Expression degree;                   ///< 1 to 4.
      Space      space = Space::automatic; ///< Not Space::smooth_voxel.
    } discretization;                      ///< See Discretization.

    /// How the flux is obtained from u.
    struct FluxRecovery
    {
      Recovery method = Recovery::automatic; ///< Not Recovery::average.
      /// How far the tube reaches from the interface.
      std::pair<TubeWidth::Unit, Expression> tube_width = {TubeWidth::automatic,
                                                           {}};
    } flux_recovery; ///< See FluxRecovery.

    /// How the linear systems are solved.
    struct LinearSolver
    {
      Solver     method             = Solver::automatic; ///< The solver.
      Expression tolerance          = 0;   ///< Of conjugate gradients.
      Expression maximum_iterations = 500; ///< Likewise.
    } solver;                              ///< See LinearSolver.

    /// The accuracy, and the way to it.
    struct Refinement
    {
      /// What a missed tolerance is.
      enum Miss
      {
        automatic, ///< An error if the tolerance is given.
        warning,   ///< Refinement stops where it would not pay.
        error      ///< It goes on to the limits.
      };

      Expression tolerance; ///< For the answers and the flux.
      Names      goals;     ///< The paths of the answers that it is for.
      Miss       missed_tolerance = automatic; ///< See Miss.
      Expression maximum_unknowns;             ///< Refinement stops before.
      Expression cycles;                       ///< The number of solves.
      std::optional<Strategy> strategy;        ///< Between cycles.
      Expression interface_levels;       ///< Refinement round the interface.
      Expression feature_levels;         ///< Most refinement at small features.
      std::optional<bool> resolve_bends; ///< Refine by curvature at first.
    } refinement;                        ///< See Refinement.

    /// Further answers.
    struct Analysis
    {
      /// Whether to measure it, and how.
      Homogenization           effective_conductivity = Homogenization::no;
      Axes                     directions = {}; ///< For that. None means all.
      Names                    conductance_matrix; ///< Its terminals.
      std::vector<Expressions> probes; ///< Points at which to report u.
      /// For sweep(): the values of some definitions.
      Named<Expressions> sweep;
      /// The definitions by which to differentiate the answers.
      Names derivatives;
    } analysis; ///< See Analysis.

    /// The files of a run that writes any.
    struct Output
    {
      /// The optional files.
      struct Formats
      {
        bool csv  = true;  ///< interface.csv
        bool vtu  = true;  ///< solution.vtu and interface.vtu
        bool html = true;  ///< report.html
        bool npy  = false; ///< u.npy and flux.npy, on an image's own grid
      };

      std::filesystem::path directory = "output"; ///< Created if missing.
      Formats               formats;              ///< See Formats.
    } output;                                     ///< See Output.

    /// What read_case() knows of the parameter files.
    struct Origin
    {
      /// The files that were read, the main one first. No result overwrites
      /// them.
      std::vector<std::filesystem::path> files;
      /// For each key, its file and line and the value that it had there.
      /// Messages give the place as long as the key keeps that value.
      std::map<std::string, std::pair<std::string, std::string>> places;
      std::vector<std::string> warnings; ///< About the files' text.
    } origin;                            ///< See Origin.
  };
} // namespace Interflux

#endif
