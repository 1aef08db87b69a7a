#include <interflux/internal/cut/features.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/studies/refinement.h>

namespace Interflux::internal
{
  namespace
  {
    std::string limit_text(const Settings &settings)
    {
      return "the " + std::to_string(settings.maximum_unknowns) +
             " unknowns that Refinement/Maximum unknowns and the memory allow";
    }

    /// Cells below this size would resolve a file's voxels or facets, and not
    /// its shape.
    template <int dim>
    double file_detail(const CutGrid<dim> &grid, const Settings &settings)
    {
      return std::max(settings.smallest_feature,
                      2 * grid.geometry.solids().faceting_width);
    }

    /// Smaller cells lose the flux's digits to round-off.
    template <int dim>
    bool is_too_fine(const CutGrid<dim> &grid, const RefinementPlan<dim> &plan)
    {
      return plan.smallest_size() < 1e-8 * grid.reach() ||
             grid.triangulation.n_global_levels() > deepest_level(dim);
    }

    /**
     * Collective: @p cells, and the owned cells round those that have facets,
     * as far as a patch of five cells' radius reaches after refinement.
     */
    template <int dim>
    std::vector<unsigned int> with_surroundings(const CutGrid<dim>       &grid,
                                                std::vector<unsigned int> cells)
    {
      std::vector<bool> marked(grid.facets().size());
      for (const unsigned int c : cells)
        for (const unsigned int k : grid.facets_of(c))
          marked[k] = true;
      for (const auto &neighbor :
           InterfaceSearch<dim>(grid, 2.5, 0, marked).neighbors())
        if (grid.shape(neighbor.cell).size() > 0.7 * neighbor.cell_size)
          cells.push_back(neighbor.cell);
      return cells;
    }

    /// Collective: whether a level set has kinks.
    template <int dim>
    bool has_kinks(const CutGrid<dim> &grid)
    {
      return Utilities::MPI::logical_or(
        std::any_of(grid.facets().begin(), grid.facets().end(), has_kink<dim>),
        grid.communicator);
    }

    /// Collective: in 2D, the least size of a cell at an edge that does not yet
    /// feel the rim of a named surface. The relative error that a rim adds to
    /// the flux is at most about its width over the size of the cell.
    template <int dim>
    double size_beyond_rims(const CutGrid<dim> &grid)
    {
      constexpr double ratio  = 500;
      double           widest = 0;
      for (const Facet<dim> &facet : grid.facets())
        if (dim == 2 && is_in_rim(grid, facet))
          widest = std::max(widest, facet.measure);
      return ratio * Utilities::MPI::max(widest, grid.communicator);
    }

    /**
     * Beside a bend of radius r the field varies over a length r, so the flux
     * error there is about (h / r)^(degree + 1).
     */
    template <int dim>
    std::vector<SizeRequest<dim>> requests_at_bends(const CutGrid<dim> &grid,
                                                    const Settings &settings,
                                                    const double    smallest)
    {
      // Whether it takes more than about four cells to the radius, the estimate
      // says. The curvature in 3D adds two directions.
      const double share =
        (dim == 3 ? 2 : 1.3) *
        std::max(0.2, std::pow(settings.tolerance, 1. / (settings.degree + 1)));
      std::vector<SizeRequest<dim>> requests;
      for (unsigned int k = 0; k < grid.facets().size(); ++k)
        if (const Facet<dim> &facet = grid.facets()[k];
            !has_kink(facet) && !grid.is_far(facet.cell))
          {
            std::vector<double> sizes;
            for (const auto &q : facet.points)
              sizes.push_back(
                std::max(smallest,
                         share / std::max(curvature(grid, facet, q),
                                          share / grid.diameter() / 2)));
            request_sizes(grid, k, sizes, requests);
          }
      return requests;
    }

