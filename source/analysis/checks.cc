#include <interflux/internal/analysis/checks.h>
#include <interflux/internal/elements/space.h>
#include <interflux/internal/geometry/features.h>

#include <deal.II/base/mpi.h>

namespace Interflux::internal
{
  namespace
  {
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

    template <int dim>
    void check_homogenization(const Triangulation<dim> &triangulation,
                              const Problem<dim>       &problem,
                              const Homogenization      kind)
    {
      const auto refuse =
        [](const bool is_given, const char *key, const std::string &what) {
          if (is_given)
            throw InputError(key,
                             "Analysis/Effective conductivity applies a mean "
                             "gradient of its own, and cannot have " +
                               what + ". Remove one or the other.");
        };
      refuse(bool(problem.inside.source), "Inside/Source", "a source");
      refuse(bool(problem.outside.source), "Outside/Source", "a source");
      refuse(bool(problem.inside.reaction), "Inside/Reaction", "a reaction");
      refuse(bool(problem.outside.reaction), "Outside/Reaction", "a reaction");
      refuse(bool(problem.interface_source), "Interface/Source", "a source");
      refuse(bool(problem.solution_jump),
             "Interface/Solution jump",
             "a prescribed jump");

      for (const auto &[id, condition] : problem.boundary)
        refuse(true, key_of(condition), "boundary conditions");
      refuse(kind == Homogenization::plates &&
               n_periodic_directions(triangulation) > 0,
             "Boundary/Periodic",
             "periodic boundaries between plates");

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
    materials_of(problem);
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
    return dim == 1 && settings.degree == 1 && !problem.resistance ?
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
  std::vector<std::string> check_geometry(const CutGrid<dim> &grid,
                                          const Problem<dim> &problem,
                                          const Settings     &settings,
                                          const Space         space,
                                          const Features     &features)
  {
    if (problem.level_set && n_periodic_directions(grid.triangulation) > 0)
      {
        const bool is_cell_problem =
          settings.effective_conductivity == Homogenization::periodic;
        check_periodic_materials(
          grid,
          *problem.level_set,
          is_cell_problem ? "Analysis/Effective conductivity" :
                            "Boundary/Periodic",
          is_cell_problem ? "Use plates for a sample that is not periodic." :
                            "Move the domain, or make the interface periodic.");
      }
    if (space == Space::immersed &&
        Utilities::MPI::sum(cells_at_hanging_cuts(grid).size(),
                            grid.communicator) > 0)
      throw InputError("Discretization/Space",
                       "The immersed space needs neighbouring cut cells on one "
                       "level of the grid. Choose doubled or automatic.");

    std::vector<std::string> warnings = feature_warnings(grid, features);
    if (problem.level_set && !grid.has_interface() && warnings.empty())
      warnings.emplace_back(
        "No cell is cut by the interface, so the problem was solved for one "
        "material. Check that the level set changes sign in the domain.");
    if (!grid.has_interface() && settings.tolerance > 0 &&
        !settings.tolerance_is_aim)
      warnings.emplace_back("Refinement/Tolerance has no effect, because there "
                            "is no interface whose flux could meet it.");
    // An exact solution shows by itself whether the flux is singular.
    if (dim > 1 &&
        !(problem.inside.exact_solution && problem.outside.exact_solution))
      for (const std::string &warning : junction_warnings(grid, problem))
        warnings.push_back(warning);
    return warnings;
  }

  std::optional<std::string> accuracy_warning(const Summary  &summary,
                                              const Settings &settings)
  {
    const double error = summary.estimated_flux_error.value_or(0);
    if (error <= 0.02)
      return {};
    return "The estimated flux error is " + to_text(error) +
           ", so the flux at single points is not to be trusted. " +
           (settings.tolerance > 0 ?
              "Lower Refinement/Tolerance." :
              "Set Refinement/Tolerance, such as to 0.01, or raise "
              "Domain/Cells or Discretization/Degree.");
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void check_settings(                                                \
    const Triangulation<dim> &, const Problem<dim> &, const Settings &);       \
  template Space chosen_space(const Problem<dim> &, const Settings &);         \
  template std::vector<std::string> check_geometry(const CutGrid<dim> &,       \
                                                   const Problem<dim> &,       \
                                                   const Settings &,           \
                                                   Space,                      \
                                                   const Features &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
