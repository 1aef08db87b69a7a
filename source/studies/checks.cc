#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/cut/features.h>
#include <interflux/internal/elements/space.h>
#include <interflux/internal/problem/laws.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/combinations.h>

#include <deal.II/base/mpi.h>

namespace Interflux::internal
{
  namespace
  {
    std::string shorter_steps(const Settings &settings)
    {
      return settings.time.step > 0 ? "Lower Time/Step, or make it automatic." :
                                      "Lower Time/Tolerance.";
    }

    /// Throws unless they are those of a box.
    template <int dim>
    unsigned int n_periodic_directions(const Triangulation<dim> &triangulation)
    {
      std::set<unsigned int> directions;
      for (const auto &cell : triangulation.cell_iterators_on_level(0))
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (cell->at_boundary(f) && cell->has_periodic_neighbor(f))
            {
              if (cell->periodic_neighbor_face_no(f) != (f ^ 1U))
                throw InputError(
                  "Boundary/Periodic",
                  "Periodic faces must be opposite ones of a box whose cells "
                  "all have the same orientation.");
              directions.insert(f / 2);
            }
      return directions.size();
    }

    /// Throws if the materials or the contacts drive a flux by themselves,
    /// which a study of @p why cannot have.
    template <int dim>
    void refuse_sources(const Materials<dim> &materials,
                        const std::string    &why,
                        const bool            allows_reaction)
    {
      const auto refuse = [&](const bool         is_given,
                              const std::string &key,
                              const std::string &what) {
        if (is_given)
          throw InputError(key,
                           why + ", and cannot have " + what +
                             ". Remove one or the other.");
      };
      for (unsigned int m = 0; m < materials.size(); ++m)
        {
          refuse(bool(materials[m].material.source),
                 materials[m].source_key,
                 "a source");
          refuse(materials[m].material.reaction && !allows_reaction,
                 materials[m].section + "/Reaction",
                 "a reaction");
        }
      for (const auto &[pair, law] : materials.contacts())
        {
          refuse(bool(law.data.source), law.section + "/Source", "a source");
          refuse(bool(law.data.solution_jump),
                 law.section + "/Solution jump",
                 "a prescribed jump");
        }
    }

    /// The walls, and the voids and surfaces, that belong to terminals or to
    /// floating conductors.
    struct Electrodes
    {
      std::set<unsigned int> ids;
      std::set<std::string>  names;
    };

    /// Add the parts of an @p electrode to those @p taken. Throws for a @p key
    /// if one is there already, or conducts.
    template <int dim>
    void take_electrode(const Settings::Terminal &electrode,
                        const Problem<dim>       &problem,
                        const Materials<dim>     &materials,
                        const std::string        &key,
                        Electrodes               &taken)
    {
      bool is_new = true;
      for (const unsigned int id : electrode.boundary_ids)
        is_new = is_new && taken.ids.insert(id).second;
      for (const std::string &name : electrode.skins())
        {
          is_new = is_new && taken.names.insert(name).second;
          if (!is_surface(problem, name) &&
              !materials[materials.find(name, key)].is_void)
            throw InputError(key,
                             "The material " + quote(name) +
                               " conducts. A terminal is a boundary, or a "
                               "void, whose conductivity is 0.");
        }
      if (!is_new)
        throw InputError(key,
                         "A boundary or a void is in two terminals or "
                         "conductors. Name each one once.");
    }

    template <int dim>
    void check_conductors(const Problem<dim>   &problem,
                          const Materials<dim> &materials)
    {
      Electrodes taken;
      for (const auto &conductor : problem.floating)
        take_electrode(
          conductor.parts, problem, materials, "Boundary/Floating", taken);
      bool has_condition = false;
      for (const unsigned int id : taken.ids)
        has_condition = has_condition || problem.boundary.count(id) > 0;
      for (const std::string &name : taken.names)
        has_condition = has_condition || problem.skins.count(name) > 0;
      if (has_condition)
        throw InputError("Boundary/Floating",
                         "A floating conductor has another condition too. Give "
                         "each boundary only one.");
    }

