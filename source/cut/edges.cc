#include <interflux/internal/cut/edges.h>

#include <deal.II/numerics/rtree.h>

namespace Interflux::internal
{
  namespace
  {
    /// Whether a @p point lies in the cell of a @p piece, or just beyond it.
    template <int dim>
    bool is_in_cell(const Point<dim> &point, const InterfacePiece<dim> &piece)
    {
      for (unsigned int d = 0; d < dim; ++d)
        if (std::abs(point[d] - piece.cell_center[d]) > 0.6 * piece.extents[d])
          return false;
      return true;
    }

    /// Where the planes of two facets meet, if they are different surfaces and
    /// that is in both of their cells.
    template <int dim>
    std::optional<Point<dim>> meeting_point(const InterfacePiece<dim> &a,
                                            const InterfacePiece<dim> &b,
                                            const bool is_of_voids)
    {
      // A turn of less than 25 degrees hardly shows in the flux, and a mesh
      // makes such turns where it means a curve.
      const Tensor<1, dim> one   = a.normal / a.normal.norm(),
                           other = b.normal / b.normal.norm();
      const double cosine        = one * other;
      // The condition changes at the border of a named surface, and between two
      // voids that are flush.
      const bool is_flush =
        std::abs((b.centroid - a.centroid) * one) < 1e-9 * a.cell_size &&
        a.materials[outside] == b.materials[outside];
      if ((a.materials == b.materials ? a.surface != b.surface :
                                        is_flush && is_of_voids) &&
          cosine > 0.9 && a.centroid.distance(b.centroid) < 1.1 * a.cell_size)
        return (a.centroid + b.centroid) / 2;
      if ((a.level_set == b.level_set && a.level_set >= 0) ||
          !(std::abs(cosine) < 0.9))
        return {};

      const Point<dim> point =
        a.centroid + (other - cosine * one) * ((b.centroid - a.centroid) *
                                               other / (1 - cosine * cosine));
      return is_in_cell(point, a) && is_in_cell(point, b) ?
               std::optional(point) :
               std::nullopt;
    }
    /// Where the facet @p k, which is the @p piece, touches one of some @p
    /// others without an angle, or where the data on it jump.
    template <int dim>
    std::optional<EdgePoint<dim>>
    touching_point(const CutGrid<dim>                             &grid,
                   const unsigned int                              k,
                   const InterfacePiece<dim>                      &piece,
                   const std::vector<const InterfacePiece<dim> *> &others)
    {
      const Facet<dim> &facet = grid.facets()[k];
      // The point of the facet where a level set is nearest to zero, with the
      // size there and the range of the values.
      const auto survey = [&](const unsigned int number) {
        std::tuple<Point<dim>, double, double, double> result(
          {}, HUGE_VAL, HUGE_VAL, -HUGE_VAL);
        auto &[point, size, least, most] = result;
        for (const SurfacePoint<dim> &q : facet.points)
          {
            const double value =
              grid.geometry.level_set(number).function->value(q.point);
            std::tie(least, most) =
              std::pair(std::min(least, value), std::max(most, value));
            if (std::abs(value) < size)
              std::tie(point, size) = std::pair(q.point, std::abs(value));
          }
        return result;
      };

      // A gap below this is a contact. In 3D no grid could follow a narrower
      // one.
      const double contact = (dim == 3 ? 1e-5 : 1e-7) * grid.diameter();
      // Faces whose normals are within about 37 degrees may be tangent nearby.
      constexpr double parallel = 0.8;
      std::set<double> sheets   = {piece.level_set};
      for (const InterfacePiece<dim> *other : others)
        if (other->level_set >= 0 &&
            other->level_set < grid.geometry.n_level_sets() &&
            other->cell_center.distance(piece.cell_center) <
              1.1 * piece.cell_size &&
            std::abs(other->normal * piece.normal) > parallel &&
            sheets.insert(other->level_set).second)
          if (const auto number = static_cast<unsigned int>(other->level_set);
              grid.geometry.level_set(number).quadric != nullptr)
            if (const auto [point, size, least, most] = survey(number);
                size < contact && most - least > 10 * size &&
                most - least > 1e-3 * contact)
              return {{point, k, {piece, *other}}};

      if (facet.is_skin() ||
          (!facet.is_seam() &&
           !grid.materials.contact(facet.materials).section.empty()))
        for (const unsigned int number : grid.geometry.data_borders())
          if (const auto [point, size, least, most] = survey(number);
              size < (most - least) / 4)
            return {{point, k, {piece, piece}}};
      return {};
    }
  } // namespace

  template <int dim>
  struct Edges<dim>::Tree
  {
    /// A point and the zone's width there.
    using Entry = std::pair<Point<dim>, double>;

    Entry nearest(const Point<dim> &point) const
    {
      Entry found;
      entries.query(boost::geometry::index::nearest(point, 1), &found);
      return found;
    }

    RTree<Entry> entries;
  };