    /// In 2D, requests for the tips of sheets. The cell that holds a tip ties
    /// the two faces together, which moves the tip by up to the cell's size and
    /// hardly shows in the residual.
    template <int dim>
    void add_requests_at_tips(const CutGrid<dim>            &grid,
                              const Edges<dim>              &edges,
                              const double                   tolerance,
                              std::vector<SizeRequest<dim>> &requests)
    {
      // The faces of a sheet lie far closer together than the smallest such
      // cell.
      const double share = std::max(tolerance / 10, 1e-5);
      for (const EdgePoint<dim> &edge : edges.own_points())
        for (const InterfacePiece<dim> &piece : edge.pieces)
          if (const double size = share * sheet_width(grid, piece);
              dim == 2 && size > 0 && piece.cell_size > size)
            requests.push_back({edge.point, size, 1.5});
    }

    /// The remote and the local error may each take about half of the @p goal.
    template <int dim>
    RefinementPlan<dim> plan_for_goal(const CutGrid<dim> &grid,
                                      const Estimate     &estimate,
                                      const Settings     &settings,
                                      const double        goal,
                                      const int           levels)
    {
      // Refining a cell divides its remote error by 4^degree.
      const unsigned int        degree = grid.options.degree;
      std::vector<unsigned int> cells;
      if (const double excess = estimate.total_remote - 0.4 * goal; excess > 0)
        {
          const double wanted    = std::min(0.95 * estimate.total_remote,
                                         excess / (1 - std::pow(0.25, degree)));
          const double threshold = threshold_for(
            estimate.remote, estimate.total_remote, wanted, grid.communicator);
          for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
            if (estimate.remote[c] >= threshold)
              cells.push_back(c);
        }

      // Patches lose accuracy where they reach into coarser cells, and they
      // grow as the grid is refined. A high degree depends less on large ones.
      const double reach = std::min(
        (dim == 3 || degree > 3 ? 0.8 : 1.3) * estimate.patch_radius, 12.);
      const double smallest =
        settings.tolerance_is_aim ? file_detail(grid, settings) : 0;
      std::vector<SizeRequest<dim>> requests;
      for (unsigned int k = 0; k < grid.facets().size(); ++k)
        // A change of level on the interface costs accuracy, so the bar is low.
        if (estimate.largest_local > 0.6 * goal &&
            estimate.local[k] > 0.08 * goal)
          {
            const Facet<dim> &facet = grid.facets()[k];
            const bool        needs_two =
              levels > 1 &&
              std::ldexp(estimate.local[k], -1 - static_cast<int>(degree)) >
                0.6 * goal;
            const double size = std::max(smallest,
                                         (needs_two ? 0.35 : 0.7) *
                                           grid.shape(facet.cell).size());
            request_sizes(grid,
                          k,
                          std::vector<double>(facet.points.size(), size),
                          requests,
                          reach);
          }
      return {grid, std::move(cells), requests};
    }
  } // namespace

  double threshold_for(const std::vector<double> &shares,
                       const double               total,
                       const double               wanted,
                       MPI_Comm                   communicator)
  {
    double low = 1e-14 * total, high = total;
    for (unsigned int step = 0; step < 12; ++step)
      {
        const double middle = std::sqrt(low * high);
        double       sum    = 0;
        for (const double share : shares)
          sum += share >= middle ? share : 0;
        (Utilities::MPI::sum(sum, communicator) >= wanted ? low : high) =
          middle;
      }
    return low;
  }

  template <int dim>
  std::vector<unsigned int> cells_round_interface(const CutGrid<dim> &grid)
  {
    std::vector<unsigned int> cells = grid.cells_with_hidden_features();
    for (const unsigned int c : grid.cells_with_facets())
      if (!grid.is_far(c))
        cells.push_back(c);
    return with_surroundings(grid, std::move(cells));
  }

  template <int dim>
  RefinementPlan<dim> next_refinement(const CutGrid<dim> &grid,
                                      const Estimate     &estimate,
                                      const Settings     &settings,
                                      const double        tolerance)
  {
    if (const IndexRange all(0, grid.n_owned_cells());
        settings.strategy == Strategy::global || !(estimate.value() > 0))
      return {grid, std::vector<unsigned int>(all.begin(), all.end())};
    // A level divides the local error by about 2^(degree + 1). A tolerance gets
    // two at once if they fit.
    const double level    = std::pow(0.5, grid.options.degree + 0.5);
    const auto   plan_for = [&](const double reduction) {
      return plan_for_goal(
        grid,
        estimate,
        settings,
        std::max(0.8 * tolerance, reduction * estimate.value()),
        reduction < level ? 2 : 1);
    };
    if (settings.tolerance == 0)
      return plan_for(level);
    if (RefinementPlan<dim> plan = plan_for(level * level);
        !exceeds_limit(plan, settings))
      return plan;
    return plan_for(level);
  }