    template <int dim>
    void check_terminals(const Problem<dim>   &problem,
                         const Materials<dim> &materials,
                         const Settings       &settings)
    {
      const std::string key = "Analysis/Conductance matrix",
                        why = key + " holds its terminals at 1 and 0";
      if (settings.effective_conductivity != Homogenization::no)
        throw InputError(key,
                         "Analysis/Effective conductivity is a study of its "
                         "own. Run one after the other.");
      refuse_sources(materials, why, true);

      Electrodes taken;
      for (const Settings::Terminal &terminal : settings.terminals)
        take_electrode(terminal, problem, materials, key, taken);
      for (const auto &conductor : problem.floating)
        take_electrode(
          conductor.parts, problem, materials, "Boundary/Floating", taken);

      const auto check = [&](const bool                    is_terminal,
                             const BoundaryCondition<dim> &condition) {
        if (is_terminal || condition.data)
          throw InputError(key_of(condition),
                           why + ". A terminal takes no condition, and other "
                                 "boundaries only those whose data are 0.");
      };
      for (const auto &[id, condition] : problem.boundary)
        check(taken.ids.count(id) > 0, condition);
      for (const auto &[name, condition] : problem.skins)
        check(taken.names.count(name) > 0, condition);
    }

    /// Collective: throws if an interface lies beyond the box, unless it goes
    /// on from there for ever. Its peak would be missed.
    template <int dim>
    void check_exterior(const CutGrid<dim> &grid)
    {
      enum Place
      {
        in_box,
        beyond,
        at_end,
        n_places
      };
      std::vector<unsigned int> lies(n_places * grid.interfaces().size());
      for (const Facet<dim> &facet : grid.facets())
        if (!facet.is_seam())
          lies[n_places * facet.interface +
               (!grid.is_far(facet.cell) ? in_box :
                grid.exterior->depth(facet.centroid) < grid.exterior->rim ?
                                           beyond :
                                           at_end)] = 1;
      Utilities::MPI::max(lies, grid.communicator, lies);
      for (std::size_t k = 0; k < grid.interfaces().size(); ++k)
        if (const unsigned int *own = &lies[n_places * k];
            own[in_box] == 0 || own[beyond] > own[at_end])
          throw InputError(
            "Domain/Upper corner",
            "The interface between " +
              quote(grid.materials[grid.interfaces()[k][inside]].name) +
              " and " +
              quote(grid.materials[grid.interfaces()[k][outside]].name) +
              " lies beyond an open face. The box grows by itself only round "
              "shapes, planes and parts, so set corners that hold this one.");
    }

    template <int dim>
    void check_homogenization(const Triangulation<dim> &triangulation,
                              const Problem<dim>       &problem,
                              const Homogenization      kind)
    {
      check_undriven(problem);
      if (kind == Homogenization::plates &&
          n_periodic_directions(triangulation) > 0)
        throw InputError("Boundary/Periodic",
                         "Analysis/Effective conductivity applies a mean "
                         "gradient of its own, and cannot have periodic "
                         "boundaries between plates. Remove one or the other.");
      bool is_box = kind == Homogenization::plates ||
                    n_periodic_directions(triangulation) == dim;
      for (const auto &cell : triangulation.cell_iterators_on_level(0))
        for (unsigned int f = 0; f < 2 * dim; ++f)
          is_box = is_box &&
                   (!cell->at_boundary(f) || cell->face(f)->boundary_id() == f);
      if (!is_box)
        throw InputError(
          "Analysis/Effective conductivity",
          "It needs a box as the domain, and periodic needs that to be "
          "periodic in all directions. Set Domain/Shape = box.");
    }
  } // namespace

