#ifndef interflux_internal_geometry_surface_mesh_h
#define interflux_internal_geometry_surface_mesh_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/geometry/geometry_file.h>

#include <array>
#include <cmath>
#include <vector>

namespace Interflux::internal
{
  /// Triangles in space.
  struct SurfaceMesh
  {
    using Vector = std::array<double, 3>;       ///< A point or a direction.
    using Facet  = std::array<unsigned int, 3>; ///< Indices of vertices.

    std::vector<Vector> vertices; ///< All finite.
    std::vector<Facet>  facets;   ///< The triangles.

    /// The lower and upper corners of the box round the facets.
    std::array<Vector, 2> bounds() const;

    /// The normal by the right-hand rule, times the facet's area.
    Vector area_vector(const Facet &facet) const;
  };

  /// Arithmetic with points, in files that do without deal.II's headers.
  inline namespace surface_algebra
  {
    /// The vector from @p b to @p a.
    inline SurfaceMesh::Vector difference(const SurfaceMesh::Vector &a,
                                          const SurfaceMesh::Vector &b)
    {
      return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
    }

    /// The Euclidean norm.
    inline double length(const SurfaceMesh::Vector &a)
    {
      return std::sqrt(dot(a, a));
    }

  } // namespace surface_algebra

  /// The triangles of an STL or OBJ file as they stand, at least one.
  SurfaceMesh read_facets(const GeometryFile &file);

  /**
   * Merge repeated vertices, drop repeated and collapsed facets, and mend seams
   * that are open only by rounding or by a vertex on another facet's edge.
   * Refuses a surface that is still open, and says where.
   */
  void close_surface(const GeometryFile &file, SurfaceMesh &mesh);

  /**
   * Turn facets so that neighbours agree, and return the shells: the lists of
   * facets that hang together by edges with exactly two facets.
   */
  std::vector<std::vector<unsigned int>> orient_shells(SurfaceMesh &mesh);

  /**
   * The mean width of the facets at gentle creases, which stand for a curved
   * surface. Zero if there are only flat faces and sharp edges. The shells must
   * be oriented.
   */
  double faceting_width(const SurfaceMesh &mesh);
} // namespace Interflux::internal

#endif
