#include <interflux/internal/geometry/domain.h>

#include <deal.II/distributed/tria.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>

#include <cmath>

namespace Interflux::internal
{
  using namespace dealii;

  namespace
  {
    /// hyper_ball_balanced() has this many cells along a diameter.
    constexpr unsigned int coarse_cells_across_ball = 4;

    /// Every rank holds the whole coarse mesh. Below this size that is cheap.
    constexpr double many_coarse_cells = 20000;

    /// The nearest counts with more factors of two, if there are any.
    template <int dim>
    Box<dim> with_rounder_counts(Box<dim> box)
    {
      const unsigned int least =
        *std::min_element(box.cells.begin(), box.cells.end());
      // Counts change by a twelfth at most, unless they have very few factors.
      unsigned int step = std::min(8U, 2U << count_halvings(box));
      while (12 * step <= least)
        step *= 2;
      for (unsigned int &cells : box.cells)
        cells = std::max(step, (cells + step / 2) / step * step);
      return box;
    }
  } // namespace

  template <int dim>
  std::array<std::vector<double>, dim> lines_of(const Box<dim> &box)
  {
    std::array<std::vector<double>, dim> lines = box.lines;
    for (unsigned int d = 0; d < dim; ++d)
      for (unsigned int k = 0; k <= box.cells[d] && box.lines[d].empty(); ++k)
        lines[d].push_back(k < box.cells[d] ?
                             box.lower_corner[d] +
                               (box.upper_corner[d] - box.lower_corner[d]) * k /
                                 box.cells[d] :
                             box.upper_corner[d]);
    return lines;
  }

  template <int dim>
  unsigned int count_halvings(const Box<dim> &box)
  {
    for (unsigned int halvings = 0;; ++halvings)
      for (unsigned int d = 0; d < dim; ++d)
        {
          // No cell may be its own periodic neighbour.
          const unsigned int cells = box.cells[d] >> halvings;
          if (!box.lines[d].empty() || cells % 2 != 0 ||
              (box.periodic[d] && cells == 2))
            return halvings;
        }
  }

  template <int dim>
  void join_periodic_faces(const std::array<bool, dim> &periodic,
                           Triangulation<dim>          &triangulation)
  {
    std::vector<
      GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>>
      pairs;
    for (unsigned int d = 0; d < dim; ++d)
      if (periodic[d])
        GridTools::collect_periodic_faces(
          triangulation, 2 * d, 2 * d + 1, d, pairs);
    if (!pairs.empty())
      triangulation.add_periodicity(pairs);
  }

  template <int dim>
  std::unique_ptr<Triangulation<dim>>
  make_triangulation([[maybe_unused]] MPI_Comm communicator)
  {
    if constexpr (dim == 1)
      return std::make_unique<Triangulation<dim>>();
    else
      return std::make_unique<parallel::distributed::Triangulation<dim>>(
        communicator);
  }

  template <int dim>
  std::vector<std::string> make_box(const Box<dim>     &box,
                                    Triangulation<dim> &triangulation)
  {
    const unsigned int        halvings = count_halvings(box);
    std::vector<unsigned int> coarse(dim);
    Point<dim>                extent;
    for (unsigned int d = 0; d < dim; ++d)
      extent[d] = coarse[d] = box.cells[d] >> halvings;

    // The cells have unit size until the periodic faces are joined.
    GridGenerator::subdivided_hyper_rectangle(
      triangulation, coarse, Point<dim>(), extent, true);
    for (const auto &cell : triangulation.active_cell_iterators())
      cell->set_material_id(0);
    join_periodic_faces<dim>(box.periodic, triangulation);
    GridTools::transform(
      [&](Point<dim> point) {
        for (unsigned int d = 0; d < dim; ++d)
          {
            const double t = point[d] / extent[d];
            point[d] =
              box.lines[d].empty() ?
                (1 - t) * box.lower_corner[d] + t * box.upper_corner[d] :
                box.lines[d].at(std::lround(point[d]));
          }
        return point;
      },
      triangulation);

    const unsigned int n_coarse_cells = triangulation.n_cells(0);
    triangulation.refine_global(halvings);

    const Box<dim> rounder = with_rounder_counts(box);
    if (dim == 1 || !box.lines[0].empty() ||
        n_coarse_cells <= many_coarse_cells ||
        count_halvings(rounder) <= halvings)
      return {};
    std::string counts;
    for (const unsigned int cells : rounder.cells)
      counts += (counts.empty() ? "" : ", ") + std::to_string(cells);
    return {"Cells has few factors of two, which leaves " +
            std::to_string(n_coarse_cells) +
            " coarse cells and slows the run. Cells = " + counts +
            " would be faster."};
  }

  template <int dim>
  unsigned int cells_across_ball(const unsigned int cells)
  {
    if (dim == 1)
      return cells;
    unsigned int across = coarse_cells_across_ball;
    while (across < cells)
      across *= 2;
    return across;
  }

  template <int dim>
  double cells_in_ball(const unsigned int cells)
  {
    if (dim == 1)
      return cells;
    const double coarse_cells = dim == 2 ? 12 : 32;
    return coarse_cells *
           std::pow(cells_across_ball<dim>(cells) / coarse_cells_across_ball,
                    dim);
  }

  template <int dim>
  void make_ball(const Point<dim>   &center,
                 const double        radius,
                 const unsigned int  cells,
                 Triangulation<dim> &triangulation)
  {
    if constexpr (dim == 1)
      {
        make_box<1>({Point<1>(center[0] - radius),
                     Point<1>(center[0] + radius),
                     {{cells}},
                     {}},
                    triangulation);
        for (const auto &cell : triangulation.cell_iterators_on_level(0))
          if (cell->at_boundary(1))
            cell->face(1)->set_boundary_id(0);
      }
    else
      {
        GridGenerator::hyper_ball_balanced(triangulation);
        GridTools::transform(
          [&](const Point<dim> &point) { return center + radius * point; },
          triangulation);
        triangulation.set_manifold(0, SphericalManifold<dim>(center));
        for (unsigned int across = coarse_cells_across_ball; across < cells;
             across *= 2)
          triangulation.refine_global();
      }
  }

#define INTERFLUX_INSTANTIATE(dim)                                              \
  template std::unique_ptr<Triangulation<dim>> make_triangulation<dim>(         \
    MPI_Comm);                                                                  \
  template std::vector<std::string>             make_box(const Box<dim> &,      \
                                                         Triangulation<dim> &); \
  template std::array<std::vector<double>, dim> lines_of<dim>(                  \
    const Box<dim> &);                                                          \
  template unsigned int count_halvings(const Box<dim> &);                       \
  template void         join_periodic_faces<dim>(const std::array<bool, dim> &, \
                                         Triangulation<dim> &);         \
  template unsigned int cells_across_ball<dim>(unsigned int);                   \
  template double       cells_in_ball<dim>(unsigned int);                       \
  template void         make_ball(                                              \
            const Point<dim> &, double, unsigned int, Triangulation<dim> &);

  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