  template <int dim>
  void check_undriven(const Problem<dim> &problem)
  {
    const std::string why =
      "Analysis/Effective conductivity applies a mean gradient of its own";
    refuse_sources(Materials<dim>(problem), why, false);
    if (!problem.floating.empty())
      throw InputError(
        "Boundary/Floating",
        why +
          ", and cannot have floating conductors. Remove one or the other.");
    if (!problem.surfaces.empty())
      throw InputError(
        "Surface " + problem.surfaces[0].name,
        why + ", and cannot have named surfaces. Remove one or the other.");
    if (!problem.boundary.empty() || !problem.skins.empty())
      throw InputError(
        key_of(problem.boundary.empty() ? problem.skins.begin()->second :
                                          problem.boundary.begin()->second),
        why +
          ", and cannot have boundary conditions. Remove one or the other.");
  }

  template <int dim>
  void check_electrodes(const Problem<dim> &problem, const Settings &settings)
  {
    const Materials<dim> materials(problem);
    check_conductors(problem, materials);
    if (!settings.terminals.empty())
      check_terminals(problem, materials, settings);
  }

  template <int dim>
  void check_settings(const Triangulation<dim> &triangulation,
                      const Problem<dim>       &problem,
                      const Settings           &settings)
  {
    const auto require =
      [](const bool holds, const char *key, const char *cause) {
        if (!holds)
          throw InputError(key, cause);
      };
    require(Utilities::MPI::job_supports_mpi(),
            "",
            "Interflux needs MPI. Create a "
            "dealii::Utilities::MPI::MPI_InitFinalize at the start of main().");
    require(settings.degree >= 1 && settings.degree <= 4,
            "Discretization/Degree",
            "The degree must be from 1 to 4.");
    require(settings.space != Space::voxel &&
              settings.space != Space::smooth_voxel &&
              settings.recovery != Recovery::average,
            "Discretization/Space",
            "Only run() solves on an image's voxels. Choose another space and "
            "recovery.");
    require(settings.cycles >= 1,
            "Refinement/Cycles",
            "There must be at least one cycle.");
    require(settings.tolerance >= 0,
            "Refinement/Tolerance",
            "The tolerance must be zero or more.");
    require(
      dim == 1 || settings.recovery != Recovery::variational,
      "Flux recovery/Method",
      "The variational method exists only in 1D. Choose tube or automatic.");
    require(settings.tube_width.value > 0 ||
              settings.tube_width.unit == TubeWidth::automatic ||
              settings.tube_width.unit == TubeWidth::whole,
            "Flux recovery/Tube width",
            "The width must be above zero.");
    require(dim > 1 || Utilities::MPI::n_mpi_processes(
                         triangulation.get_communicator()) == 1,
            "Dimension",
            "1D problems run on one rank.");
    check_directions(dim, settings);

    check_combinations(triangulation, problem, settings);
    const Materials<dim> materials(problem);
    require(materials.is_two_sided() ||
              chosen_space(problem, settings) == Space::doubled,
            "Discretization/Space",
            "Only the doubled space can take named materials and voids. Choose "
            "doubled or automatic.");
    require((!problem.inside.power && !problem.outside.power) ||
              chosen_space(problem, settings) != Space::immersed,
            "Discretization/Space",
            "The immersed space cannot take a Power. Give a Source, or choose "
            "doubled or automatic.");
    check_electrodes(problem, settings);
    n_periodic_directions(triangulation);
    if (settings.effective_conductivity != Homogenization::no)
      check_homogenization(
        triangulation, problem, settings.effective_conductivity);
  }

  template <int dim>
  Space chosen_space(const Problem<dim> &problem, const Settings &settings)
  {
    // In 2D and 3D the doubled space is both more accurate and cheaper. In 1D
    // the immersed one is exact at the nodes, but it reads each side's formulas
    // on the other side above degree 1.
    if (settings.space != Space::automatic)
      return settings.space;
    return dim == 1 && settings.degree == 1 && !problem.resistance &&
               problem.borders.empty() && problem.contacts.empty() &&
               problem.floating.empty() && !problem.exterior &&
               !problem.inside.power && !problem.outside.power &&
               settings.time.end == 0 &&
               Laws<dim>(problem).nonlinear_key(false).empty() &&
               Materials<dim>(problem).is_two_sided() &&
               dynamic_cast<const Composite<dim> *>(problem.level_set.get()) ==
                 nullptr ?
             Space::immersed :
             Space::doubled;
  }

