#include <interflux/internal/application/declarations.h>
#include <interflux/internal/import/geometry_file.h>
#include <interflux/internal/studies/setup/case_queries.h>

namespace Interflux::internal
{
  namespace
  {
    void declare_domain(Case::Domain &domain, Declarer &declare)
    {
      using Domain               = Case::Domain;
      const Domain::Shape shape  = shape_of(domain);
      const std::string   reason = shape == Domain::box  ? "Shape is box" :
                                   shape == Domain::ball ? "Shape is ball" :
                                                           "Shape is file";

      declare.section = {"Domain"};
      declare.choice(
        "Shape",
        domain.shape,
        {{"automatic", Domain::automatic},
         {"box", Domain::box},
         {"ball", Domain::ball},
         {"file", Domain::mesh}},
        "The domain's shape. Its grid need not follow the interface. "
        "`automatic` is `file` if `File` is set, and otherwise `box`.");
      declare("Lower corner",
              domain.lower_corner,
              patterns::point(),
              "Of a box, such as `0, 0`. Empty means -1 in every direction, "
              "or the extent of an image, or a margin round a part or round "
              "materials that lie in a void.")
        .idle_if(shape != Domain::box, reason);
      declare("Upper corner",
              domain.upper_corner,
              patterns::point(),
              "Of a box, such as `1, 1`. Empty means 1 in every direction, or "
              "the extent of an image, or a margin round a part or round "
              "materials that lie in a void.")
        .idle_if(shape != Domain::box, reason);
      declare("Center",
              domain.center,
              patterns::point(),
              "Of a ball. Empty means the origin.")
        .idle_if(shape != Domain::ball, reason);
      declare("Radius", domain.radius, patterns::positive(), "Of a ball.")
        .idle_if(shape != Domain::ball, reason);
      declare("File",
              domain.file,
              patterns::file(),
              "A Gmsh mesh (.msh, format 2.2 or 4.1) for `Shape = file`. "
              "Triangles and tetrahedra are split into quadrilaterals and "
              "hexahedra.")
        .idle_if(shape != Domain::mesh, reason);
      declare.choice(
        "Symmetry",
        domain.symmetry,
        {{"none", Domain::none}, {"axial", Domain::axial}},
        "`axial`, in 2D, makes x the radius and y the axis of a body of "
        "revolution. Measures, fractions and totals are then that "
        "body's, a box starts at x = 0 by default, and the axis needs "
        "no condition.");
      declare("Cells",
              domain.cells,
              patterns::or_word(
                "automatic",
                patterns::list_of(
                  patterns::count(1, 1000000000),
                  ValuePattern::one_or_per_direction,
                  "a whole number from 1 to 1000000000, or one per direction")),
              "Cells across a box or a ball. Counts with many factors of two "
              "are the fastest. A ball rounds up to 4, 8, 16 and so on. A "
              "Gmsh mesh keeps its own cells. `automatic` is a coarse grid to "
              "refine for the tolerance, which follows the faces of parts, "
              "or else 32.")
        .idle_if(shape == Domain::mesh, reason);
    }

    /// The keys beside `File`. They have no effect for a @p reason, unless the
    /// file @p is_part.
    void declare_part(Case::Part        &part,
                      const bool         is_part,
                      const std::string &reason,
                      Declarer          &declare)
    {
      declare("Solids",
              part.solids,
              patterns::text("numbers or names, separated by `,`"),
              "For a part: the solids to take from the file, such as `1, Fin "
              "block`. Numbers count from 1 in the file's order. Empty means "
              "all. The option `--validate` lists them.")
        .idle_if(!is_part, reason);
      declare("Scale",
              part.scale,
              patterns::or_word("file", patterns::positive()),
              "For a part: the factor for its coordinates, such as 0.001 from "
              "millimetres to metres. `file` goes from the unit that a STEP "
              "or IGES file records to metres.")
        .idle_if(!is_part, reason);
    }

