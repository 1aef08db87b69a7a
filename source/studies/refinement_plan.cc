#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/studies/refinement_plan.h>

#include <deal.II/numerics/rtree.h>

namespace Interflux::internal
{
  namespace
  {
    /// A cut cell costs as much as this many others, over a whole run.
    constexpr unsigned int cut_cell_cost(const int dim)
    {
      return dim == 3 ? 40 : 20;
    }

    /// Collective: refine the flagged cells, and weigh those that are cut.
    template <int dim>
    void refine_flagged(Triangulation<dim> &triangulation,
                        const CutGrid<dim> &grid)
    {
      if (Utilities::MPI::n_mpi_processes(grid.communicator) == 1)
        {
          triangulation.execute_coarsening_and_refinement();
          return;
        }

      // Half of a cut cell's children are cut. The weight is that of each
      // child.
      std::set<CellId> cut;
      for (const unsigned int c : grid.cells_with_facets())
        cut.insert(grid.cell(c)->id());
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
  } // namespace

  template <int dim>
  void request_sizes(const CutGrid<dim>            &grid,
                     const unsigned int             k,
                     const std::vector<double>     &sizes,
                     std::vector<SizeRequest<dim>> &requests,
                     const double                   reach)
  {
    const Facet<dim> &facet = grid.facets()[k];
    AssertDimension(sizes.size(), facet.points.size());
    const double present = grid.shape(facet.cell).size();

    // One request for each quarter of the cell's width is dense enough.
    std::map<unsigned int, SizeRequest<dim>> boxes;
    for (std::size_t i = 0; i < sizes.size(); ++i)
      if (sizes[i] < present)
        {
          unsigned int box = 0;
          for (unsigned int d = 0; d < dim; ++d)
            box = 4 * box +
                  static_cast<unsigned int>(3.999 * facet.points[i].unit[d]);
          const SizeRequest<dim> request{
            facet.points[i].point, std::max(sizes[i], present / 7), reach};
          SizeRequest<dim> &kept =
            boxes.try_emplace(box, request).first->second;
          if (request.size < (1 - 1e-6) * kept.size)
            kept = request;
        }
    for (const auto &box : boxes)
      requests.push_back(box.second);
  }

  template <int dim>
  struct RefinementPlan<dim>::Requests
  {
    RTree<std::pair<Point<dim>, double>> tree;
    double                               reach = 0; ///< The longest.
  };

  template <int dim>
  RefinementPlan<dim>::RefinementPlan(const CutGrid<dim>       &grid,
                                      std::vector<unsigned int> chosen,
                                      const std::vector<SizeRequest<dim>> &own)
    : grid(grid)
    , cells(std::move(chosen))
    , requests(std::make_unique<Requests>())
  {
    // Cells change their rank between levels, so every rank needs them all.
    std::vector<double> numbers;
    for (const SizeRequest<dim> &request : own)
      append_numbers(request, numbers);
    std::vector<std::pair<Point<dim>, double>> all;
    for (const auto &list :
         Utilities::MPI::all_gather(grid.communicator, numbers))
      for (const double *next = list.data(); next != list.data() + list.size();)
        {
          const auto request = read_numbers<SizeRequest<dim>>(next);
          all.emplace_back(request.point, request.size);
          requests->reach = std::max(requests->reach, request.reach);
        }
    requests->tree = pack_rtree(all);

    for (unsigned int c = 0; c < grid.n_owned_cells() && !all.empty(); ++c)
      if (is_too_large(grid.shape(c), 1, grid.shape(c).center()))
        cells.push_back(c);
    cells.erase(std::remove_if(cells.begin(),
                               cells.end(),
                               [&](const unsigned int c) {
                                 return grid.cell(c)->level() >=
                                        static_cast<int>(deepest_level(dim));
                               }),
                cells.end());
    std::sort(cells.begin(), cells.end());
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());

    // A cut cell doubles about two cells' worth of unknowns.
    double count = static_cast<double>(grid.owned_parts().size() +
                                       grid.cells_with_facets().size());
    for (const unsigned int c : cells)
      {
        AssertIndexRange(c, grid.n_owned_cells());
        const double children =
          count_children(grid.shape(c), grid.shape(c).unit_center(), 1);
        count +=
          (grid.parts(c).empty() ? 0 : children - 1) +
          (grid.is_cut(c) ? 2 * std::pow(children, (dim - 1.) / dim) - 2 : 0);
      }
    // In 3D the hanging nodes and the cells that balance the levels add about a
    // quarter.
    n_unknowns =
      Utilities::MPI::sum(count, grid.communicator) *
      std::pow(grid.options.degree, dim) *
      (dim == 3 && grid.triangulation.has_hanging_nodes() ? 1.25 : 1);
    smallest = Utilities::MPI::min(smallest, grid.communicator);
  }

