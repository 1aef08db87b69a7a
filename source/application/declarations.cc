#include <interflux/internal/application/declarations.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/settings.h>

#include <limits>
#include <stdexcept>

namespace Interflux::internal
{
  namespace
  {
    constexpr double largest  = std::numeric_limits<double>::max();
    constexpr double smallest = std::numeric_limits<double>::min();

    ValuePattern text(const std::string &in_words)
    {
      return {ValuePattern::text, in_words};
    }

    ValuePattern count(const int minimum, const int maximum)
    {
      return {ValuePattern::count,
              "a whole number from " + std::to_string(minimum) + " to " +
                std::to_string(maximum),
              static_cast<double>(minimum),
              static_cast<double>(maximum)};
    }

    ValuePattern or_automatic(ValuePattern pattern)
    {
      pattern.in_words = "automatic | " + pattern.in_words;
      pattern.choices  = {"automatic"};
      return pattern;
    }

    ValuePattern choice(const std::vector<std::string> &choices)
    {
      return {ValuePattern::choice, join(choices, " | "), 0, 0, choices};
    }

    const ValuePattern formula = text("a formula");
    const ValuePattern file    = {ValuePattern::file, "a file name"};
    const ValuePattern point   = {
        ValuePattern::numbers, "one number per direction", -largest, largest};
    const ValuePattern fraction = {
      ValuePattern::number, "a number from 0 to 1", 0, 1};

    /// Collects the declarations of one section after another.
    struct Declarer
    {
      std::vector<Declaration> all;
      std::string              section;

      void operator()(const std::string  &name,
                      const std::string  &default_value,
                      const ValuePattern &pattern,
                      const std::string  &description)
      {
        all.push_back({section, name, default_value, pattern, description});
      }
    };

    void declare_top_level(Declarer &declare)
    {
      declare("Dimension", "2", count(1, 3), "The number of space dimensions.");
      declare("Definitions",
              "",
              text("`name = formula`, separated by `;`"),
              "Names for every formula and number, such as `r0 = 0.5; r = "
              "sqrt(x^2 + y^2)`. Later ones may use earlier ones.");
    }

    void declare_domain(Declarer &declare)
    {
      declare.section = "Domain";
      declare("Shape",
              "box",
              choice({"box", "ball", "file"}),
              "The domain's shape. Its grid need not follow the interface.");
      declare("Lower corner",
              "",
              point,
              "Of a box, such as `0, 0`. Empty means -1 in every direction, "
              "or the extent of an image, or a margin round a surface.");
      declare("Upper corner",
              "",
              point,
              "Of a box, such as `1, 1`. Empty means 1 in every direction, or "
              "the extent of an image, or a margin round a surface.");
      declare("Center", "", point, "Of a ball. Empty means the origin.");
      declare("Radius",
              "1",
              {ValuePattern::number, "a positive number", smallest, largest},
              "Of a ball.");
      declare("File",
              "",
              file,
              "A Gmsh mesh (.msh, format 2.2 or 4.1) for `Shape = file`. "
              "Triangles and tetrahedra are split into quadrilaterals and "
              "hexahedra.");
      declare("Cells",
              "automatic",
              or_automatic(
                {ValuePattern::counts,
                 "a whole number from 1 to 1000000000, or one per direction",
                 1,
                 1e9}),
              "Cells across a box or a ball. Counts with many factors of two "
              "are the fastest. A ball rounds up to 4, 8, 16 and so on. A Gmsh "
              "mesh keeps its own cells. `automatic` is a coarse grid to "
              "refine for the tolerance, or else 32.");
    }