  template <int dim>
  RefinementPlan<dim> refinement_for_peaks(const CutGrid<dim>        &grid,
                                           const std::vector<double> &errors,
                                           const double               tolerance,
                                           const Settings            &settings)
  {
    // At an edge the flux converges like the cells' size at best. The plan aims
    // a little below the tolerance, with only one level if more do not fit.
    const double goal = 0.8 * tolerance;
    const double smallest =
      settings.tolerance_is_aim ? file_detail(grid, settings) : 0;
    const auto plan_for = [&](const double least_factor) {
      std::vector<SizeRequest<dim>> requests;
      for (unsigned int k = 0; k < errors.size(); ++k)
        if (const Facet<dim> &facet = grid.facets()[k]; errors[k] > goal)
          {
            const double factor = std::max(least_factor, goal / errors[k]),
                         size   = std::max(
                           smallest, factor * grid.shape(facet.cell).size());
            request_sizes(grid,
                          k,
                          std::vector<double>(facet.points.size(), size),
                          requests);
          }
      return RefinementPlan<dim>(grid, {}, requests);
    };
    if (RefinementPlan<dim> plan = plan_for(0); !exceeds_limit(plan, settings))
      return plan;
    return plan_for(0.7);
  }

  template <int dim>
  bool ToleranceWatch<dim>::follows_peak(const CutGrid<dim>        &grid,
                                         const RefinementPlan<dim> &plan,
                                         const double               error)
  {
    // One level leaves this share of an error that falls like the root of the
    // cells' size, as it does at an edge of 120 degrees.
    const double slowest = std::sqrt(0.5);
    return error < slowest * std::exchange(peak_error, error) &&
           !(settings.tolerance_is_aim &&
             (plan.empty() || is_too_fine(grid, plan)));
  }

  template <int dim>
  void check_interface_levels(const CutGrid<dim>              &grid,
                              const std::vector<unsigned int> &cells,
                              const unsigned int               levels,
                              const Settings                  &settings)
  {
    // The last level alone is a band at least eight cells wide.
    const double last_size =
      std::ldexp(grid.cell_size(), -static_cast<int>(levels));
    const double band = levels < 3 ? 0 :
                                     8 * grid.interface_measure() /
                                       std::pow(last_size, dim - 1) *
                                       std::pow(settings.degree, dim);
    const double unknowns =
      std::max(band, RefinementPlan<dim>(grid, cells).unknowns());
    if (unknowns > static_cast<double>(settings.maximum_unknowns))
      throw InputError("Refinement/Interface levels",
                       "The grid would have at least " + to_text(unknowns) +
                         " unknowns, more than " + limit_text(settings) +
                         ". Use fewer levels.");
  }