    void declare_inside_region(Case &target, Declarer &declare)
    {
      Case::Interface &interface = target.interface;
      const bool       is_image  = has_image(target),
                 is_raw =
                   lower_case_extension(name_of(interface.file)) == ".raw";
      const std::string no_image = "the interface is not an image",
                        no_raw   = "Interface/File is not a .raw file";
      // Files that list every key of format 1 have a voxel size of 1.
      const auto *size = std::get_if<Expressions>(&interface.voxel_size);
      const bool  is_unit =
        size != nullptr && size->numbers() == std::vector{1.};

      declare("Level set",
              interface.level_set,
              patterns::formula(Scope::volume),
              "Negative inside, positive outside and zero on the interface, "
              "with any scaling. With neither this nor `File`, nothing is "
              "inside.");
      declare("File",
              interface.file,
              patterns::file(),
              "Instead of `Level set`: an image (.tif, .png, .npy, .raw, or a "
              "folder of slices) or a part (.step, .stp, .iges, .igs, .brep, "
              ".stl, .obj). If a material has `Labels`, this is their image, "
              "and nothing is inside.");
      declare("Threshold",
              interface.threshold,
              patterns::number(),
              "For an image: what is brighter is inside. Empty means Otsu's "
              "threshold.")
        .idle_if(!is_image, no_image)
        .idle_if(has_labels(target), "the materials have Labels");
      declare("Voxel size",
              interface.voxel_size,
              patterns::or_word(
                "file",
                patterns::list_of(patterns::positive(),
                                  ValuePattern::one_or_per_direction,
                                  "a positive number, or one per direction")),
              "For an image: the length of a voxel's edges. `file` takes the "
              "lengths that the image records, in metres. Empty takes its "
              "proportions, with 1 along x.")
        .idle_if(!is_image && !is_unit, no_image);
      declare("Channel",
              interface.channel,
              patterns::count(1, 65535),
              "For an image with several channels: the one to read, counted "
              "from 1.")
        .idle_if(!is_image, no_image);
      declare("Raw size",
              interface.raw_size,
              patterns::list_of(patterns::count(1, 1000000000),
                                ValuePattern::any,
                                "whole numbers, one per direction"),
              "For a .raw file: the voxels along x, y and z. x runs fastest "
              "in the file.")
        .idle_if(!is_raw, no_raw);
      declare(
        "Raw type",
        interface.raw_type,
        patterns::text(
          "`uint8` to `uint64`, `int8` to `int64`, or `float16` to `float64`"),
        "For a .raw file: the type of its samples. Add `big-endian` if "
        "the highest byte comes first, as in `uint16 big-endian`.")
        .idle_if(!is_raw, no_raw);
      declare_part(interface,
                   is_set(interface.file) && !is_image,
                   "the interface is not a surface",
                   declare);
    }

    void declare_region(Case::Material &material, Declarer &declare)
    {
      declare("Region",
              material.region,
              patterns::formula(Scope::volume),
              "Negative within the material, such as `ball(0, 0, 0.4)`. Give "
              "this, `File`, `Labels` or `Group`. Where regions overlap, the "
              "later material wins, and what none claims is `outside`.");
      declare("File",
              material.file,
              patterns::file(),
              "A part from CAD (.step, .stp, .iges, .igs, .brep) or a closed "
              "surface (.stl, .obj) round the material.");
      declare_part(
        material, is_set(material.file), "the material has no File", declare);
      declare(
        "Labels",
        material.labels,
        patterns::list_of(patterns::number(),
                          ValuePattern::any,
                          "values or ranges, such as `85, 170` or `90..255`"),
        "The material's samples, as they are stored, in the image of "
        "`Interface/File`.");
      declare("Group",
              material.group,
              patterns::text("names or numbers, separated by `,`"),
              "Physical groups of cells in the Gmsh mesh.");
    }

