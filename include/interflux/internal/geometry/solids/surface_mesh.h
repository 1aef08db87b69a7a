#ifndef interflux_internal_geometry_solids_surface_mesh_h
#define interflux_internal_geometry_solids_surface_mesh_h

#include <interflux/internal/geometry/solids/coordinates.h>

#include <vector>

namespace Interflux::internal
{
  /// Triangles in space.
  struct SurfaceMesh
  {
    using Facet = std::array<unsigned int, 3>; ///< Indices of vertices.
    /// Two vertices, the lower first.
    using Edge = std::pair<unsigned int, unsigned int>;

    std::vector<Coordinates> vertices; ///< All finite.
    std::vector<Facet>       facets;   ///< The triangles.

    Triangle corners(const Facet &facet) const
    {
      return {vertices[facet[0]], vertices[facet[1]], vertices[facet[2]]};
    }

    Triangle corners(const unsigned int facet) const
    {
      return corners(facets[facet]);
    }

    /// The box round the facets.
    AlignedBox bounds() const
    {
      AlignedBox box;
      for (const Facet &facet : facets)
        for (const unsigned int v : facet)
          box.include(vertices[v]);
      return box;
    }

    /// The distance by which rounding in a file may have moved a vertex.
    double rounding_gap() const
    {
      // Text files often carry six digits, and binary ones have seven.
      const AlignedBox box = bounds();
      return std::max(1e-5 * box.diagonal(),
                      2e-7 * std::max(length(box.lower), length(box.upper)));
    }
  };

  /// The edge from corner @p side to the next, with the lower vertex first.
  inline SurfaceMesh::Edge edge_of(const SurfaceMesh::Facet &facet,
                                   const unsigned int        side)
  {
    return std::minmax(facet[side], facet[(side + 1) % 3]);
  }

  /// One facet's use of an edge.
  struct EdgeUse
  {
    SurfaceMesh::Edge edge;
    unsigned int      facet;
    bool ascending; ///< Whether the facet runs from first to second.
  };

  /// Call `visit(uses, count)` for each edge, in ascending order.
  template <typename Visitor>
  void for_each_edge(const std::vector<SurfaceMesh::Facet> &facets,
                     const Visitor                         &visit)
  {
    std::vector<EdgeUse> uses;
    uses.reserve(3 * facets.size());
    for (unsigned int f = 0; f < facets.size(); ++f)
      for (unsigned int side = 0; side < 3; ++side)
        {
          const SurfaceMesh::Edge edge = edge_of(facets[f], side);
          uses.push_back({edge, f, edge.first == facets[f][side]});
        }
    std::sort(uses.begin(), uses.end(), [](const EdgeUse &a, const EdgeUse &b) {
      return a.edge < b.edge;
    });
    for (std::size_t first = 0, last = 0; first < uses.size(); first = last)
      {
        while (last < uses.size() && uses[last].edge == uses[first].edge)
          ++last;
        visit(&uses[first], last - first);
      }
  }
} // namespace Interflux::internal

#endif
