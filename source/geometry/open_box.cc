#include <interflux/internal/geometry/open_box.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/grid/tria_iterator.h>

#include <algorithm>
#include <functional>
#include <map>

namespace Interflux::internal
{
  using namespace dealii;

  namespace
  {
    /// The coarse cells of a box and of its layers.
    template <int dim>
    class OpenMesh
    {
    public:
      /// The coarse grid takes every @p stride th line of the @p box.
      OpenMesh(const Box<dim>    &box,
               const Layers<dim> &layers,
               const unsigned int stride)
        : layers(layers)
        , lines(lines_of(box))
        , stride(stride)
      {
        unsigned int n_cells = 1;
        for (unsigned int d = 0; d < dim; ++d)
          n_cells *= counts[d] = box.cells[d] / stride;
        for (unsigned int c = 0; c < n_cells; ++c)
          {
            Index first{};
            for (unsigned int d = 0, rest = c; d < dim; rest /= counts[d++])
              first[d] = rest % counts[d];
            CellData<dim> &cell = cells.emplace_back();
            for (unsigned int v = 0; v < cell.vertices.size(); ++v)
              cell.vertices[v] = vertex(0, corner(first, v));
            for (unsigned int f = 0; f < 2 * dim; ++f)
              if (layers.is_open[f] &&
                  first[f / 2] == (f % 2 == 0 ? 0 : counts[f / 2] - 1))
                add_column(first, f);
          }
      }

      /// The boundary id of a face with these @p vertices.
      types::boundary_id
      boundary_of(const std::vector<unsigned int> &vertices) const
      {
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (!layers.is_open[f] &&
              std::all_of(
                vertices.begin(), vertices.end(), [&](const unsigned int v) {
                  return points[v][f / 2] == (f % 2 == 0 ?
                                                lines[f / 2].front() :
                                                lines[f / 2].back());
                }))
            return f;
        return 2 * dim;
      }

      std::vector<CellData<dim>> cells;
      std::vector<Point<dim>>    points;
      /// The vertices of the same mesh with cells of size one or more.
      std::vector<Point<dim>> unit_points;

    private:
      using Index = std::array<unsigned int, dim>;

      static Index corner(Index first, const unsigned int v)
      {
        for (unsigned int d = 0; d < dim; ++d)
          first[d] += v >> d & 1U;
        return first;
      }

      /// The coordinate @p x along the axis @p d, on a surface at some @p
      /// depth.
      double
      stretched(const unsigned int d, const double x, const double depth) const
      {
        const double center = layers.center[d];
        if (x < center && layers.is_open[2 * d])
          return x - depth * (center - x) / (center - lines[d].front());
        if (x > center && layers.is_open[2 * d + 1])
          return x + depth * (x - center) / (lines[d].back() - center);
        return x;
      }

      /// The number of a vertex of the box, or of its image on the outer side
      /// of a @p layer, counted from 1.
      unsigned int vertex(const unsigned int layer, const Index &index)
      {
        const auto [entry, is_new] =
          numbers.emplace(std::pair(layer, index), points.size());
        if (!is_new)
          return entry->second;
        Point<dim> &point = points.emplace_back(),
                   &unit  = unit_points.emplace_back();
        for (unsigned int d = 0; d < dim; ++d)
          {
            point[d]            = stretched(d,
                                 lines[d][index[d] * stride],
                                 layer > 0 ? layers.depths[layer - 1] : 0);
            const bool below    = layers.is_open[2 * d],
                       above    = layers.is_open[2 * d + 1];
            const double center = !below ? 0 :
                                  !above ? counts[d] :
                                           counts[d] / 2.;
            unit[d] = (index[d] - center) * (below || above ? layer + 1 : 1);
          }
        return entry->second;
      }