    void declare_interface(Declarer &declare)
    {
      declare.section = "Interface";
      declare("Level set",
              "",
              formula,
              "Negative inside, positive outside and zero on the interface, "
              "with any scaling. With neither this nor `File`, the whole "
              "domain is outside.");
      declare("File",
              "",
              file,
              "Instead of `Level set`: an image (.tif, .png) or a closed "
              "surface (.stl, .obj).");
      declare("Threshold",
              "",
              {ValuePattern::number, "a number", -largest, largest},
              "For an image: what is brighter is inside. Empty means Otsu's "
              "threshold.");
      declare("Voxel size",
              "1",
              {ValuePattern::numbers,
               "a positive number, or one per direction",
               smallest,
               largest},
              "For an image: the length of a voxel's edges.");
      declare("Solution jump",
              "0",
              formula,
              "The value of u outside minus that inside. May use the normal "
              "`nx`, `ny`, `nz`, which points outside.");
      declare("Source",
              "0",
              formula,
              "The normal flux outside minus that inside, such as the heat "
              "released per area. A jump g of β du/dn is `Source = -g`. May "
              "use `nx`, `ny`, `nz`.");
      declare("Resistance",
              "0",
              formula,
              "A contact resistance, not negative: u drops by it times the "
              "mean of both sides' normal flux. May use `nx`, `ny`, `nz`.");
    }

    void declare_material(Declarer &declare, const std::string &side)
    {
      declare.section = side;
      declare("Conductivity",
              "1",
              text("formulas, separated by `;`"),
              "β in -div(β grad u) + q u = f: one formula, the diagonal, or "
              "all entries by rows. It must be symmetric and positive "
              "definite.");
      declare("Reaction", "0", formula, "q, which must not be negative.");
      declare("Source", "0", formula, "f, per volume.");
      declare("Exact solution",
              "",
              formula,
              "Optional. Given on both sides, it turns on the table of "
              "errors.");
      declare("Exact gradient",
              "",
              text("one formula per direction, separated by `;`"),
              "Optional. Empty means high-order differences of the exact "
              "solution.");
    }

    void declare_boundary(Declarer &declare)
    {
      const ValuePattern list = text("`boundary: formula`, separated by `;`");

      declare.section = "Boundary";
      declare("Values",
              "",
              list,
              "Prescribes u, such as `left: 1; right: 0`. A box has `left`, "
              "`right` (x), `bottom`, `top` (y), `back` and `front` (z); a "
              "Gmsh mesh has its physical names or numbers; `all` means those "
              "not named elsewhere. Formulas may use the outward normal `nx`, "
              "`ny`, `nz`, and `inside`, which is 1 or 0. A boundary with no "
              "condition is insulated. With no conditions at all and an exact "
              "solution, every boundary takes that solution's value.");
      declare("Fluxes",
              "",
              list,
              "Prescribes the outward flux -β du/dn, such as `top: 2*x`.");
      declare("Transfer",
              "",
              text("`boundary: coefficient, ambient value`, separated by `;`"),
              "`bottom: 10, 20` makes the outward flux 10 (u - 20).");
      declare(
        "Periodic",
        "",
        {ValuePattern::selection, "any of x, y, z", 0, 0, {"x", "y", "z"}},
        "The directions in which a box is periodic, such as `x, y`.");
    }

    void declare_method(Declarer &declare, const Settings &defaults)
    {
      declare.section = "Discretization";
      declare(
        "Degree",
        "automatic",
        or_automatic(count(1, 4)),
        "The polynomial degree of u. `automatic` is 4 in 2D on a "
        "grid that the program chooses for a level set, and otherwise 2.");
      declare("Space",
              "automatic",
              choice({"automatic", "immersed", "doubled", "standard"}),
              "`immersed` bends the shape functions of cut cells to the "
              "interface conditions, `doubled` gives each side its own "
              "unknowns there, and `standard` is plain FE_Q, to compare with. "
              "`automatic` is `immersed` in 1D at degree 1 without a "
              "resistance, and otherwise `doubled`.");

      declare.section = "Flux recovery";
      declare("Method",
              "automatic",
              choice({"automatic", "variational", "tube", "published", "none"}),
              "`variational` uses weighted residuals in 1D, `tube` fits the "
              "flux round the interface, `published` is the system of Qin, "
              "Wang, Ma and Li, and `none` leaves -β grad u as it is. "
              "`automatic` is `variational` in 1D, and otherwise `tube`.");
      declare("Tube width",
              "automatic",
              text("automatic | whole | cells, such as `3h` | a length"),
              "How far the tube reaches from the interface.");

      declare.section = "Solver";
      declare("Method",
              "automatic",
              choice({"automatic", "direct", "multigrid"}),
              "`direct` is a sparse factorization, and `multigrid` is "
              "conjugate gradients with multigrid. `automatic` is `direct` for "
              "small systems on one rank.");
      declare("Tolerance",
              exact_text(defaults.solver_tolerance),
              fraction,
              "The relative error in the energy norm at which conjugate "
              "gradients stop. 0 chooses one that does not limit the flux.");
      declare("Maximum iterations",
              std::to_string(defaults.maximum_iterations),
              count(1, 1000000),
              "The run fails if conjugate gradients need more.");
    }