  template <int dim>
  std::optional<std::string>
  ToleranceWatch<dim>::obstacle(const CutGrid<dim>        &grid,
                                const Estimate            &estimate,
                                const RefinementPlan<dim> &plan,
                                const bool                 may_be_singular)
  {
    const std::string missed = "The tolerance of " +
                               to_text(settings.tolerance) +
                               " was missed: " + estimate.describe() + ", and ";
    ++n_stalled;
    if (estimate.value() < milestone / 2)
      {
        milestone = estimate.value();
        n_stalled = 0;
      }
    if (settings.tolerance_is_aim)
      {
        const std::string advice =
          " To go on regardless, set Refinement/Missed tolerance = error.";
        bool is_below_detail = false;
        for (unsigned int k = 0; k < grid.facets().size(); ++k)
          is_below_detail =
            is_below_detail || (estimate.local[k] > settings.tolerance &&
                                grid.shape(grid.facets()[k].cell).size() <=
                                  file_detail(grid, settings) * (1 + 1e-6));
        // The flux on a faceted surface is then as good as the file is.
        if (Utilities::MPI::logical_or(is_below_detail, grid.communicator))
          return settings.smallest_feature == 0 ?
                   "" :
                   missed +
                     "the cells are as small as the detail in Interface/File." +
                     advice;
        // A bend that is unresolved at a ten-thousandth of the interface's size
        // is a corner.
        if (may_be_singular &&
            (has_kinks(grid) ||
             plan.smallest_size() <
               1e-4 * std::min(grid.diameter(),
                               std::pow(grid.interface_measure(),
                                        1. / std::max(1, dim - 1)))))
          return missed +
                 "no finer grid lowers it at a corner or an edge. The totals "
                 "have their own estimate." +
                 advice;
        // A smooth peak looks singular too, until the cells are as narrow.
        if (n_stalled >= (may_be_singular ? 1 : 3))
          return missed +
                 "finer cells do not lower it, as at a singular flux. The "
                 "totals have their own estimate." +
                 advice;
      }

    if (exceeds_limit(plan, settings))
      return missed + "the next grid would have more than " +
             limit_text(settings) +
             (settings.degree < 4 ? ". Raise that or Discretization/Degree" :
                                    ". Raise that") +
             (settings.strategy == Strategy::global ?
                ", or set Refinement/Strategy = adaptive." :
                ".") +
             (settings.tolerance_is_aim && settings.goals.empty() ?
                " If other answers matter more, name them in "
                "Refinement/Goals." :
                "");
    if (plan.empty())
      return missed + "that is round-off, which no finer grid removes.";

    if (is_too_fine(grid, plan))
      return missed + "the cells cannot get any smaller. The flux is singular, "
                      "or the tolerance is below round-off.";
    return {};
  }

  template <int dim>
  std::optional<std::string>
  obstacle_to_answers(const CutGrid<dim>        &grid,
                      const RefinementPlan<dim> &plan,
                      const WorstAnswer         &worst,
                      const Settings            &settings)
  {
    const std::string
      missed = "The tolerance of " + to_text(worst.tolerance) +
               " was missed: the estimated relative error of " + worst.path +
               " is " + to_text(worst.error) + ", and ",
      goals = " If other answers matter more, name them in Refinement/Goals.";
    if (exceeds_limit(plan, settings))
      return missed + "the next grid would have more than " +
             limit_text(settings) + ". Raise that." + goals;
    if (plan.empty() && settings.smallest_feature > 0)
      return missed + "the cells are as small as the image's voxels. To go on "
                      "regardless, set Refinement/Missed tolerance = error.";
    if (plan.empty() || is_too_fine(grid, plan))
      return missed + "the cells cannot get any smaller." + goals;
    if (worst.has_stalled && settings.tolerance_is_aim)
      return missed +
             "finer cells do not lower it, as where the exact answer is "
             "infinite." +
             goals;
    return {};
  }

  template <int dim>
  std::optional<std::string> obstacle_to_data(const CutGrid<dim>        &grid,
                                              const RefinementPlan<dim> &plan,
                                              const std::string         &key,
                                              const Settings &settings)
  {
    const std::string missed =
      key + ": It has a peak or a layer that the grid does not resolve, which "
            "the estimates cannot see. ";
    if (settings.tolerance == 0)
      return missed + "Set Refinement/Tolerance.";
    if (exceeds_limit(plan, settings))
      return missed + "That would take more than " + limit_text(settings) +
             ". Raise that, or write a thin layer as a condition, such as "
             "if(abs(x - a) < w, f, 0).";
    if (plan.empty() || is_too_fine(grid, plan))
      return missed + "The cells cannot get any smaller.";
    return {};
  }

  template <int dim>
  FeatureRefinement<dim>::FeatureRefinement(const CutGrid<dim> &first_grid,
                                            const Settings     &settings)
    : settings(settings)
    , first_size(first_grid.has_interface() ? first_grid.cell_size() :
                                              first_grid.diameter())
  {}

