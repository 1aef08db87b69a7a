#include <interflux/internal/analysis/refinement.h>
#include <interflux/internal/geometry/features.h>
#include <interflux/internal/geometry/neighborhood.h>

namespace Interflux::internal
{
  namespace
  {
    /// A cut cell costs as much as this many others, over a whole run.
    constexpr unsigned int cut_cell_cost(const int dim)
    {
      return dim == 3 ? 40 : 20;
    }

    /// The largest threshold above which the @p shares hold @p wanted in all.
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

    /// Collective: about how many there are once @p cells are refined.
    template <int dim>
    double unknowns_after(const CutGrid<dim>              &grid,
                          const std::vector<unsigned int> &cells)
    {
      // A cut cell doubles about two cells' worth of unknowns.
      const double children = 1U << dim;
      double       count    = grid.n_owned + 2. * grid.n_owned_cut;
      for (const unsigned int c : cells)
        count += children - 1 + (grid.is_cut(c) ? children - 2 : 0);
      return Utilities::MPI::sum(count, grid.communicator) *
             std::pow(grid.options.degree, dim);
    }

    template <int dim>
    bool exceeds_limit(const CutGrid<dim>              &grid,
                       const std::vector<unsigned int> &cells,
                       const Settings                  &settings)
    {
      return unknowns_after(grid, cells) >
             static_cast<double>(settings.maximum_unknowns);
    }

    std::string limit_text(const Settings &settings)
    {
      return "the " + std::to_string(settings.maximum_unknowns) +
             " unknowns that Refinement/Maximum unknowns and the memory allow";
    }
  } // namespace

  template <int dim>
  std::vector<unsigned int> with_surroundings(const CutGrid<dim>       &grid,
                                              std::vector<unsigned int> cells,
                                              const double              width)
  {
    std::vector<bool> marked(grid.n_owned_cut);
    for (const unsigned int c : cells)
      if (grid.is_cut(c))
        marked[grid.cut_index[c]] = true;

    for (const auto &neighbor :
         InterfaceSearch<dim>(grid, width, 0, marked).neighbors())
      if (grid.shapes[neighbor.cell].size() > 0.7 * neighbor.cell_size)
        cells.push_back(neighbor.cell);
    std::sort(cells.begin(), cells.end());
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
    return cells;
  }

  template <int dim>
  std::vector<unsigned int> cells_round_interface(const CutGrid<dim> &grid)
  {
    std::vector<unsigned int> cells = grid.cells_with_hidden_features;
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      cells.push_back(grid.cut_cells[k].cell);
    return with_surroundings(grid, std::move(cells));
  }

  template <int dim>
  std::vector<unsigned int> cells_to_adapt(const CutGrid<dim> &grid,
                                           const Estimate     &estimate,
                                           const double        tolerance)
  {
    // Refining a cell divides its local error by about 2^(degree + 1), and its
    // remote error by 4^degree. Each may take about half of the goal.
    const double goal =
      std::max(0.8 * tolerance,
               estimate.value() * std::pow(0.5, grid.options.degree + 0.5));
    std::vector<unsigned int> cells;
    if (const double excess = estimate.total_remote - 0.4 * goal; excess > 0)
      {
        const double wanted =
          std::min(0.95 * estimate.total_remote,
                   excess / (1 - std::pow(0.25, grid.options.degree)));
        const double threshold = threshold_for(
          estimate.remote, estimate.total_remote, wanted, grid.communicator);
        for (unsigned int c = 0; c < grid.n_owned; ++c)
          if (estimate.remote[c] >= threshold)
            cells.push_back(c);
      }

    // A change of level on the interface costs accuracy, so the bar is low.
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      if (estimate.largest_local > 0.6 * goal &&
          estimate.local[k] > 0.08 * goal)
        cells.push_back(grid.cut_cells[k].cell);
    // Patches lose accuracy where they reach into coarser cells, and they grow
    // as the grid is refined.
    return with_surroundings(grid,
                             std::move(cells),
                             dim == 3 ?
                               0.8 * estimate.patch_radius :
                               std::min(1.3 * estimate.patch_radius, 12.));
  }

  template <int dim>
  void check_interface_levels(const CutGrid<dim>              &grid,
                              const std::vector<unsigned int> &cells,
                              const unsigned int               levels,
                              const Settings                  &settings)
  {
    // The last level alone is a band at least eight cells wide.
    const double last_size =
      std::ldexp(grid.cell_size, -static_cast<int>(levels));
    const double band     = levels < 3 ? 0 :
                                         8 * grid.interface_measure /
                                       std::pow(last_size, dim - 1) *
                                       std::pow(settings.degree, dim);
    const double unknowns = std::max(band, unknowns_after(grid, cells));
    if (unknowns > static_cast<double>(settings.maximum_unknowns))
      throw InputError("Refinement/Interface levels",
                       "The grid would have at least " + to_text(unknowns) +
                         " unknowns, more than " + limit_text(settings) +
                         ". Use fewer levels.");
  }