    void declare_contact(Case::ContactLaw &law, Declarer &declare)
    {
      const ValuePattern datum = patterns::formula(Scope::interface, with_t);
      declare("Solution jump",
              law.solution_jump,
              datum,
              "The value of u outside minus that inside. May use the normal "
              "`nx`, `ny`, `nz`, which points outside, and the time `t`. In a "
              "contact, the first material is inside.");
      declare("Source",
              law.source,
              datum,
              "The normal flux outside minus that inside, such as the heat "
              "released per area. A jump g of β du/dn is `Source = -g`. May "
              "use `nx`, `ny`, `nz` and `t`.");
      declare("Resistance",
              law.resistance,
              datum,
              "A contact resistance, not negative: u drops by it times the "
              "mean of both sides' normal flux. May use `nx`, `ny`, `nz` and "
              "`t`.");
      declare("Flux",
              law.flux,
              patterns::formula(Scope::interface,
                                with_t | with_inside | with_outside),
              "In place of `Resistance` and `Solution jump`: the normal flux "
              "as a formula of `u_inside` and `u_outside`, such as "
              "`0.02*sinh(19.5*(u_inside - u_outside))`. May use `nx`, `ny`, "
              "`nz` and `t`.");
      declare("Partition",
              law.partition,
              patterns::formula(Scope::interface, with_t | with_outside),
              "In place of `Flux`, `Resistance` and `Solution jump`: "
              "`u_inside` in equilibrium, as a rising formula of `u_outside`, "
              "such as `3*u_outside^2`. May use `nx`, `ny`, `nz` and `t`.");
    }

    void declare_coefficients(Case::Coefficients &material,
                              const Case         &whole,
                              Declarer           &declare)
    {
      const ValuePattern datum = patterns::formula(Scope::volume, with_t);
      declare("Conductivity",
              material.conductivity,
              patterns::formula(Scope::volume,
                                with_t | with_u | with_grey,
                                "formulas, separated by `;`",
                                ValuePattern::tensor),
              "β in c du/dt - div(β grad u) + q u = f: one formula, the "
              "diagonal, or all entries by rows. It must be symmetric and "
              "positive definite, or 0 for a void. May use `t`, `u` and an "
              "image's `grey`.");
      declare("Reaction",
              material.reaction,
              patterns::formula(Scope::volume, with_t | with_grey),
              "q, which must not be negative. May use `t` and `grey`.");
      declare("Source",
              material.source,
              patterns::formula(Scope::volume, with_t | with_u | with_grey),
              "f, per volume. May use `t`, `u` and `grey`.");
      declare("Power",
              material.power,
              datum,
              "In place of `Source`: its total, which is spread evenly over "
              "the material. May use `t`.");
      declare("Capacity",
              material.capacity,
              patterns::formula(Scope::volume, with_u | with_grey),
              "c, such as the density times the specific heat. It must not be "
              "negative. May use `u` and `grey`.")
        .idle_if(whole.time.end.number() == 0, "Time/End is not set");
      declare("Initial value",
              material.initial_value,
              datum,
              "u at t = 0. In a steady problem with laws of `u`, it is where "
              "the iteration starts.");
      declare("Exact solution",
              material.exact_solution,
              datum,
              "Optional. Given for every material, it turns on the table of "
              "errors.");
      declare("Exact gradient",
              material.exact_gradient,
              patterns::formula(Scope::volume,
                                with_t,
                                "one formula per direction, separated by `;`",
                                ValuePattern::per_direction),
              "Optional. Empty means high-order differences of the exact "
              "solution.")
        .idle_if(material.exact_solution.empty(), "there is no Exact solution");
    }

    /// The law of the interface and the coefficients inside.
    void declare_inside(Case &target, Declarer &declare)
    {
      const std::size_t first = declare.all.size();
      declare_contact(target.interface, declare);
      declare.section = {"Inside"};
      declare_coefficients(target.inside, target, declare);

      const std::string reason =
        std::string("nothing is inside. ") +
        (target.domain.file.empty() ?
           "Interface/Level set or Interface/File says what is" :
           "To give a group of the mesh its own material, use "
           "Material/Group");
      for (std::size_t k = first; k < declare.all.size(); ++k)
        declare.all[k].idle_if(!has_inside(target), reason);
    }

