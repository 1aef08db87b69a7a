#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/cut/features.h>
#include <interflux/internal/problem/refusals.h>
#include <interflux/internal/studies/warnings.h>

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

    /// A larger estimated error gets a warning.
    constexpr double untrusted_error = 0.02;

    std::string distrust_steps(const double    time_error,
                               const Settings &settings)
    {
      return "The time steps cause an estimated error of " +
             to_text(time_error) + ", so the results are not to be trusted. " +
             shorter_steps(settings);
    }
  } // namespace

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
    if (estimate.value() + time_error <= untrusted_error)
      return {};

    if (time_error > estimate.value())
      return distrust_steps(time_error, settings);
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

  std::optional<std::string> steps_warning(const double    time_error,
                                           const Settings &settings)
  {
    return time_error > untrusted_error ?
             std::optional(distrust_steps(time_error, settings)) :
             std::nullopt;
  }

  std::string in_percent(const double share)
  {
    return std::to_string(std::lround(100 * share)) + "%";
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<std::string> idle_surface_warnings(                     \
    const LinearSystem<dim> &);                                                \
  template std::vector<std::string> unused_input_warnings(                     \
    const CutGrid<dim> &, const Problem<dim> &, bool);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