  template <int dim>
  std::optional<std::string>
  obstacle_to_tolerance(const CutGrid<dim>              &grid,
                        const std::vector<unsigned int> &cells,
                        const Estimate                  &estimate,
                        const Settings                  &settings)
  {
    const std::string missed = "The tolerance of " +
                               to_text(settings.tolerance) +
                               " was missed: the estimated flux error is " +
                               to_text(estimate.value()) + ", and ";
    if (exceeds_limit(grid, cells, settings))
      return missed + "the next grid would have more than " +
             limit_text(settings) + ". Raise that or Discretization/Degree" +
             (settings.strategy == Strategy::global ?
                ", or set Refinement/Strategy = adaptive." :
                ".");

    if (Utilities::MPI::sum(cells.size(), grid.communicator) == 0)
      return missed + "that is round-off, which no finer grid removes.";

    // p4est has 18 levels in 3D. Smaller cells lose the flux's digits to
    // round-off.
    double smallest = grid.diameter;
    for (const unsigned int c : cells)
      smallest = std::min(smallest, grid.shapes[c].size());
    if (Utilities::MPI::min(smallest, grid.communicator) <
          grid.diameter / 50000 ||
        grid.triangulation.n_global_levels() > 17)
      return missed + "the cells cannot get any smaller. The flux is singular, "
                      "or the tolerance is below round-off.";
    return {};
  }

  template <int dim>
  FeatureRefinement<dim>::FeatureRefinement(const CutGrid<dim> &first_grid,
                                            const Settings     &settings)
    : settings(settings)
    , first_size(first_grid.has_interface() ? first_grid.cell_size :
                                              first_grid.diameter)
  {}

  template <int dim>
  std::vector<unsigned int>
  FeatureRefinement<dim>::next_cells(const CutGrid<dim> &grid)
  {
    if (level == settings.feature_levels)
      return {};
    // Cells of half the first size or less have been refined for a feature.
    Features features = find_features(grid, level == 0 ? 0 : 0.6 * first_size);
    std::vector<unsigned int> cells = std::move(features.thin);
    ++level;
    if (Utilities::MPI::sum(cells.size(), grid.communicator) > 0)
      last_thin_level = level;
    // No refinement resolves an edge, and in 3D each level doubles its cells.
    // So there, bends get two levels more than thin features need.
    if (dim < 3 || level <= last_thin_level + 2)
      cells.insert(cells.end(), features.sharp.begin(), features.sharp.end());

    const auto is_fine_enough = [&](const unsigned int c) {
      return grid.shapes[c].size() <= settings.smallest_feature * (1 + 1e-6);
    };
    cells.erase(std::remove_if(cells.begin(), cells.end(), is_fine_enough),
                cells.end());
    if (dim < 3)
      cells = with_surroundings(grid, cells);
    if (exceeds_limit(grid, cells, settings))
      return {};
    return cells;
  }

  template <int dim>
  void refine(Triangulation<dim>              &triangulation,
              const CutGrid<dim>              &grid,
              const std::vector<unsigned int> &cells)
  {
    for (const unsigned int c : cells)
      grid.cells[c]->set_refine_flag();

    if (Utilities::MPI::n_mpi_processes(grid.communicator) == 1)
      {
        triangulation.execute_coarsening_and_refinement();
        return;
      }

    // Half of a cut cell's children are cut. The weight is that of each child.
    std::set<CellId> cut;
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      cut.insert(grid.cells[grid.cut_cells[k].cell]->id());
    const boost::signals2::scoped_connection weights =
      triangulation.signals.weight.connect(
        [&](const auto &cell, const auto status) {
          return cut.count(cell->id()) == 0 ?
                   1 :
                   cut_cell_cost(dim) /
                     (status == Triangulation<dim>::CELL_REFINE ? 2 : 1);
        });
    triangulation.execute_coarsening_and_refinement();
  }

  template <int dim>
  bool is_unbalanced(const CutGrid<dim> &grid)
  {
    const auto work = Utilities::MPI::min_max_avg(
      grid.n_owned + (cut_cell_cost(dim) - 1.) * grid.n_owned_cut,
      grid.communicator);
    return work.max > 1.1 * work.avg;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<unsigned int> cells_round_interface(                    \
    const CutGrid<dim> &);                                                     \
  template std::vector<unsigned int> cells_to_adapt(                           \
    const CutGrid<dim> &, const Estimate &, double);                           \
  template std::vector<unsigned int> with_surroundings(                        \
    const CutGrid<dim> &, std::vector<unsigned int>, double);                  \
  template void check_interface_levels(const CutGrid<dim> &,                   \
                                       const std::vector<unsigned int> &,      \
                                       unsigned int,                           \
                                       const Settings &);                      \
  template std::optional<std::string> obstacle_to_tolerance(                   \
    const CutGrid<dim> &,                                                      \
    const std::vector<unsigned int> &,                                         \
    const Estimate &,                                                          \
    const Settings &);                                                         \
  template class FeatureRefinement<dim>;                                       \
  template void refine(Triangulation<dim> &,                                   \
                       const CutGrid<dim> &,                                   \
                       const std::vector<unsigned int> &);                     \
  template bool is_unbalanced(const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