    void declare_surface(Case::Surface &surface, Declarer &declare)
    {
      declare("Region",
              surface.region,
              patterns::formula(Scope::volume),
              "The surface is the part of the skins and walls where this is "
              "negative, such as `z - 0.001`. Give this or `Faces`. The "
              "surface is taken out of the skin or the wall, and its name "
              "works wherever a boundary's does. Where surfaces overlap, the "
              "later one wins.");
      declare("Faces",
              surface.faces,
              patterns::text("numbers or names, separated by `,`"),
              "Faces of a part, such as `3, 7`. The option `--validate` lists "
              "them.");
      declare("Material",
              surface.material,
              patterns::text("a material's name"),
              "Optional: the surface is only where it bounds this material. "
              "It also says whose file `Faces` means.");
    }

    void declare_boundary(Case::Boundary &boundary, Declarer &declare)
    {
      const std::string list = "`boundary: formula`, separated by `;`";

      declare.section = {"Boundary"};
      declare("Values",
              boundary.values,
              patterns::formula(Scope::boundary, with_t, list),
              "Prescribes u, such as `left: 1; right: 0`. A box has `left`, "
              "`right` (x), `bottom`, `top` (y), `back` and `front` (z); a "
              "Gmsh mesh has its physical names or numbers; the skin of a "
              "void has the void's name, and a surface its own; `all` means "
              "the domain's boundaries not named elsewhere. Formulas may use "
              "the outward normal `nx`, `ny`, `nz`, the time `t`, and "
              "`inside`, which is 1 or 0. A boundary with no condition is "
              "insulated. With no conditions at all and an exact solution, "
              "every boundary takes that solution's value.");
      declare("Fluxes",
              boundary.fluxes,
              patterns::formula(Scope::boundary, with_t | with_u, list),
              "Prescribes the outward flux -β du/dn, such as `top: 2*x`. May "
              "use `t` and `u`, as radiation does in `top: 5.67e-8*(u^4 - "
              "300^4)`.");
      declare("Transfer",
              boundary.transfer,
              patterns::formula(
                Scope::boundary,
                with_t | with_u,
                "`boundary: coefficient, ambient value`, separated by `;`"),
              "`bottom: 10, 20` makes the outward flux 10 (u - 20). May use "
              "`t` and `u`.");
      declare("Floating",
              boundary.floating,
              patterns::formula(Scope::volume,
                                with_t,
                                "`conductor: total flux`, separated by `;`"),
              "Conductors on which u is one unknown value, such as `shield: 0; "
              "heater: 5`. The number is the total flux from the conductor "
              "into the materials, and may use `t`. It takes the names that "
              "`Values` does, and `a + b` joins several.");
      declare("Open",
              boundary.open,
              patterns::formula(
                Scope::volume, no_state, "`face: formula`, separated by `;`"),
              "Faces of the box beyond which the materials go on for ever, "
              "with the constant or linear formula that u tends to: `all: 0`, "
              "or `all: -x` for a uniform field. The walls beside them go on "
              "too.");
      declare.axes(
        "Periodic",
        boundary.periodic,
        "The directions in which a box is periodic, such as `x, y`.");
    }
  } // namespace

  void declare_problem(Case &target, Declarer &declare)
  {
    declare("Dimension",
            target.dimension,
            patterns::count(1, 3),
            "The number of space dimensions.");
    declare("Definitions",
            target.definitions,
            {ValuePattern::definitions, "`name = formula`, separated by `;`"},
            "Names for every formula and number, such as `r0 = 0.5; r = "
            "sqrt(x^2 + y^2)`. Later ones may use earlier ones.");
    declare_domain(target.domain, declare);

    declare.section = {"Interface"};
    declare_inside_region(target, declare);
    declare_inside(target, declare);
    declare.section = {"Outside"};
    declare_coefficients(target.outside, target, declare);

    for (Case::Material &material : target.materials)
      {
        declare.section = {"Material", {material.name}};
        declare_region(material, declare);
        declare_coefficients(material, target, declare);
      }
    for (Case::Contact &contact : target.contacts)
      {
        declare.section = {"Contact", {contact.inside, contact.outside}};
        declare_contact(contact, declare);
      }
    for (Case::Surface &surface : target.surfaces)
      {
        declare.section = {"Surface", {surface.name}};
        declare_surface(surface, declare);
      }
    declare_boundary(target.boundary, declare);
  }
} // namespace Interflux::internal