  template <int dim>
  RefinementPlan<dim>::RefinementPlan(RefinementPlan &&) noexcept = default;

  template <int dim>
  RefinementPlan<dim>::~RefinementPlan() = default;

  template <int dim>
  bool RefinementPlan<dim>::is_too_large(const CellShape<dim> &shape,
                                         const double          factor,
                                         const Point<dim>     &center) const
  {
    // Cells that are nearly square reach equally far in all directions.
    const double   size        = factor * shape.size();
    Tensor<1, dim> half_widths = shape.extents();
    // Every cell of an exterior is about as large as its distance from the box,
    // so it heeds only the requests that lie in it.
    const auto is_far = [&](const Point<dim> &point) {
      return grid.exterior && grid.exterior->depth(point) > 0;
    };
    for (unsigned int d = 0; d < dim; ++d)
      half_widths[d] =
        is_far(center) ?
          factor * half_widths[d] :
          requests->reach * std::min(size, 2 * factor * half_widths[d]);
    namespace index = boost::geometry::index;
    return requests->tree.qbegin(
             index::intersects(BoundingBox<dim>(
               {center - half_widths, center + half_widths})) &&
             index::satisfies([&](const auto &request) {
               double square = 0;
               for (unsigned int d = 0; d < dim; ++d)
                 square += Utilities::fixed_power<2>(
                   (request.first[d] - center[d]) / half_widths[d]);
               return request.second < size && square < 1 &&
                      (!is_far(center) || is_far(request.first));
             })) != requests->tree.qend();
  }

  template <int dim>
  double RefinementPlan<dim>::count_children(const CellShape<dim> &shape,
                                             const Point<dim>     &center,
                                             const double          width)
  {
    const double size = shape.size() * width / 2;
    smallest          = std::min(smallest, size);
    if (requests->tree.empty())
      return 1U << dim;
    double count = 0;
    for (unsigned int child = 0; child < (1U << dim); ++child)
      {
        Point<dim> unit = center;
        for (unsigned int d = 0; d < dim; ++d)
          unit[d] += ((child >> d & 1U) != 0 ? width : -width) / 4;
        count += is_too_large(shape, width / 2, shape.point(unit)) ?
                   count_children(shape, unit, width / 2) :
                   1;
      }
    return count;
  }

  template <int dim>
  void RefinementPlan<dim>::apply(Triangulation<dim> &triangulation) const
  {
    Assert(&triangulation == &grid.triangulation && !grid.is_stale(),
           ExcMessage("The plan is for another grid."));
    for (const unsigned int c : cells)
      grid.cell(c)->set_refine_flag();
    refine_flagged(triangulation, grid);

    while (!requests->tree.empty())
      {
        bool is_flagged = false;
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned() &&
              cell->level() < static_cast<int>(deepest_level(dim)))
            {
              std::array<Point<dim>, (1U << dim)> vertices;
              for (unsigned int v = 0; v < vertices.size(); ++v)
                vertices[v] = cell->vertex(v);
              if (const CellShape<dim> shape(TensorBasis<dim>::of_degree(1),
                                             vertices.data());
                  is_too_large(shape, 1, shape.center()))
                {
                  cell->set_refine_flag();
                  is_flagged = true;
                }
            }
        if (!Utilities::MPI::logical_or(is_flagged, grid.communicator))
          return;
        triangulation.execute_coarsening_and_refinement();
      }
  }

  template <int dim>
  bool is_unbalanced(const CutGrid<dim> &grid)
  {
    const auto work = Utilities::MPI::min_max_avg(
      grid.n_owned_cells() +
        (cut_cell_cost(dim) - 1.) *
          static_cast<double>(grid.cells_with_facets().size()),
      grid.communicator);
    return work.max > 1.1 * work.avg;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void request_sizes(const CutGrid<dim> &,                            \
                              unsigned int,                                    \
                              const std::vector<double> &,                     \
                              std::vector<SizeRequest<dim>> &,                 \
                              double);                                         \
  template class RefinementPlan<dim>;                                          \
  template bool is_unbalanced(const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