  Recovery chosen_recovery(const int dim, const Settings &settings)
  {
    if (settings.recovery != Recovery::automatic)
      return settings.recovery;
    return dim == 1 ? Recovery::variational : Recovery::tube;
  }

  template <int dim>
  void check_grid(const CutGrid<dim> &grid,
                  const Settings     &settings,
                  const Space         space)
  {
    if (grid.geometry.n_level_sets() > 0 &&
        n_periodic_directions(grid.triangulation) > 0)
      {
        const bool is_cell_problem =
          settings.effective_conductivity == Homogenization::periodic;
        check_periodic_materials(
          grid,

          is_cell_problem ? "Analysis/Effective conductivity" :
                            "Boundary/Periodic",
          is_cell_problem ?
            "Use plates for a sample that is not periodic. If an interface is "
            "meant to lie on the face, let a region end exactly there." :
            "Move the domain, or make the interface periodic.");
      }
    for (unsigned int k = 0; k < grid.geometry.n_level_sets(); ++k)
      // Faces that are within a few times the formulas' precision count as one.
      if (const SmoothLevelSet<dim> &face = grid.geometry.level_set(k);
          face.sheet_width() > 0 && sheet_thinness * face.sheet_width() <
                                      3 * formula_precision(grid.reach()))
        throw InputError(
          face.key,
          "A sheet must be at least 1e-4 of the domain's size, and of its "
          "distance from the origin. Choose a smaller box, with Boundary/Open "
          "for the space beyond it.");
    if (grid.exterior)
      check_exterior(grid);
    if (space == Space::immersed &&
        Utilities::MPI::sum(cells_at_hanging_cuts(grid).size(),
                            grid.communicator) > 0)
      throw InputError("Discretization/Space",
                       "The immersed space needs neighbouring cut cells on one "
                       "level of the grid. Choose doubled or automatic.");
  }

  template <int dim>
  std::vector<std::string> unused_input_warnings(const CutGrid<dim> &grid,
                                                 const Problem<dim> &problem,
                                                 const bool has_other_warnings)
  {
    std::vector<unsigned int> is_present(grid.materials.size());
    for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
      for (unsigned int piece = 0;
           piece < (grid.is_cut(c) ? grid.cut(c).pieces.size() : 1);
           ++piece)
        is_present[grid.material_of(c, piece)] = 1;
    Utilities::MPI::max(is_present, grid.communicator, is_present);

    std::vector<std::string> warnings;
    if (problem.level_set && problem.regions.empty() && !grid.has_interface() &&
        !has_other_warnings)
      warnings.emplace_back(
        "No cell is cut by the interface, so the problem was solved for one "
        "material. Check that the level set changes sign in the domain.");
    for (const unsigned int m : grid.materials.used())
      if (is_present[m] == 0 && m != outside && !problem.regions.empty())
        warnings.push_back(
          grid.materials[m].section +
          ": The material claims nothing. Its region lies outside the domain, "
          "is covered by later materials, or is too small for the grid.");

    for (unsigned int k = 0; k < grid.geometry.n_level_sets(); ++k)
      if (const Solid *solid = grid.geometry.level_set(k).solid)
        warnings.insert(warnings.end(),
                        solid->model.warnings.begin(),
                        solid->model.warnings.end());

    const auto &touching = grid.interfaces();
    for (const auto &[pair, law] : grid.materials.contacts())
      if (std::count(touching.begin(), touching.end(), pair) == 0 &&
          !problem.regions.empty())
        warnings.push_back(law.section + ": The materials " +
                           quote(law.data.inside) + " and " +
                           quote(law.data.outside) +
                           " never touch, so this contact has no effect.");
    for (const auto &[name, condition] : problem.skins)
      if (!is_surface(problem, name) &&
          std::none_of(touching.begin(),
                       touching.end(),
                       [m = grid.materials.find(name, "")](const auto &pair) {
                         return pair[inside] == m || pair[outside] == m;
                       }))
        warnings.push_back(
          key_of(condition) + std::string(": The void ") + quote(name) +
          " touches no material, so its condition has no effect.");
    return warnings;
  }

