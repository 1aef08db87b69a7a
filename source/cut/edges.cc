#include <interflux/internal/cut/edges.h>

#include <deal.II/numerics/rtree.h>

namespace Interflux::internal
{
  namespace
  {
    /// Where the planes of two facets meet, if they are different surfaces and
    /// that is in both of their cells.
    template <int dim>
    std::optional<Point<dim>> meeting_point(const InterfacePiece<dim> &a,
                                            const InterfacePiece<dim> &b)
    {
      // A turn of less than 25 degrees hardly shows in the flux, and a mesh
      // makes such turns where it means a curve.
      const Tensor<1, dim> one   = a.normal / a.normal.norm(),
                           other = b.normal / b.normal.norm();
      const double cosine        = one * other;
      // The condition changes at the border of a named surface.
      if (a.surface != b.surface && a.materials == b.materials &&
          cosine > 0.9 && a.centroid.distance(b.centroid) < 1.1 * a.cell_size)
        return (a.centroid + b.centroid) / 2;
      if ((a.level_set == b.level_set && a.level_set >= 0) ||
          !(std::abs(cosine) < 0.9))
        return {};

      const Point<dim> point =
        a.centroid + (other - cosine * one) * ((b.centroid - a.centroid) *
                                               other / (1 - cosine * cosine));
      for (const InterfacePiece<dim> *piece : {&a, &b})
        for (unsigned int d = 0; d < dim; ++d)
          if (std::abs(point[d] - piece->cell_center[d]) >
              0.6 * piece->extents[d])
            return {};
      return point;
    }
  } // namespace

  template <int dim>
  struct Edges<dim>::Tree
  {
    RTree<Point<dim>> points;
  };

  template <int dim>
  Edges<dim>::Edges(const CutGrid<dim>         &grid,
                    const InterfaceSearch<dim> &search)
    : at_edge(grid.facets().size())
    , tree(std::make_unique<Tree>())
  {
    // About two facets find each stretch of an edge.
    double              length = 0;
    std::vector<double> numbers;
    for (unsigned int k = 0; k < at_edge.size() && dim > 1; ++k)
      {
        const InterfacePiece<dim> &piece = search.pieces[k];
        for (const auto *other :
             search.around(piece.cell_center, 1.6 * piece.extents))
          if (const auto point = meeting_point(piece, *other))
            {
              at_edge[k] = true;
              append_numbers(points.emplace_back(*point), numbers);
              length += std::pow(piece.cell_size, dim - 2) / 2;
              break;
            }
      }

    length = Utilities::MPI::sum(length, grid.communicator);
    if (length == 0)
      return;
    std::vector<Point<dim>> all;
    for (const auto &list :
         Utilities::MPI::all_gather(grid.communicator, numbers))
      for (const double *next = list.data(); next != list.data() + list.size();)
        all.push_back(read_numbers<Point<dim>>(next));
    tree->points = pack_rtree(all);

    // The flux is good to a percent from about three cells off an edge, and in
    // 3D the cells along it are dear. The middle of each face lies beyond the
    // zone, on small bodies too.
    width =
      std::min(grid.diameter() / (dim == 3 ? 10 : 32),
               (dim == 3 ? 0.55 : 0.2) * grid.interface_measure() / length);
  }

  template <int dim>
  Edges<dim>::Edges(Edges &&) noexcept = default;

  template <int dim>
  Edges<dim>::~Edges() = default;

  template <int dim>
  double Edges<dim>::distance(const Point<dim> &point) const
  {
    Point<dim> nearest;
    return width > 0 &&
               tree->points.query(boost::geometry::index::nearest(point, 1),
                                  &nearest) > 0 ?
             nearest.distance(point) :
             std::numeric_limits<double>::infinity();
  }

  template <int dim>
  bool Edges<dim>::is_near(const Point<dim> &point) const
  {
    return distance(point) < width;
  }

  template class Edges<1>;
  template class Edges<2>;
  template class Edges<3>;
} // namespace Interflux::internal
