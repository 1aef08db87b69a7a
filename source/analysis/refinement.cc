#include <interflux/internal/analysis/refinement.h>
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
  } // namespace

  template <int dim>
  std::vector<unsigned int> with_surroundings(const CutGrid<dim>       &grid,
                                              std::vector<unsigned int> cells)
  {
    std::vector<bool> marked(grid.n_owned_cut);
    for (const unsigned int c : cells)
      if (grid.is_cut(c))
        marked[grid.cut_index[c]] = true;

    // Five cells after refinement, which is about a patch's radius. Patches
    // lose accuracy where they reach into coarser cells.
    for (const auto &neighbor :
         InterfaceSearch<dim>(grid, 2.5, 0, marked).neighbors())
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

    // The local estimate scatters from cell to cell, so the bar is lower.
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      if (estimate.largest_local > 0.6 * goal && estimate.local[k] > 0.3 * goal)
        cells.push_back(grid.cut_cells[k].cell);
    return with_surroundings(grid, std::move(cells));
  }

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
    const CutGrid<dim> &, std::vector<unsigned int>);                          \
  template double unknowns_after(const CutGrid<dim> &,                         \
                                 const std::vector<unsigned int> &);           \
  template void   refine(Triangulation<dim> &,                                 \
                         const CutGrid<dim> &,                                 \
                         const std::vector<unsigned int> &);                   \
  template bool   is_unbalanced(const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