  template <int dim>
  RefinementPlan<dim> FeatureRefinement<dim>::next(const CutGrid<dim> &grid)
  {
    if (level == settings.feature_levels)
      return {grid, {}};
    // Cells of half the first size or less have been refined for a feature.
    Features<dim> features =
      find_features(grid, level == 0 ? 0 : 0.6 * first_size);
    std::vector<unsigned int> cells = std::move(features.thin);
    // More specks than this are a film or a porous layer, whose refinement must
    // stay bounded.
    constexpr std::size_t most_specks = 2000;
    if (const std::size_t n_specks =
          Utilities::MPI::sum(features.n_specks, grid.communicator);
        settings.resolve_bends && n_specks > 0 && n_specks < most_specks &&
        level == 0 && free_levels < (dim == 3 ? 10 : 14))
      ++free_levels;
    else
      ++level;
    if (Utilities::MPI::sum(cells.size(), grid.communicator) > 0)
      last_thin_level = level;
    // No refinement resolves an edge, and in 3D each level doubles its cells.
    // So there, bends get two levels more than thin features need. A corner
    // can pass for one, which an aim must not pay for along all edges.
    if (dim < 3 ||
        level <= (settings.tolerance_is_aim ? 0 : last_thin_level) + 2)
      cells.insert(cells.end(), features.sharp.begin(), features.sharp.end());

    // The flux is singular at an edge, and grading the cells towards it keeps
    // that from spoiling the rest. In 3D one level is all that pays, and a
    // tolerance asks for what it needs.
    const double least_at_edge = size_beyond_rims(grid);
    for (unsigned int k = 0;
         k < grid.facets().size() &&
         (dim < 3 || (level == 1 && settings.tolerance == 0));
         ++k)
      if (features.edges.bounds(k) && !is_of_solid(grid, grid.facets()[k]) &&
          grid.shape(grid.facets()[k].cell).size() > least_at_edge)
        cells.push_back(grid.facets()[k].cell);

    // Requests may have gone ahead by several levels.
    const bool for_tolerance = settings.resolve_bends && settings.tolerance > 0;
    const double smallest    = std::max(
      settings.smallest_feature,
      for_tolerance ?
           std::ldexp(1.5 * first_size,
                   -static_cast<int>(settings.feature_levels + free_levels)) :
           0);
    const auto is_fine_enough = [&](const unsigned int c) {
      return grid.shape(c).size() <= smallest * (1 + 1e-6);
    };
    cells.erase(std::remove_if(cells.begin(), cells.end(), is_fine_enough),
                cells.end());
    // For a tolerance, the estimate will ask for the surroundings that matter.
    if (dim < 3 && !for_tolerance)
      cells = with_surroundings(grid, cells);
    // A file's facets and voxels have bends that its geometry does not mean,
    // and so has the polynomial beside an edge.
    std::vector<SizeRequest<dim>> requests;
    if (for_tolerance && settings.smallest_feature == 0 &&
        (dim < 3 || !has_kinks(grid)))
      requests = requests_at_bends(grid, settings, smallest);
    if (for_tolerance)
      add_requests_at_tips(grid, features.edges, settings.tolerance, requests);
    if (RefinementPlan<dim> plan(grid, cells, requests);
        !exceeds_limit(plan, settings))
      return plan;
    if (RefinementPlan<dim> plan(grid, cells); !exceeds_limit(plan, settings))
      return plan;
    return {grid, {}};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<unsigned int> cells_round_interface(                    \
    const CutGrid<dim> &);                                                     \
  template RefinementPlan<dim> next_refinement(                                \
    const CutGrid<dim> &, const Estimate &, const Settings &, double);         \
  template RefinementPlan<dim> refinement_for_peaks(                           \
    const CutGrid<dim> &,                                                      \
    const std::vector<double> &,                                               \
    double,                                                                    \
    const Settings &);                                                         \
  template void check_interface_levels(const CutGrid<dim> &,                   \
                                       const std::vector<unsigned int> &,      \
                                       unsigned int,                           \
                                       const Settings &);                      \
  template std::optional<std::string> obstacle_to_answers(                     \
    const CutGrid<dim> &,                                                      \
    const RefinementPlan<dim> &,                                               \
    const WorstAnswer &,                                                       \
    const Settings &);                                                         \
  template std::optional<std::string> obstacle_to_data(                        \
    const CutGrid<dim> &,                                                      \
    const RefinementPlan<dim> &,                                               \
    const std::string &,                                                       \
    const Settings &);                                                         \
  template class ToleranceWatch<dim>;                                          \
  template class FeatureRefinement<dim>;
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