      /// Add one cell in each layer, beyond a @p face of the cell at @p first.
      void add_column(const Index &first, const unsigned int face)
      {
        // deal.II needs the edges between two cells to have one direction.
        // Where layers meet round a corner, all edges across them point
        // outwards, and swapping two axes keeps the cell's volume positive.
        const unsigned int axis = face / 2, side = face % 2;
        unsigned int       partner = axis;
        for (unsigned int f = 0; f < 2 * dim && side == 0; ++f)
          if (layers.is_open[f] && f / 2 != axis)
            partner = f / 2;
        const bool points_outwards = side == 1 || partner != axis;

        for (unsigned int layer = 0; layer < layers.depths.size(); ++layer)
          {
            CellData<dim> &cell = cells.emplace_back();
            for (unsigned int v = 0; v < cell.vertices.size(); ++v)
              {
                Index steps = corner({}, v);
                std::swap(steps[axis], steps[partner]);
                const unsigned int outwards =
                  points_outwards ? steps[axis] : 1 - steps[axis];
                steps[axis] = side;
                std::transform(steps.begin(),
                               steps.end(),
                               first.begin(),
                               steps.begin(),
                               std::plus<>());
                cell.vertices[v] = vertex(layer + outwards, steps);
              }
          }
      }

      const Layers<dim>                                     &layers;
      const std::array<std::vector<double>, dim>             lines;
      const unsigned int                                     stride;
      Index                                                  counts{};
      std::map<std::pair<unsigned int, Index>, unsigned int> numbers;
    };
  } // namespace

  template <int dim>
  std::vector<double> layer_depths(const Box<dim>    &box,
                                   const double       reach,
                                   const unsigned int degree,
                                   const double       tolerance)
  {
    const Tensor<1, dim> sides = box.upper_corner - box.lower_corner;
    const auto [shortest, longest] =
      std::minmax_element(sides.begin_raw(), sides.end_raw());
    const double radius = *longest / 2,
                 core   = std::max(*shortest / 2, radius / 8);

    // The elements miss a share of about (log(growth) / 2)^(2 degree) / 3 of a
    // point source's energy in a layer. Each layer may add this share of the
    // tolerance.
    constexpr double    share = 0.05, least_growth = 1.3, greatest_growth = 8;
    std::vector<double> depths;
    for (double depth = 0; least_growth * depth < reach * radius;
         depths.push_back(depth))
      {
        const double missed = 3 * share * tolerance * (1 + depth / radius),
                     growth =
                       std::clamp(std::exp(2 * std::pow(missed, 0.5 / degree)),
                                  least_growth,
                                  greatest_growth);
        depth = std::min(growth * (core + depth) - core, reach * radius);
      }
    depths.push_back(2 * depths.back());
    return depths;
  }

  template <int dim>
  void make_open_box(const Box<dim>     &box,
                     const Layers<dim>  &layers,
                     Triangulation<dim> &triangulation)
  {
    // The layers' cells are up to four times as wide as the box's, as long as
    // four of them lie along it.
    unsigned int halvings = std::min(2U, count_halvings(box));
    while (halvings > 0 &&
           *std::max_element(box.cells.begin(), box.cells.end()) >> halvings <
             4)
      --halvings;
    const OpenMesh<dim> mesh(box, layers, 1U << halvings);
    triangulation.create_triangulation(mesh.unit_points, mesh.cells, {});
    for (const auto &cell : triangulation.cell_iterators())
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (cell->at_boundary(f))
          {
            std::vector<unsigned int> vertices;
            for (unsigned int v = 0; v < GeometryInfo<dim>::vertices_per_face;
                 ++v)
              vertices.push_back(cell->vertex_index(
                GeometryInfo<dim>::face_to_cell_vertices(f, v)));
            cell->face(f)->set_boundary_id(mesh.boundary_of(vertices));
          }
    join_periodic_faces<dim>(box.periodic, triangulation);
    for (const auto &cell : triangulation.cell_iterators())
      for (const unsigned int v : cell->vertex_indices())
        cell->vertex(v) = mesh.points[cell->vertex_index(v)];

    const BoundingBox<dim> within({box.lower_corner, box.upper_corner});
    for (unsigned int level = 0; level < halvings; ++level)
      {
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned() && within.point_inside(cell->center()))
            cell->set_refine_flag();
        triangulation.execute_coarsening_and_refinement();
      }
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<double> layer_depths(                                   \
    const Box<dim> &, double, unsigned int, double);                           \
  template void make_open_box(                                                 \
    const Box<dim> &, const Layers<dim> &, Triangulation<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
