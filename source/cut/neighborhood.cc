#include <interflux/internal/cut/cell_cutter.h>
#include <interflux/internal/cut/neighborhood.h>

#include <deal.II/base/mpi.h>

#include <deal.II/numerics/rtree.h>

#include <cstring>

namespace Interflux::internal
{
  template <int dim>
  double rim_width(const CutGrid<dim> &grid)
  {
    // This share of the bodies' size is far below the default tolerance.
    constexpr double share = 1e-5;
    return dim == 1 || grid.geometry.surfaces().empty() ?
             0 :
             share * std::min(grid.diameter(),
                              std::pow(grid.interface_measure(),
                                       1. / std::max(1, dim - 1)));
  }

  template <int dim>
  unsigned int surface_without_rim(const CutGrid<dim> &grid,
                                   const Facet<dim>   &facet)
  {
    const double width = rim_width(grid);
    if (!facet.is_skin() ||
        !(facet.measure <
          2 * width * std::pow(grid.shape(facet.cell).size(), dim - 2)))
      return facet.surface;

    const Geometry<dim>              &geometry  = grid.geometry;
    const Side                        side      = facet.solid_side();
    const std::array<unsigned int, 2> materials = {
      {facet.materials[side], facet.materials[1 - side]}};
    const SurfacePoint<dim> &q      = facet.points[facet.points.size() / 2];
    const Tensor<1, dim>     inward = (side == inside ? -1. : 1.) * q.normal;
    // The skin goes on to a point if its two materials lie on either side of
    // it.
    const auto has_skin = [&](const Point<dim> &point) {
      const Tensor<1, dim> across = width / 10 * inward;
      return grid.bounds().point_inside(point + across, 0) &&
             geometry.material_at(point + across) == materials[0] &&
             geometry.material_at(point - across) == materials[1];
    };

    // In a rim, a step along the skin leads to another surface, and the
    // opposite step leads beyond the edge.
    for (unsigned int f = 0; f < 2 * dim; ++f)
      {
        Tensor<1, dim> step =
          Point<dim>::unit_vector(f / 2) - inward[f / 2] * inward;
        if (step.norm() < 0.5)
          continue;
        step *= (f % 2 == 0 ? width : -width) / step.norm();
        if (const unsigned int next =
              geometry.surface_at(q.point + step,
                                  formula_precision(grid.reach()) * inward,
                                  materials);
            next != facet.surface && has_skin(q.point + step) &&
            !has_skin(q.point - step))
          return next;
      }
    return facet.surface;
  }

  template <int dim>
  NearbyRanks<dim>::NearbyRanks(const CutGrid<dim> &grid)
    : communicator(grid.communicator)
  {
    const unsigned int n_ranks = Utilities::MPI::n_mpi_processes(communicator);
    if (n_ranks == 1)
      return;

    // A piece of a space-filling curve is far smaller than its one box.
    constexpr unsigned int n_boxes = 8, width = 2 * dim;
    std::vector<double>    own(n_boxes * width,
                            std::numeric_limits<double>::max());
    for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
      {
        double *box =
          &own[std::size_t(c) * n_boxes / grid.n_owned_cells() * width];
        for (const unsigned int v : grid.cell(c)->vertex_indices())
          for (unsigned int d = 0; d < dim; ++d)
            {
              box[d] = std::min(box[d], grid.cell(c)->vertex(v)[d]);
              box[dim + d] =
                std::min(box[dim + d], -grid.cell(c)->vertex(v)[d]);
            }
      }
    std::vector<double> all(own.size() * n_ranks);
    MPI_Allgather(own.data(),
                  n_boxes * width,
                  MPI_DOUBLE,
                  all.data(),
                  n_boxes * width,
                  MPI_DOUBLE,
                  communicator);

    for (unsigned int b = 0; b < n_boxes * n_ranks; ++b)
      {
        std::pair<Point<dim>, Point<dim>> corners;
        for (unsigned int d = 0; d < dim; ++d)
          {
            corners.first[d]  = all[b * width + d];
            corners.second[d] = -all[b * width + dim + d];
          }
        if (b / n_boxes != Utilities::MPI::this_mpi_process(communicator) &&
            corners.first[0] <= corners.second[0])
          boxes.emplace_back(b / n_boxes, BoundingBox<dim>(corners));
      }
  }

  template <int dim>
  void NearbyRanks<dim>::post(const Point<dim>          &center,
                              const double               reach,
                              const std::vector<double> &numbers)
  {
    unsigned int served = no_index;
    for (const auto &[rank, box] : boxes)
      {
        bool near = rank != served;
        for (unsigned int d = 0; d < dim && near; ++d)
          near = center[d] + reach >= box.lower_bound(d) &&
                 center[d] - reach <= box.upper_bound(d);
        if (near)
          {
            queues[rank].insert(
              queues[rank].end(), numbers.begin(), numbers.end());
            served = rank;
          }
      }
  }

  template <int dim>
  std::map<unsigned int, std::vector<double>> NearbyRanks<dim>::deliver()
  {
    return internal::exchange(communicator, std::exchange(queues, {}));
  }

  std::map<unsigned int, std::vector<double>>
  exchange(MPI_Comm                                           communicator,
           const std::map<unsigned int, std::vector<double>> &messages)
  {
    if (Utilities::MPI::n_mpi_processes(communicator) == 1)
      return {};
    return Utilities::MPI::some_to_some(communicator, messages);
  }

