// The members of Simulation that choose the first grid and the next one.

#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/studies/checks.h>
#include <interflux/internal/studies/simulation.h>

namespace Interflux::internal
{
  namespace
  {
    /// Collective: by interface, whether most of it lies under a zone of the
    /// data that is far thinner than the cells.
    template <int dim>
    std::vector<bool> lie_under_films(const CutGrid<dim> &grid)
    {
      constexpr double    film_fraction = 1e-3;
      std::vector<double> excess(grid.interfaces().size());
      for (const Facet<dim> &facet : grid.facets())
        if (grid.is_shown(facet))
          excess[facet.interface] +=
            facet.measure * (std::any_of(facet.parts.begin(),
                                         facet.parts.end(),
                                         [&](const Part part) {
                                           return part != no_index &&
                                                  grid.zone_of(part) !=
                                                    grid.material_of(part) &&
                                                  grid.fraction(part) <
                                                    film_fraction;
                                         }) ?
                               1 :
                               -1);
      Utilities::MPI::sum(excess, grid.communicator, excess);
      std::vector<bool> result(excess.size());
      std::transform(excess.begin(),
                     excess.end(),
                     result.begin(),
                     [](const double one) { return one > 0; });
      return result;
    }

    /// Collective: by interface, whether it has an edge of a part, of a named
    /// surface, or of a thin plate or rod.
    template <int dim>
    std::vector<unsigned int> have_long_edges(const CutGrid<dim> &grid,
                                              const Edges<dim>   &edges)
    {
      // Cells that are more stretched than this lie along a thin plate or rod.
      constexpr double          plate_aspect = 32;
      std::vector<unsigned int> result(grid.interfaces().size());
      for (const EdgePoint<dim> &edge : edges.own_points())
        if (const Facet<dim> &facet = grid.facets()[edge.facet];
            facet.interface < result.size() &&
            (is_of_solid(grid, facet) || facet.surface != no_index ||
             grid.shape(facet.cell).aspect() > plate_aspect))
          result[facet.interface] = 1;
      Utilities::MPI::max(result, grid.communicator, result);
      return result;
    }
  } // namespace

  template <int dim>
  void Simulation<dim>::make_grid()
  {
    for (unsigned int level = settings.interface_levels; level > 0; --level)
      {
        const auto cells = cells_round_interface(*grid);
        check_interface_levels(*grid, cells, level, settings);
        refine_grid({*grid, cells});
      }

    FeatureRefinement<dim> features(*grid, settings);
    while (refine_grid(features.next(*grid)))
      {}

    if (data == nullptr)
      return;
    // In time, the instants get closer as long as the new ones show more, as
    // they do on the path of a narrow beam.
    constexpr unsigned int least_instants = 8, most_instants = 1024;
    data_times = data_watch ? data_watch->peaks : std::vector<double>();
    data_times.insert(data_times.end(), {0, settings.time.end});
    resolve_data(data_times);
    for (unsigned int n = 2;
         data_watch && n <= most_instants && grid_warnings.empty();
         n *= 2)
      {
        std::vector<double> times;
        for (unsigned int k = 1; k < n; k += 2)
          times.push_back(settings.time.end * k / n);
        if (n <= least_instants)
          data_times.insert(data_times.end(), times.begin(), times.end());
        if (!resolve_data(times) && n >= least_instants)
          break;
      }
  }

  template <int dim>
  bool Simulation<dim>::resolve_data(const std::vector<double> &times)
  {
    for (bool has_refined = false;; has_refined = true)
      {
        const NarrowData<dim> narrow =
          find_narrow_data(*grid, data->formulas, times, settings);
        if (narrow.key.empty())
          {
            quadrature_error =
              std::max(quadrature_error, narrow.quadrature_error);
            return has_refined;
          }
        const RefinementPlan<dim> plan(*grid, narrow.cells, narrow.requests);
        if (const auto warning =
              obstacle_to_data(*grid, plan, narrow.key, settings))
          {
            quadrature_error =
              std::max(quadrature_error, narrow.quadrature_error);
            grid_warnings.push_back(*warning);
            return false;
          }
        refine_grid(plan);
      }
  }

  template <int dim>
  bool Simulation<dim>::aims_at_flux() const
  {
    return settings.goals.empty() || std::any_of(settings.goals.begin(),
                                                 settings.goals.end(),
                                                 is_flux_goal);
  }

  template <int dim>
  double Simulation<dim>::grid_tolerance() const
  {
    // On the facets of a curved face, the flux is no surer than their normals.
    return std::max(
      {settings.tolerance - cycle->time_error,
       settings.tolerance / 2,
       settings.tolerance_is_aim ? grid->geometry.solids().faceting_angle : 0});
  }

