#ifndef interflux_internal_cut_edges_h
#define interflux_internal_cut_edges_h

#include <interflux/internal/cut/neighborhood.h>

namespace Interflux::internal
{
  /// A point of an edge, as one facet sees it.
  template <int dim>
  struct EdgePoint
  {
    Point<dim>   point;
    unsigned int facet = 0;
    /// The facet itself, one that it meets, and any others that may end there.
    /// At a jump of the data, the second is the first again.
    std::vector<InterfacePiece<dim>> pieces = {};
  };

  /**
   * The edges and corners of the interfaces, the junctions of three materials,
   * the points where faces touch, and those where the data on an interface
   * jump.
   *
   * The exact flux is in general not smooth there, so no grid meets a tolerance
   * close to them. A zone round them is therefore left out of the estimate. Its
   * width follows the size of each interface and not that of the cells, which
   * ends the refinement.
   */
  template <int dim>
  class Edges
  {
  public:
    /// Collective. @p search must know the facets within two cells.
    Edges(const CutGrid<dim> &grid, const InterfaceSearch<dim> &search);
    Edges(Edges &&) noexcept;
    ~Edges();

    /// Collective: take in @p more points, such as those where an interface
    /// meets a wall.
    void add(const CutGrid<dim> &grid, const std::vector<EdgePoint<dim>> &more);

    /// Whether a point lies in the zone.
    bool is_near(const Point<dim> &point) const;

    /// Whether the zone leaves out a point of an @p interface. It spares those
    /// interfaces that have no edge themselves.
    bool hides(const Point<dim> &point, const unsigned int interface) const
    {
      return has_edge[interface] && is_near(point);
    }

    /// The distance of a point from the nearest edge, roughly. Without one it
    /// is infinite.
    double distance(const Point<dim> &point) const;

    /// The width of the zone at the edge that is nearest to a @p point.
    double zone_at(const Point<dim> &point) const;

    /// The largest width of the zone, or zero if no rank has an edge.
    double zone() const
    {
      return width;
    }

    /// Whether one of this rank's facets ends at an edge.
    bool bounds(const unsigned int facet) const
    {
      return at_edge[facet];
    }

    /// Whether each of the grid's interfaces has an edge.
    const std::vector<bool> &on_interfaces() const
    {
      return has_edge;
    }

    /// One point for each facet that ends at an edge.
    const std::vector<EdgePoint<dim>> &own_points() const
    {
      return points;
    }

  private:
    struct Tree;
    std::vector<bool>           at_edge, has_edge;
    std::vector<EdgePoint<dim>> points;
    std::unique_ptr<Tree>       tree; ///< Of all ranks' points.
    double                      width = 0;
  };
} // namespace Interflux::internal

#endif
