#include <interflux/internal/application/automatic.h>
#include <interflux/internal/application/data_layers.h>
#include <interflux/internal/application/data_shapes.h>
#include <interflux/internal/application/model.h>
#include <interflux/internal/application/read_problem.h>
#include <interflux/internal/application/read_settings.h>
#include <interflux/internal/application/resources.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/geometry/fitted_box.h>
#include <interflux/internal/geometry/grid_lines.h>

#include <interflux/internal/application/read_regions.h>

#include <deal.II/grid/grid_tools.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    const std::array<std::string, 3> axes = {{"x", "y", "z"}};

    /// The point in @p key, or else @p fallback, which is then recorded.
    template <int dim>
    dealii::Point<dim> read_point(Parameters        &parameters,
                                  const std::string &key,
                                  dealii::Point<dim> fallback)
    {
      const std::vector<double> given = parameters.point(key);
      std::vector<std::string>  texts;
      for (unsigned int d = 0; d < dim; ++d)
        {
          if (!given.empty())
            fallback[d] = given[d];
          texts.push_back(exact_text(fallback[d]));
        }
      parameters.set(key, join(texts, ", "));
      return fallback;
    }

    /// Refuses an interval whose cells double precision cannot represent.
    void check_extent(const double       lower,
                      const double       upper,
                      const unsigned int cells,
                      const std::string &key)
    {
      const double extent = upper - lower;
      if (extent / cells < 1e-11 * std::max(std::abs(lower), std::abs(upper)))
        throw InputError(key,
                         "The cells are too small for their distance from the "
                         "origin. Move the domain closer to it.");
      if (extent < 1e-30 || extent > 1e30)
        throw InputError(key,
                         "The domain is " + exact_text(extent) +
                           " across. Choose units that bring this between "
                           "1e-30 and 1e30.");
    }

    /// The domain's shape. Warns of the keys that belong to other shapes.
    std::string read_shape(Parameters &parameters)
    {
      if (!parameters.is_given("Domain/Shape") &&
          !parameters.is_default("Domain/File"))
        parameters.set("Domain/Shape", "file");

      std::string shape  = parameters.get("Domain/Shape");
      const auto  needed = [&](const std::string &name, const bool is_used) {
        if (!is_used)
          parameters.warn_if_set("Domain/" + name, "Shape is " + shape);
      };
      needed("Lower corner", shape == "box");
      needed("Upper corner", shape == "box");
      needed("Center", shape == "ball");
      needed("Radius", shape == "ball");
      needed("File", shape == "file");
      needed("Cells", shape != "file");

      for (const char *key :
           {"Boundary/Periodic", "Analysis/Effective conductivity"})
        if (shape != "box" && !parameters.is_default(key))
          throw InputError(key,
                           "This needs a box. Set Shape = box in subsection "
                           "Domain, or remove this key.");
      return shape;
    }
  } // namespace

  void declare_domain(Declarer &declare)
  {
    declare.section = "Domain";
    declare("Shape",
            "box",
            patterns::choice({"box", "ball", "file"}),
            "The domain's shape. Its grid need not follow the interface.");
    declare("Lower corner",
            "",
            patterns::point(),
            "Of a box, such as `0, 0`. Empty means -1 in every direction, "
            "or the extent of an image, or a margin round a part or round "
            "materials that lie in a void.");
    declare("Upper corner",
            "",
            patterns::point(),
            "Of a box, such as `1, 1`. Empty means 1 in every direction, or "
            "the extent of an image, or a margin round a part or round "
            "materials that lie in a void.");
    declare(
      "Center", "", patterns::point(), "Of a ball. Empty means the origin.");
    declare("Radius", "1", patterns::positive(), "Of a ball.");
    declare("File",
            "",
            patterns::file(),
            "A Gmsh mesh (.msh, format 2.2 or 4.1) for `Shape = file`. "
            "Triangles and tetrahedra are split into quadrilaterals and "
            "hexahedra.");
    declare(
      "Symmetry",
      "none",
      patterns::choice({"none", "axial"}),
      "`axial`, in 2D, makes x the radius and y the axis of a body of "
      "revolution. Measures, fractions and totals are then that body's, a box "
      "starts at x = 0 by default, and the axis needs no condition.");
    declare("Cells",
            "automatic",
            patterns::or_automatic(
              {ValuePattern::counts,
               "a whole number from 1 to 1000000000, or one per direction",
               1,
               1e9}),
            "Cells across a box or a ball. Counts with many factors of two "
            "are the fastest. A ball rounds up to 4, 8, 16 and so on. A Gmsh "
            "mesh keeps its own cells. `automatic` is a coarse grid to "
            "refine for the tolerance, which follows the faces of parts, or "
            "else 32.");
  }

  template <int dim>
  Model<dim>::Model(Parameters &parameters,
                    MPI_Comm    communicator,
                    const std::function<void(const std::string &)> &list)
    : settings(read_settings(parameters))
    , problem(read_problem<dim>(parameters))
    , triangulation(make_triangulation<dim>(communicator))
    , parameters(parameters)
    , communicator(communicator)
  {
    for (unsigned int d = 0; d < dim; ++d)
      {
        lower_corner[d] = d == 0 && problem.axial_symmetry ? 0 : -1;
        upper_corner[d] = 1;
      }
    const std::string shape = read_shape(parameters);
    read_periodicity();
    if (shape == "file")
      read_gmsh_grid();
    PartFiles parts(parameters);
    collectively(communicator, [&] {
      for (const std::string &line :
           list ? parts.listing() : std::vector<std::string>())
        list(line);
      read_geometry_files(parts);
    });
    if (shape != "box")
      choose_cells(parameters, settings.maximum_unknowns);

    if (shape == "box")
      make_box_grid();
    else if (shape == "ball")
      make_ball_grid();
    else
      {
        read_conditions();
        check_fits(triangulation->n_global_active_cells(), "Domain/File");
      }
    if (shape != "box")
      read_data_shapes(dealii::GridTools::compute_bounding_box(*triangulation));
    check_output_precision();
    if constexpr (dim == 3)
      parts.check_fit(dealii::GridTools::compute_bounding_box(*triangulation));
    take_remarks(parts);
  }

  template <int dim>
  void Model<dim>::read_periodicity()
  {
    periodic = periodic_directions(parameters, settings.effective_conductivity);
  }

  std::array<bool, 3> periodic_directions(const Parameters    &parameters,
                                          const Homogenization method)
  {
    const std::string   key      = "Boundary/Periodic";
    const unsigned int  dim      = parameters.count("Dimension");
    std::array<bool, 3> periodic = {};
    if (method == Homogenization::plates && !parameters.is_default(key))
      throw InputError(key,
                       "Effective conductivity = plates sets its own boundary "
                       "conditions. Remove this key, or choose periodic.");
    for (unsigned int d = 0; d < 3; ++d)
      {
        const bool is_chosen = parameters.selects(key, axes[d]);
        if (is_chosen && d >= dim)
          throw InputError(key,
                           "There is no direction " + axes[d] + " in " +
                             std::to_string(dim) +
                             "D. Remove it, or raise Dimension.");
        periodic[d] =
          is_chosen || (d < dim && method == Homogenization::periodic);
      }
    return periodic;
  }

  template <int dim>
  template <typename Geometry>
  void Model<dim>::take_remarks(const Geometry &geometry)
  {
    notes.insert(notes.end(), geometry.notes.begin(), geometry.notes.end());
    warnings.insert(
      warnings.end(), geometry.warnings.begin(), geometry.warnings.end());
  }

  template <int dim>
  void Model<dim>::read_geometry_files(PartFiles &parts)
  {
    const GeometryFiles<dim> files =
      read_region_files(parameters, periodic, parts, problem);
    if (files.extent)
      std::tie(lower_corner, upper_corner) =
        files.extent->get_boundary_points();
    settings.smallest_feature = settings.sample_spacing = files.smallest_voxel;
    take_remarks(files);
  }

  template <int dim>
  void Model<dim>::fit_default_box()
  {
    // Where the walls take part in the problem, they must stay where they are.
    const Materials<dim> materials(problem);
    if (!materials[outside].is_void || settings.sample_spacing > 0 ||
        !parameters.is_default("Domain/Lower corner") ||
        !parameters.is_default("Domain/Upper corner") ||
        !boundaries.periodic.empty() ||
        settings.effective_conductivity != Homogenization::no)
      return;
    const std::optional<BoundingBox<dim>> round =
      box_round_materials(Geometry<dim>(problem, materials, true), materials);
    bool has_walls = !problem.boundary.empty();
    for (const Settings::Terminal &terminal : settings.terminals)
      has_walls = has_walls || !terminal.boundary_ids.empty();
    if (!round || has_walls)
      return;
    std::tie(lower_corner, upper_corner) = round->get_boundary_points();
    if (problem.axial_symmetry)
      lower_corner[0] = std::max(lower_corner[0], 0.);
  }

  template <int dim>
  void Model<dim>::choose_box_cells(Box<dim> &box)
  {
    const Materials<dim> materials(problem);
    const Geometry<dim>  geometry(problem, materials, true);
    if (geometry.n_level_sets() == 1)
      choose_degree_for_one_surface(parameters);
    settings.degree = parameters.count("Discretization/Degree");
    const double affordable_cells =
      static_cast<double>(settings.maximum_unknowns) /
      std::pow(settings.degree + 0.5, dim);
    if (has_fitted_grid(parameters, has_edges_along_axes(geometry)))
      fit_grid(geometry, affordable_cells, box);
    else
      {
        choose_cells(parameters, settings.maximum_unknowns);
        const std::vector<double> cells =
          parameters.per_direction("Domain/Cells");
        for (unsigned int d = 0; d < dim; ++d)
          box.cells[d] = static_cast<unsigned int>(cells[d]);
      }
    separate_films(geometry, box);
    if (settings.tolerance == 0 || settings.sample_spacing > 0)
      return;
    Widths widths =
      dim > 1 ? find_data_layers(data.formulas, geometry, materials, box) :
                Widths();
    if (settings.time.end > 0)
      add_film_widths(geometry, box, widths);
    grade_grid(widths, affordable_cells, box);
  }

  template <int dim>
  void Model<dim>::read_conditions()
  {
    add_skins(void_names(parameters, problem), "Material", boundaries);
    add_skins(surface_names(parameters), "Surface", boundaries);
    settings.terminals = read_terminals(parameters, boundaries);
    settings.goals     = with_wall_ids(settings.goals, boundaries);
    read_boundary_conditions(parameters, boundaries, problem);
    for (const auto &[id, given] :
         read_boundary_formulas(parameters, boundaries))
      if (given.is_named)
        named_walls[id] = given.key + ": No material touches the boundary " +
                          quote(boundaries.labels.at(id)) +
                          ", so its condition has no effect.";
  }

  template <int dim>
  void Model<dim>::read_data_shapes(const BoundingBox<dim> &domain)
  {
    // The other spaces and the published recovery know two sides and no more.
    const bool with_zones = (settings.space == Space::automatic ||
                             settings.space == Space::doubled) &&
                            settings.recovery != Recovery::published;
    data = add_data_shapes(parameters, boundaries, domain, with_zones, problem);
    if (data.shift > 0)
      notes.emplace_back(
        "A smooth layer of the data is too thin for the grid, so it is written "
        "as steps. The estimates include their error.");
  }

  template <int dim>
  void Model<dim>::make_box_grid()
  {
    boundaries = box_boundaries(dim, periodic);
    read_conditions();
    fit_default_box();

    Box<dim> box;
    box.lower_corner =
      read_point(parameters, "Domain/Lower corner", lower_corner);
    box.upper_corner =
      read_point(parameters, "Domain/Upper corner", upper_corner);
    const std::string corner_key = parameters.is_given("Domain/Upper corner") ?
                                     "Domain/Upper corner" :
                                     "Domain/Lower corner";

    for (unsigned int d = 0; d < dim; ++d)
      {
        box.periodic[d] = periodic[d];
        if (box.lower_corner[d] >= box.upper_corner[d])
          throw InputError(corner_key,
                           "In " + axes[d] + " the box runs from " +
                             exact_text(box.lower_corner[d]) + " to " +
                             exact_text(box.upper_corner[d]) +
                             ". Upper corner must exceed Lower corner in every "
                             "direction.");
        check_extent(box.lower_corner[d], box.upper_corner[d], 1, corner_key);
      }
    read_data_shapes(BoundingBox<dim>({box.lower_corner, box.upper_corner}));
    choose_box_cells(box);
    double n_cells = 1;
    for (unsigned int d = 0; d < dim; ++d)
      {
        n_cells *= box.cells[d];
        check_extent(
          box.lower_corner[d], box.upper_corner[d], box.cells[d], corner_key);
      }

    if (const auto axis = named_walls.find(0); problem.axial_symmetry &&
                                               box.lower_corner[0] == 0 &&
                                               axis != named_walls.end())
      warnings.push_back(
        parameters.locate(axis->second.substr(0, axis->second.find(':')) +
                          ": The boundary 'left' is the axis, which has no "
                          "area, so its condition has no effect."));
    check_fits(n_cells, "Domain/Cells");
    for (const std::string &warning : make_box(box, *triangulation))
      warnings.push_back(warning);
  }

  template <int dim>
  void Model<dim>::make_ball_grid()
  {
    const auto center =
      read_point(parameters, "Domain/Center", dealii::Point<dim>());
    const double              radius = parameters.number("Domain/Radius");
    const std::vector<double> given  = parameters.per_direction("Domain/Cells");
    const unsigned int        cells  = cells_across_ball<dim>(
      static_cast<unsigned int>(*std::max_element(given.begin(), given.end())));
    for (unsigned int d = 0; d < dim; ++d)
      check_extent(
        center[d] - radius, center[d] + radius, cells, "Domain/Radius");
    if (cells != *std::min_element(given.begin(), given.end()))
      notes.push_back("The ball's grid has " + std::to_string(cells) +
                      " cells across.");

    boundaries.labels[0] = "all";
    read_conditions();
    check_fits(cells_in_ball<dim>(cells), "Domain/Cells");
    make_ball(center, radius, cells, *triangulation);
  }

  template <int dim>
  void Model<dim>::read_gmsh_grid()
  {
    if (parameters.is_default("Domain/File"))
      throw InputError("Domain/Shape",
                       "No mesh is given. Set File to a Gmsh .msh file.");
    const GmshDomain mesh =
      read_gmsh(parameters.get("Domain/File"), *triangulation);
    take_remarks(mesh);
    read_region_groups(parameters, mesh, problem);

    boundaries.ids.insert(mesh.boundary_ids.begin(), mesh.boundary_ids.end());
    boundaries.labels.insert(mesh.boundary_labels.begin(),
                             mesh.boundary_labels.end());
    boundaries.advice = mesh.advice;
  }

  template <int dim>
  void Model<dim>::check_output_precision()
  {
    const auto [lower, upper] =
      dealii::GridTools::compute_bounding_box(*triangulation)
        .get_boundary_points();
    for (unsigned int d = 0; d < dim; ++d)
      // Beyond this, single precision is coarser than 1e-4 of the extent.
      if (std::min(std::abs(lower[d]), std::abs(upper[d])) >
            1000 * (upper[d] - lower[d]) &&
          parameters.selects("Output/Formats", "vtu"))
        return warnings.push_back("The domain lies far from the origin in " +
                                  axes[d] +
                                  " for its size. The VTU files are in single "
                                  "precision, so their shapes "
                                  "are coarse. The other outputs are not "
                                  "affected. Move the domain to the "
                                  "origin to see it well.");
  }

  template <int dim>
  void Model<dim>::check_fits(const double cells, const std::string &key)
  {
    const double memory = available_memory(communicator);
    check_grid_fits(cells, dim, settings, memory, key);
    settings.maximum_unknowns = static_cast<std::uint64_t>(
      std::min(static_cast<double>(settings.maximum_unknowns),
               unknowns_that_fit(dim, settings.degree, memory)));
  }

  template class Model<1>;
  template class Model<2>;
  template class Model<3>;
} // namespace Interflux::internal
