#include <interflux/internal/base/machine.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/geometry/fitted_box.h>
#include <interflux/internal/geometry/grid_lines.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/laws.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/setup/data_layers.h>
#include <interflux/internal/studies/setup/data_shapes.h>
#include <interflux/internal/studies/setup/defaults.h>
#include <interflux/internal/studies/setup/equations.h>
#include <interflux/internal/studies/setup/model.h>
#include <interflux/internal/studies/setup/open_space.h>
#include <interflux/internal/studies/setup/regions.h>
#include <interflux/internal/studies/setup/resources.h>

#include <deal.II/grid/grid_tools.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    const std::array<std::string, 3> axes = {{"x", "y", "z"}};

    /// The point in @p field, or else @p fallback, which is then recorded.
    template <int dim>
    dealii::Point<dim> choose_point(Expressions       &field,
                                    dealii::Point<dim> fallback)
    {
      field.resize(dim);
      for (unsigned int d = 0; d < dim; ++d)
        if (field[d].empty())
          field[d] = fallback[d];
        else
          fallback[d] = field[d].number();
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

    /// The key to blame for the size of a box.
    std::string corner_key_of(const Case &given)
    {
      return given.domain.upper_corner.empty() ? "Domain/Lower corner" :
                                                 "Domain/Upper corner";
    }

    /// Throws InputError if the case needs a box and has none.
    void check_shape(const Case &given)
    {
      const bool is_periodic = given.boundary.periodic != Case::Axes{},
                 is_open     = !given.boundary.open.empty(),
                 is_sample =
                   given.analysis.effective_conductivity != Homogenization::no;
      if (is_open && (is_sample || has_image(given)))
        throw InputError(
          "Boundary/Open",
          "An image or a sample for Analysis/Effective conductivity ends with "
          "its box, so nothing goes on beyond it. Remove one or the other.");
      if (shape_of(given.domain) != Case::Domain::box &&
          (is_periodic || is_open || is_sample))
        throw InputError(is_periodic ? "Boundary/Periodic" :
                         is_open     ? "Boundary/Open" :
                                       "Analysis/Effective conductivity",
                         "This needs a box. Set Shape = box in subsection "
                         "Domain, or remove this key.");
    }
  } // namespace

  template <int dim>
  Model<dim>::Model(MPI_Comm communicator, Case whole_case)
    : given(std::move(whole_case))
    , used(given)
    , defaults(given, used)
    , settings(settings_of(used))
    , problem(make_problem<dim>(given))
    , communicator(communicator)
  {
    check_shape(given);
    if (used.domain.shape == Case::Domain::box)
      boundaries = box_boundaries(dim, periodic_directions(given));
  }

  template <int dim>
  Model<dim>::Model(Case nearby_case, const Model &base)
    : Model(base.communicator, std::move(nearby_case))
  {
    Assert(!has_image(given) && used.domain.shape != Case::Domain::mesh,
           ExcNotImplemented());
    files = base.files;
    if (is_set(given.interface.file))
      problem.level_set = base.problem.level_set;
    for (std::size_t m = 0; m < given.materials.size(); ++m)
      if (is_set(given.materials[m].file))
        problem.regions[m].level_set = base.problem.regions[m].level_set;

    if (std::optional<OpenSpace<dim>> open;
        used.domain.shape == Case::Domain::box)
      choose_box(open);
    else
      {
        choose_ball();
        read_data_shapes(
          dealii::GridTools::compute_bounding_box(*base.triangulation));
      }
  }

  template <int dim>
  Model<dim>::Model(Case     whole_case,
                    MPI_Comm communicator,
                    const std::function<void(const std::string &)> &list)
    : Model(communicator, std::move(whole_case))
  {
    triangulation                   = make_triangulation<dim>(communicator);
    const Case::Domain::Shape shape = used.domain.shape;
    if (shape == Case::Domain::mesh)
      read_gmsh_grid();
    PartFiles parts(given);
    collectively(communicator, [&] {
      for (const std::string &line :
           list ? parts.listing() : std::vector<std::string>())
        list(line);
      files = add_region_files(given, parts, problem);
    });
    settings.smallest_feature = settings.sample_spacing = files.smallest_voxel;
    take_remarks(files);

    if (shape == Case::Domain::box)
      make_box_grid();
    else if (shape == Case::Domain::ball)
      make_ball_grid();
    else
      {
        read_conditions();
        check_fits(triangulation->n_global_active_cells(), "Domain/File");
      }
    if (problem.exterior)
      boundaries.labels[problem.exterior->boundary_id] = Boundaries::open;
    settings.goals = with_wall_ids(given.refinement.goals, boundaries);
    if (shape != Case::Domain::box)
      read_data_shapes(dealii::GridTools::compute_bounding_box(*triangulation));
    check_output_precision();
    if constexpr (dim == 3)
      parts.check_fit(
        problem.exterior ?
          problem.exterior->box :
          dealii::GridTools::compute_bounding_box(*triangulation));
    take_remarks(parts);
  }

  template <int dim>
  bool Model<dim>::has_tangents() const
  {
    return settings.time.end == 0 &&
           Laws<dim>(problem).nonlinear_key(false).empty() &&
           chosen_space(problem, settings) == Space::doubled &&
           (settings.recovery == Recovery::automatic ||
            settings.recovery == Recovery::tube) &&
           !has_image(given) && used.domain.shape != Case::Domain::mesh &&
           data.layers.empty() && !data.has_hidden_jumps;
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
  BoundingBox<dim> Model<dim>::default_box() const
  {
    // Where the walls take part in the problem, they must stay where they are.
    bool has_walls = !problem.boundary.empty() ||
                     !given.boundary.open.empty() ||
                     !boundaries.periodic.empty() ||
                     settings.effective_conductivity != Homogenization::no;
    for (const Settings::Terminal &terminal : settings.terminals)
      has_walls = has_walls || !terminal.boundary_ids.empty();

    for (const auto &conductor : problem.floating)
      has_walls = has_walls || !conductor.parts.boundary_ids.empty();

    std::optional<BoundingBox<dim>> box;
    if (const Materials<dim> materials(problem);
        materials[outside].is_void && !has_walls && !has_image(given) &&
        given.domain.lower_corner.empty() && given.domain.upper_corner.empty())
      box =
        box_round_materials(Geometry<dim>(problem, materials, true), materials);
    if (!box && files.extent)
      return *files.extent;

    Point<dim> ones;
    for (unsigned int d = 0; d < dim; ++d)
      ones[d] = 1;
    auto corners = box ? box->get_boundary_points() :
                         std::pair<Point<dim>, Point<dim>>(-ones, ones);
    if (problem.axial_symmetry)
      corners.first[0] = std::max(corners.first[0], 0.);
    return BoundingBox<dim>(corners);
  }

  template <int dim>
  void Model<dim>::choose_box_cells(Box<dim> &box)
  {
    const Materials<dim> materials(problem);
    const Geometry<dim>  geometry(problem, materials, true);
    if (geometry.n_level_sets() == 1)
      defaults.choose_degree_for_one_surface();
    settings.degree = settings_of(used).degree;
    const double affordable_cells =
      static_cast<double>(settings.maximum_unknowns) /
      std::pow(settings.degree + 0.5, dim);
    // Each grid line goes on through all layers of an exterior, so there only
    // parts get lines, and no grading. A sheet's faces are too close to have
    // one each.
    if (defaults.has_fitted_grid(!problem.exterior && !geometry.has_sheets() &&
                                 has_edges_along_axes(geometry)))
      fit_grid(geometry, problem.exterior ? 0 : affordable_cells, box);
    else
      {
        defaults.choose_cells(settings.maximum_unknowns);
        const std::vector<double> cells = used.domain.cells.numbers();
        for (unsigned int d = 0; d < dim; ++d)
          box.cells[d] = static_cast<unsigned int>(cells[d % cells.size()]);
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
    add_skins(given, boundaries);
    settings.terminals = read_terminals(given, boundaries);

    add_boundary_conditions(given, boundaries, problem);
    for (const auto &[id, condition] :
         read_boundary_formulas(given, boundaries))
      if (condition.is_named && !condition.is_open)
        named_walls[id] =
          untouched_boundary_warning(condition.key, boundaries.labels.at(id));
  }

  template <int dim>
  void Model<dim>::read_data_shapes(const BoundingBox<dim> &domain)
  {
    // The other spaces and the published recovery know two sides and no more.
    const bool with_zones = (settings.space == Space::automatic ||
                             settings.space == Space::doubled) &&
                            settings.recovery != Recovery::published;
    data = add_data_shapes(used, boundaries, domain, with_zones, problem);
    if (data.shift > 0)
      notes.emplace_back(
        "A smooth layer of the data is too thin for the grid, so it is written "
        "as steps. The estimates include their error.");
  }

  template <int dim>
  Box<dim> Model<dim>::choose_box(std::optional<OpenSpace<dim>> &open)
  {
    read_conditions();
    const auto [lower, upper] = default_box().get_boundary_points();

    Box<dim> box;
    box.lower_corner = choose_point(used.domain.lower_corner, lower);
    box.upper_corner = choose_point(used.domain.upper_corner, upper);
    const std::string corner_key = corner_key_of(given);

    for (unsigned int d = 0; d < dim; ++d)
      {
        box.periodic[d] = boundaries.periodic.count(2 * d) > 0;
        if (box.lower_corner[d] >= box.upper_corner[d])
          throw InputError(corner_key,
                           "In " + axes[d] + " the box runs from " +
                             exact_text(box.lower_corner[d]) + " to " +
                             exact_text(box.upper_corner[d]) +
                             ". Upper corner must exceed Lower corner in every "
                             "direction.");
        check_extent(box.lower_corner[d], box.upper_corner[d], 1, corner_key);
      }
    if (!given.boundary.open.empty())
      {
        open.emplace(given, boundaries, settings);
        open->fit(problem, box);
        open->complete(box, problem);
        for (unsigned int d = 0; d < dim; ++d)
          {
            used.domain.lower_corner[d] = box.lower_corner[d];
            used.domain.upper_corner[d] = box.upper_corner[d];
          }
      }
    for (unsigned int f = 0; f < 2 * dim; ++f)
      walls.push_back(std::make_shared<Quadric<dim>>(
        Quadric<dim>::Kind::plane,
        f % 2 == 0 ? box.lower_corner : box.upper_corner,
        (f % 2 == 0 ? -1. : 1.) * Point<dim>::unit_vector(f / 2),
        0));
    read_data_shapes(BoundingBox<dim>({box.lower_corner, box.upper_corner}));
    return box;
  }

  template <int dim>
  void Model<dim>::make_box_grid()
  {
    std::optional<OpenSpace<dim>> open;
    Box<dim>                      box = choose_box(open);
    choose_box_cells(box);
    double n_cells = 1;
    for (unsigned int d = 0; d < dim; ++d)
      {
        n_cells *= box.cells[d];
        check_extent(box.lower_corner[d],
                     box.upper_corner[d],
                     box.cells[d],
                     corner_key_of(given));
      }

    if (const auto axis = named_walls.find(0); problem.axial_symmetry &&
                                               box.lower_corner[0] == 0 &&
                                               axis != named_walls.end())
      warnings.push_back(axis->second.substr(0, axis->second.find(':')) +
                         ": The boundary 'left' is the axis, which has no "
                         "area, so its condition has no effect.");
    check_fits(n_cells, "Domain/Cells");
    if (open)
      return make_open_box(box, open->layers, *triangulation);
    for (const std::string &warning : make_box(box, *triangulation))
      warnings.push_back(warning);
  }

  template <int dim>
  void Model<dim>::choose_ball()
  {
    walls                = {std::make_shared<Quadric<dim>>(
      Quadric<dim>::Kind::sphere,
      choose_point(used.domain.center, dealii::Point<dim>()),
      Tensor<1, dim>(),
      given.domain.radius.number())};
    boundaries.labels[0] = "all";
    read_conditions();
  }

  template <int dim>
  void Model<dim>::make_ball_grid()
  {
    defaults.choose_cells(settings.maximum_unknowns);
    const auto center = choose_point(used.domain.center, dealii::Point<dim>());
    const double              radius = given.domain.radius.number();
    const std::vector<double> wanted = used.domain.cells.numbers();
    const unsigned int cells = cells_across_ball<dim>(static_cast<unsigned int>(
      *std::max_element(wanted.begin(), wanted.end())));
    for (unsigned int d = 0; d < dim; ++d)
      check_extent(
        center[d] - radius, center[d] + radius, cells, "Domain/Radius");
    if (cells != *std::min_element(wanted.begin(), wanted.end()))
      notes.push_back("The ball's grid has " + std::to_string(cells) +
                      " cells across.");

    choose_ball();
    check_fits(cells_in_ball<dim>(cells), "Domain/Cells");
    make_ball(center, radius, cells, *triangulation);
  }

  template <int dim>
  void Model<dim>::read_gmsh_grid()
  {
    if (given.domain.file.empty())
      throw InputError("Domain/Shape",
                       "No mesh is given. Set File to a Gmsh .msh file.");
    const GmshDomain mesh = read_gmsh(given.domain.file, *triangulation);
    take_remarks(mesh);
    add_region_groups(given, mesh, problem);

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
          given.output.formats.vtu)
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
