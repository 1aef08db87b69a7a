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
    /// The number of directions with periodic faces. Throws unless those are
    /// opposite faces of a box.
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

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void check_settings(                                                \
    const Triangulation<dim> &, const Problem<dim> &, const Settings &);       \
  template void  check_electrodes(const Problem<dim> &, const Settings &);     \
  template void  check_undriven(const Problem<dim> &);                         \
  template Space chosen_space(const Problem<dim> &, const Settings &);         \
  template void  check_grid(const CutGrid<dim> &, const Settings &, Space);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