    void declare_refinement(Declarer &declare)
    {
      declare.section = "Refinement";
      declare(
        "Tolerance",
        "automatic",
        or_automatic(fraction),
        "Above 0: refine until the estimated flux error is below it, "
        "whatever `Cycles` says. `automatic` is 0.001 in 1D and 2D and 0.01 in "
        "3D, but 0 if you set `Domain/Cells`, `Cycles` or `Interface levels`.");
      declare("Missed tolerance",
              "automatic",
              choice({"automatic", "warning", "error"}),
              "`warning` gives up early where refinement does not pay, as at a "
              "singular flux. `error` goes on to the limits, and then ends "
              "with status 1. Both keep the best result. `automatic` is "
              "`error` for a tolerance that you set.");
      declare("Maximum unknowns",
              "automatic",
              or_automatic(count(1, 2000000000)),
              "Refinement for a tolerance or for features stops before this "
              "size. `automatic` is 500000 for the automatic tolerance, and "
              "otherwise 10000000.");
      declare("Cycles",
              "automatic",
              or_automatic(count(1, 100)),
              "The number of solves, each on a finer grid. `automatic` is 1, "
              "or what the tolerance takes.");
      declare("Strategy",
              "automatic",
              choice({"automatic", "global", "adaptive"}),
              "Between cycles, refine every cell, or those that spoil the "
              "interface flux. `automatic` is `adaptive` for a tolerance, and "
              "`global` for a number of cycles.");
      declare("Interface levels",
              "automatic",
              or_automatic(count(0, 20)),
              "Extra refinement round the interface before the first solve. "
              "`automatic` is 0.");
      declare("Feature levels",
              "automatic",
              or_automatic(count(0, 20)),
              "The most extra refinement where the grid does not resolve the "
              "geometry. 0 only warns. `automatic` is 6, and 8 on a coarse "
              "grid that the program chooses.");
      declare("Resolve bends",
              "automatic",
              choice({"automatic", "yes", "no"}),
              "Before the first solve, refine by curvature as far as the "
              "tolerance will need. `automatic` is `yes` on a coarse grid that "
              "the program chooses.");
    }

    void declare_results(Declarer &declare)
    {
      declare.section = "Analysis";
      declare("Effective conductivity",
              "no",
              choice({"no", "periodic", "plates"}),
              "Applies a mean gradient of 1 along each axis of a box. "
              "`periodic` solves the cell problems; `plates` fixes u on two "
              "opposite faces and insulates the rest. Both refuse sources, "
              "reactions, prescribed jumps and boundary conditions.");
      declare("Probes",
              "",
              text("points, separated by `;`"),
              "Where to report u and the flux, such as `0, 0; 0.5, 0.1`.");

      declare.section = "Output";
      declare("Directory",
              "output",
              {ValuePattern::directory, "a folder name"},
              "Relative to the working directory. It is created if it is "
              "missing.");
      declare("Formats",
              "csv, vtu, html",
              {ValuePattern::selection,
               "any of csv, vtu, html",
               0,
               0,
               {"csv", "vtu", "html"}},
              "The optional files. summary.json and parameters.prm are always "
              "written.");
    }
  } // namespace

  const std::vector<Declaration> &declarations()
  {
    static const std::vector<Declaration> all = [] {
      const Settings defaults;
      Declarer       declare;
      declare_top_level(declare);
      declare_domain(declare);
      declare_interface(declare);
      declare_material(declare, "Inside");
      declare_material(declare, "Outside");
      declare_boundary(declare);
      declare_method(declare, defaults);
      declare_refinement(declare);
      declare_results(declare);
      return declare.all;
    }();
    return all;
  }

  const Declaration &declaration(const std::string &key)
  {
    for (const Declaration &entry : declarations())
      if (entry.key() == key)
        return entry;
    throw std::logic_error("The key " + key + " is not declared.");
  }
} // namespace Interflux::internal