  template <int dim>
  std::vector<std::string>
  idle_surface_warnings(const LinearSystem<dim> &system)
  {
    const std::vector<NamedSurface> &surfaces = system.grid.geometry.surfaces();
    if (surfaces.empty())
      return {};
    std::vector<unsigned int> is_present(surfaces.size());
    for (const BoundaryPart &entry : system.boundary())
      if (entry.surface != no_index)
        is_present[entry.surface] = 1;
    for (const Facet<dim> &facet : system.grid.facets())
      if (facet.surface != no_index)
        is_present[facet.surface] = 1;
    Utilities::MPI::max(is_present, system.grid.communicator, is_present);

    std::vector<std::string> warnings;
    for (std::size_t k = 0; k < surfaces.size(); ++k)
      if (is_present[k] == 0)
        warnings.push_back(
          "Surface " + surfaces[k].name +
          ": It lies on no skin or wall of a material that conducts, or later "
          "surfaces cover it. A face that touches another such material is no "
          "skin, and a region must be negative just within the material.");
    return warnings;
  }

  std::optional<std::string>
  with_doubtful_totals(const std::optional<std::string> &warning,
                       const Summary                    &summary)
  {
    double worst = 0;
    for (const double error : summary.estimated_conductivity_error)
      if (error > worst)
        worst = error;
    if (worst > doubtful_total)
      {
        const std::string size =
          worst < 1 ? in_percent(worst) + "." : "a factor.";
        return warning ?
                 *warning + " The effective conductivity too may be off by " +
                   size :
                 "The effective conductivity may be off by " + size +
                   " Raise Domain/Cells.";
      }

    // Beside a sure flux, a large share only means that next to nothing flows.
    const double error = summary.estimated_total_error.value_or(0);
    if (warning && error > doubtful_total * largest_total(summary))
      return *warning + " The totals too may be off by " + to_text(error) + ".";
    return warning;
  }

  std::optional<std::string> time_step_obstacle(const double    grid_error,
                                                const double    time_error,
                                                const Settings &settings)
  {
    if (settings.tolerance == 0 || settings.tolerance_is_aim ||
        grid_error + time_error <= settings.tolerance)
      return {};
    return "The tolerance of " + to_text(settings.tolerance) +
           " was missed: the time steps cause an estimated error of " +
           to_text(time_error) + ". " + shorter_steps(settings);
  }

  std::optional<std::string> accuracy_warning(const Estimate &estimate,
                                              const double    time_error,
                                              const Settings &settings)
  {
    if (estimate.value() + time_error <= 0.02)
      return {};
    if (time_error > estimate.value())
      return "The time steps cause an estimated error of " +
             to_text(time_error) + ", so the results are not to be trusted. " +
             shorter_steps(settings);
    return "T" + estimate.describe().substr(1) +
           ", so the flux at single points is not to be trusted. " +
           (estimate.time > 0 ?
              "A boundary layer may be thinner than the cells. " :
              "") +
           (settings.tolerance > 0 ?
              "Lower Refinement/Tolerance." :
              "Set Refinement/Tolerance, such as to 0.01, or raise "
              "Domain/Cells or Discretization/Degree.");
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void check_settings(                                                \
    const Triangulation<dim> &, const Problem<dim> &, const Settings &);       \
  template void check_electrodes(const Problem<dim> &, const Settings &);      \
  template void check_undriven(const Problem<dim> &);                          \
  template std::vector<std::string> idle_surface_warnings(                     \
    const LinearSystem<dim> &);                                                \
  template Space chosen_space(const Problem<dim> &, const Settings &);         \
  template void  check_grid(const CutGrid<dim> &, const Settings &, Space);    \
  template std::vector<std::string> unused_input_warnings(                     \
    const CutGrid<dim> &, const Problem<dim> &, bool);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE

  std::string in_percent(const double share)
  {
    return std::to_string(std::lround(100 * share)) + "%";
  }
} // namespace Interflux::internal