  template <int dim>
  Edges<dim>::Edges(const CutGrid<dim>         &grid,
                    const InterfaceSearch<dim> &search)
    : at_edge(grid.facets().size())
    , has_edge(grid.interfaces().size())
    , tree(std::make_unique<Tree>())
  {
    const auto is_void = [&](const InterfacePiece<dim> &piece) {
      return grid.materials[static_cast<unsigned int>(piece.materials[inside])]
        .is_void;
    };
    std::vector<EdgePoint<dim>> found;
    for (unsigned int k = 0; k < at_edge.size() && dim > 1; ++k)
      {
        if (grid.is_far(grid.facets()[k].cell))
          continue;
        const InterfacePiece<dim> &piece = search.pieces[k];
        const auto                 others =
          search.around(piece.cell_center, 1.6 * piece.extents);
        for (const auto *other : others)
          if (const auto point =
                meeting_point(piece, *other, is_void(piece) && is_void(*other)))
            {
              found.push_back({*point, k, {piece, *other}});
              for (const auto *third : others)
                if (third != &piece && third != other &&
                    is_in_cell(*point, *third))
                  found.back().pieces.push_back(*third);
              break;
            }
        if (found.empty() || found.back().facet != k)
          if (const auto edge = touching_point(grid, k, piece, others))
            found.push_back(*edge);
      }
    add(grid, found);
  }

  template <int dim>
  void Edges<dim>::add(const CutGrid<dim>                &grid,
                       const std::vector<EdgePoint<dim>> &more)
  {
    if (Utilities::MPI::sum(more.size(), grid.communicator) == 0)
      return;
    points.insert(points.end(), more.begin(), more.end());

    // Each interface's measure and the length of its edges. The seams count as
    // one more. A stretch of an edge is found by about two facets.
    const auto interface_of = [&](const unsigned int k) {
      return std::min<std::size_t>(grid.facets()[k].interface,
                                   grid.interfaces().size());
    };
    std::vector<double> measures(grid.interfaces().size() + 1),
      lengths = measures;
    for (unsigned int k = 0; k < at_edge.size(); ++k)
      if (!grid.is_far(grid.facets()[k].cell))
        measures[interface_of(k)] += grid.facets()[k].measure;
    for (const EdgePoint<dim> &edge : points)
      {
        at_edge[edge.facet] = true;
        lengths[interface_of(edge.facet)] +=
          std::pow(grid.shape(grid.facets()[edge.facet].cell).size(), dim - 2) /
          2;
      }
    Utilities::MPI::sum(measures, grid.communicator, measures);
    Utilities::MPI::sum(lengths, grid.communicator, lengths);
    for (std::size_t k = 0; k < has_edge.size(); ++k)
      has_edge[k] = lengths[k] > 0;

    // The flux is good to a percent from about three cells off an edge, and in
    // 3D the cells along it are dear. The middle of each face lies beyond the
    // zone, on small bodies too, and a short edge has a small one.
    std::vector<double> numbers;
    for (const EdgePoint<dim> &edge : points)
      {
        const std::size_t k = interface_of(edge.facet);
        append_numbers(edge.point, numbers);
        numbers.push_back(dim == 3 ? std::min({grid.diameter() / 10,
                                               0.55 * measures[k] / lengths[k],
                                               0.2 * lengths[k]}) :
                                     std::min(grid.diameter() / 32,
                                              0.2 * measures[k] / lengths[k]));
      }
    std::vector<typename Tree::Entry> all;
    for (const auto &list :
         Utilities::MPI::all_gather(grid.communicator, numbers))
      for (const double *next = list.data(); next != list.data() + list.size();)
        {
          const auto point = read_numbers<Point<dim>>(next);
          width = std::max(width, all.emplace_back(point, *next++).second);
        }
    // Where interfaces meet, the largest decides, so that the narrow end of a
    // film does not.
    const auto own_widths = pack_rtree(all);
    for (auto &[point, zone] : all)
      for (auto other =
             own_widths.qbegin(boost::geometry::index::nearest(point, 4 * dim));
           other != own_widths.qend();
           ++other)
        zone = std::max(zone, other->second - other->first.distance(point));
    tree->entries = pack_rtree(all);
  }

  template <int dim>
  Edges<dim>::Edges(Edges &&) noexcept = default;

  template <int dim>
  Edges<dim>::~Edges() = default;

  template <int dim>
  double Edges<dim>::distance(const Point<dim> &point) const
  {
    return width > 0 ? tree->nearest(point).first.distance(point) :
                       std::numeric_limits<double>::infinity();
  }

  template <int dim>
  double Edges<dim>::zone_at(const Point<dim> &point) const
  {
    return width > 0 ? tree->nearest(point).second : 0;
  }

  template <int dim>
  bool Edges<dim>::is_near(const Point<dim> &point) const
  {
    if (width == 0)
      return false;
    const auto [nearest, zone] = tree->nearest(point);
    return nearest.distance(point) < zone;
  }

  template class Edges<1>;
  template class Edges<2>;
  template class Edges<3>;
} // namespace Interflux::internal