  namespace
  {
    template <int dim>
    void add_images(const CutGrid<dim>               &grid,
                    const unsigned int                cell,
                    const InterfacePiece<dim>        &piece,
                    std::vector<InterfacePiece<dim>> &images)
    {
      std::vector<InterfacePiece<dim>> copies = {piece};
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (grid.cell(cell)->has_periodic_neighbor(f))
          for (std::size_t k = 0, n = copies.size(); k < n; ++k)
            {
              const double shift =
                (f % 2 == 0 ? 1 : -1) * grid.bounds().side_length(f / 2);
              InterfacePiece<dim> copy = copies[k];
              copy.centroid[f / 2] += shift;
              copy.cell_center[f / 2] += shift;
              copies.push_back(copy);
            }
      images.insert(images.end(), copies.begin() + 1, copies.end());
    }
  } // namespace

  template <int dim>
  struct InterfaceSearch<dim>::Tree
  {
    RTree<std::pair<Point<dim>, unsigned int>> centroids;
  };

  template <int dim>
  InterfaceSearch<dim>::InterfaceSearch(const CutGrid<dim>      &grid,
                                        const double             cells,
                                        const double             length,
                                        const std::vector<bool> &chosen,
                                        const bool               with_images)
    : grid(grid)
    , cells(cells)
    , length(length)
    , tree(std::make_unique<Tree>())
  {
    std::vector<InterfacePiece<dim>> images;
    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      {
        if (!chosen.empty() && !chosen[k])
          continue;
        const Facet<dim> &facet = grid.facets()[k];
        pieces.push_back(piece_of(grid, facet));
        // A facet on a periodic face lies at both ends of the domain.
        if (with_images ||
            (facet.far_side && grid.cell(facet.cell)->at_boundary(facet.face)))
          add_images(grid, facet.cell, pieces.back(), images);
      }
    pieces.insert(pieces.end(), images.begin(), images.end());

    NearbyRanks<dim> ranks(grid);
    for (const InterfacePiece<dim> &piece : pieces)
      {
        std::vector<double> numbers;
        append_numbers(piece, numbers);
        ranks.post(
          piece.centroid, length + (cells + 2) * piece.cell_size, numbers);
      }
    for (const auto &[rank, numbers] : ranks.deliver())
      for (const double *next = numbers.data();
           next != numbers.data() + numbers.size();)
        pieces.push_back(read_numbers<InterfacePiece<dim>>(next));

    std::vector<std::pair<Point<dim>, unsigned int>> leaves;
    for (unsigned int k = 0; k < pieces.size(); ++k)
      leaves.emplace_back(pieces[k].centroid, k);
    tree->centroids = pack_rtree(leaves);
  }

  template <int dim>
  InterfaceSearch<dim>::~InterfaceSearch() = default;

  template <int dim>
  const InterfacePiece<dim> *
  InterfaceSearch<dim>::nearest(const Point<dim> &point) const
  {
    std::pair<Point<dim>, unsigned int> found;
    return tree->centroids.query(boost::geometry::index::nearest(point, 1),
                                 &found) > 0 ?
             &pieces[found.second] :
             nullptr;
  }

  template <int dim>
  std::vector<const InterfacePiece<dim> *>
  InterfaceSearch<dim>::around(const Point<dim>     &point,
                               const Tensor<1, dim> &half_widths) const
  {
    std::vector<std::pair<Point<dim>, unsigned int>> leaves;
    tree->centroids.query(boost::geometry::index::intersects(BoundingBox<dim>(
                            {point - half_widths, point + half_widths})),
                          std::back_inserter(leaves));
    std::vector<const InterfacePiece<dim> *> found;
    found.reserve(leaves.size());
    for (const auto &leaf : leaves)
      found.push_back(&pieces[leaf.second]);
    return found;
  }

  template <int dim>
  std::vector<typename InterfaceSearch<dim>::Neighbor>
  InterfaceSearch<dim>::neighbors() const
  {
    std::vector<Neighbor> found;
    double                largest = 0;
    for (const auto &piece : pieces)
      largest = std::max(largest, piece.cell_size);

    // Consecutive cells lie close together, so one search that finds nothing
    // near clears all cells in a ball.
    Point<dim> cleared_center;
    double     cleared_radius = -1;
    for (unsigned int c = 0; c < grid.n_owned_cells() && !pieces.empty(); ++c)
      {
        const Point<dim> center = grid.shape(c).center();
        if (center.distance(cleared_center) < cleared_radius)
          continue;
        const InterfacePiece<dim> &piece = *nearest(center);
        const double to_centroid         = center.distance(piece.centroid);
        cleared_center                   = center;
        cleared_radius = to_centroid - length - (cells + 1) * largest;

        // The piece reaches about half a cell sideways from its centroid.
        const double across =
          std::abs((center - piece.centroid) * piece.normal);
        const double sideways =
          std::sqrt(std::max(0., to_centroid * to_centroid - across * across));
        const double distance =
          grid.is_cut(c) && to_centroid < grid.shape(c).size() ?
            0. :
            std::hypot(across, std::max(0., sideways - 0.5 * piece.cell_size));
        if (distance <= (length + cells * piece.cell_size) * (1 + 1e-6))
          found.push_back({c, distance, piece.cell_size});
      }
    return found;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template class NearbyRanks<dim>;                                             \
  template class InterfaceSearch<dim>;                                         \
  template double       rim_width(const CutGrid<dim> &);                       \
  template unsigned int surface_without_rim(const CutGrid<dim> &,              \
                                            const Facet<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