  template <int dim>
  std::optional<typename Simulation<dim>::Advance>
  Simulation<dim>::advance_for_answers() const
  {
    if (settings.tolerance == 0 || answers->is_met())
      return {};
    std::vector<bool> is_smooth = cycle->features.edges.on_interfaces();
    is_smooth.flip();
    const auto plan_for = [&](const bool is_modest) {
      return answers->plan(
        settings.tolerance_is_aim ? settings.smallest_feature * (1 + 1e-6) : 0,
        aims_at_flux() ? is_smooth : std::vector<bool>(),
        is_modest);
    };
    RefinementPlan<dim> full = plan_for(false);
    RefinementPlan<dim> plan =
      exceeds_limit(full, settings) ? plan_for(true) : std::move(full);
    auto obstacle = obstacle_to_answers(*grid,
                                        plan,
                                        {answers->worst(),
                                         answers->error(),
                                         answers->tolerance(),
                                         answers->has_stalled()},
                                        settings);
    return Advance{std::move(plan), std::move(obstacle)};
  }

  template <int dim>
  std::optional<typename Simulation<dim>::Advance>
  Simulation<dim>::advance_for_flux(ToleranceWatch<dim> &watch) const
  {
    if (settings.tolerance > 0 &&
        (!aims_at_flux() || cycle->estimate.value() <= grid_tolerance()))
      return advance_for_peaks(watch);
    RefinementPlan<dim> plan =
      next_refinement(*grid, cycle->estimate, settings, grid_tolerance());
    auto obstacle =
      settings.tolerance == 0 ?
        std::nullopt :
        watch.obstacle(*grid, cycle->estimate, plan, cycle->may_be_singular);
    if (obstacle == "")
      return {};
    return Advance{std::move(plan), std::move(obstacle)};
  }

  template <int dim>
  std::optional<typename Simulation<dim>::Advance>
  Simulation<dim>::advance_for_slopes()
  {
    const double aim = settings.tolerance / 10, error = cycle->estimate.value();
    const std::vector<bool> &has_edge = cycle->features.edges.on_interfaces();
    if (!last_grid_observer || dim != 2 || !settings.tolerance_is_aim ||
        !aims_at_flux() ||
        std::count(has_edge.begin(), has_edge.end(), true) > 0 ||
        !(error > aim) || !(error < error_before_slopes / 2))
      return {};
    error_before_slopes = error;
    RefinementPlan<dim> plan =
      next_refinement(*grid, cycle->estimate, settings, aim);
    if (plan.empty() || exceeds_limit(plan, settings))
      return {};
    return Advance{std::move(plan), {}};
  }

  template <int dim>
  std::optional<typename Simulation<dim>::Advance>
  Simulation<dim>::advance_for_peaks(ToleranceWatch<dim> &watch) const
  {
    const std::vector<double> &errors    = cycle->peak_errors;
    const double               tolerance = std::max(
      answers->tolerance(),
      settings.tolerance_is_aim ? grid->geometry.solids().faceting_angle : 0);
    const double error = Utilities::MPI::max(
      errors.empty() ? 0 : *std::max_element(errors.begin(), errors.end()),
      grid->communicator);
    if (error <= tolerance)
      return {};
    RefinementPlan<dim> plan =
      refinement_for_peaks(*grid, errors, tolerance, settings);
    if (!watch.follows_peak(*grid, plan, error))
      return {};
    auto obstacle = obstacle_to_answers(
      *grid, plan, {"a peak flux near an edge", error, tolerance}, settings);
    return Advance{std::move(plan), std::move(obstacle)};
  }

  template <int dim>
  std::vector<bool> Simulation<dim>::interfaces_left_out() const
  {
    std::vector<bool> is_out(grid->interfaces().size());
    if (dim == 1 || settings.tolerance == 0 ||
        std::any_of(settings.goals.begin(), settings.goals.end(), is_flux_goal))
      return is_out;
    if (settings.tolerance_is_aim)
      {
        is_out = lie_under_films(*grid);
        for (std::size_t k = 0; k < is_out.size() && !cycle->has_front.empty();
             ++k)
          for (const unsigned int material : grid->interfaces()[k])
            is_out[k] = is_out[k] || cycle->has_front[material] != 0;
      }
    if (dim == 3)
      {
        const std::vector<unsigned int> has_edge =
          have_long_edges(*grid, cycle->features.edges);
        for (std::size_t k = 0; k < is_out.size(); ++k)
          is_out[k] = is_out[k] || has_edge[k] != 0 ||
                      !cycle->summary.interfaces[k].singular_edge.empty();
      }
    return is_out;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void   Simulation<dim>::make_grid();                                \
  template bool   Simulation<dim>::resolve_data(const std::vector<double> &);  \
  template bool   Simulation<dim>::aims_at_flux() const;                       \
  template double Simulation<dim>::grid_tolerance() const;                     \
  template auto   Simulation<dim>::advance_for_answers()                       \
    const->std::optional<Advance>;                                             \
  template auto Simulation<dim>::advance_for_flux(ToleranceWatch<dim> &)       \
    const->std::optional<Advance>;                                             \
  template auto Simulation<dim>::advance_for_slopes()->std::optional<Advance>; \
  template auto Simulation<dim>::advance_for_peaks(ToleranceWatch<dim> &)      \
    const->std::optional<Advance>;                                             \
  template std::vector<bool> Simulation<dim>::interfaces_left_out() const;
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
