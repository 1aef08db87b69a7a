#include <interflux/internal/problem/laws.h>
#include <interflux/internal/studies/combinations.h>

#include <deal.II/grid/grid_tools.h>

namespace Interflux::internal
{
  namespace
  {
    void check_times(const Settings::Time &time)
    {
      if (!(time.end >= 0) || !std::isfinite(time.end))
        throw InputError(
          "Time/End", "The end must be zero, for a steady problem, or more.");
      if (time.end == 0)
        return;
      if (!(time.step == 0 || time.step >= 1e-7 * time.end))
        throw InputError("Time/Step",
                         "This would take more than ten million steps. Raise "
                         "it, or make it automatic.");
      if (!(time.tolerance >= 1e-10 && time.tolerance < 1))
        throw InputError("Time/Tolerance",
                         "The tolerance must be at least 1e-10, and below 1.");
      for (const double output : time.outputs)
        if (!(output >= 0 && output <= (1 + 1e-12) * time.end))
          throw InputError(
            "Time/Outputs",
            "The time " + to_text(output) + " is not between 0 and the end, " +
              to_text(time.end) + ". Remove it, or raise Time/End.");
    }

    template <int dim>
    void check_axial(const Triangulation<dim> &triangulation,
                     const Settings           &settings)
    {
      const std::string key = "Domain/Symmetry";
      if (dim != 2)
        throw InputError(key,
                         "Axial symmetry solves a body of revolution in its "
                         "meridian plane. Set Dimension = 2.");
      const BoundingBox<dim> bounds =
        GridTools::compute_bounding_box(triangulation);
      const double start = Utilities::MPI::min(
        bounds.lower_bound(0), triangulation.get_communicator());
      if (start < -1e-9 * Utilities::MPI::max(bounds.side_length(0),
                                              triangulation.get_communicator()))
        throw InputError(
          key,
          "x is the radius, but the domain starts at x = " + to_text(start) +
            ". Give only the half with x >= 0. For a sphere, take a box and "
            "make the outside a void.");
      for (const auto &cell : triangulation.cell_iterators_on_level(0))
        if (cell->at_boundary(0) && cell->has_periodic_neighbor(0))
          throw InputError(key, "x is the radius, which cannot be periodic.");
      if (settings.effective_conductivity != Homogenization::no &&
          (settings.effective_conductivity != Homogenization::plates ||
           settings.directions != std::set{1U}))
        throw InputError(
          "Analysis/Effective conductivity",
          "A body of revolution has a uniform mean gradient only along its "
          "axis. Choose plates, and set Analysis/Directions = y.");
      if (settings.recovery == Recovery::published)
        throw InputError("Flux recovery/Method",
                         "The published system has no form for axial symmetry. "
                         "Choose tube or automatic.");
    }

    /// The key that takes a problem beyond steady, linear and Cartesian, or an
    /// empty text.
    template <int dim>
    std::string extension_key(const Problem<dim> &problem,
                              const Settings     &settings)
    {
      return settings.time.end > 0  ? "Time/End" :
             problem.axial_symmetry ? "Domain/Symmetry" :
             problem.exterior       ? "Boundary/Open" :
             !problem.floating.empty() ?
                                "Boundary/Floating" :
                                Laws<dim>(problem).nonlinear_key(false);
    }
  } // namespace

  template <int dim>
  void check_study(const Problem<dim> &problem, const Settings &settings)
  {
    check_times(settings.time);

    const Laws<dim> laws(problem);
    laws.check(settings.time.end > 0);

    const std::string study =
      settings.effective_conductivity != Homogenization::no ?
        "Analysis/Effective conductivity" :
      !settings.terminals.empty() ? "Analysis/Conductance matrix" :
                                    "";
    if (study.empty())
      return;
    if (settings.time.end > 0)
      throw InputError(
        study,
        "This is a property of the steady state. Remove it, or Time/End.");
    if (const std::string key = laws.nonlinear_key(false); !key.empty())
      throw InputError(study,
                       "This needs fluxes that are proportional to u, but " +
                         key +
                         " makes the problem nonlinear. Prescribe the values "
                         "in Boundary/Values, and read the totals.");
  }

  template <int dim>
  void check_combinations(const Triangulation<dim> &triangulation,
                          const Problem<dim>       &problem,
                          const Settings           &settings)
  {
    check_study(problem, settings);
    if (problem.axial_symmetry)
      check_axial(triangulation, settings);

    if (const std::string key = extension_key(problem, settings);
        !key.empty() && settings.space == Space::immersed)
      throw InputError(
        "Discretization/Space",
        "The immersed space builds a steady linear equation in Cartesian "
        "coordinates into its shape functions, so it cannot follow " +
          key + ". Choose doubled or automatic.");
  }

  template <int dim>
  void check_adoptable(const Problem<dim> &problem, const Settings &settings)
  {
    if (const std::string key = extension_key(problem, settings); !key.empty())
      throw InputError(
        key,
        "recover_flux() takes only steady linear problems without axial "
        "symmetry, as FE_Immersed does. Call solve().");
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void check_combinations(                                            \
    const Triangulation<dim> &, const Problem<dim> &, const Settings &);       \
  template void check_study(const Problem<dim> &, const Settings &);           \
  template void check_adoptable(const Problem<dim> &, const Settings &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
