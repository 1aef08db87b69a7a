#ifndef interflux_internal_geometry_surface_mesh_h
#define interflux_internal_geometry_surface_mesh_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/geometry/geometry_file.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <vector>

namespace Interflux::internal
{
  /// Triangles in space.
  struct SurfaceMesh
  {
    using Vector = std::array<double, 3>;       ///< A point or a direction.
    using Facet  = std::array<unsigned int, 3>; ///< Indices of vertices.
    /// Two vertices, the lower first.
    using Edge = std::pair<unsigned int, unsigned int>;

    std::vector<Vector> vertices; ///< All finite.
    std::vector<Facet>  facets;   ///< The triangles.

    /// The lower and upper corners of the box round the facets.
    std::array<Vector, 2> bounds() const;

    /// The distance by which rounding in a file may have moved a vertex.
    double rounding_gap() const;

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

    /// The point @p factor times @p direction away from @p start.
    inline SurfaceMesh::Vector moved(const SurfaceMesh::Vector &start,
                                     const double               factor,
                                     const SurfaceMesh::Vector &direction)
    {
      return {start[0] + factor * direction[0],
              start[1] + factor * direction[1],
              start[2] + factor * direction[2]};
    }

    /// The vector of length 1 along @p a, or zero.
    inline SurfaceMesh::Vector unit(const SurfaceMesh::Vector &a)
    {
      const double size = length(a);
      return size > 0 ? moved({}, 1 / size, a) : SurfaceMesh::Vector{};
    }

    /// The vector product.
    inline SurfaceMesh::Vector cross(const SurfaceMesh::Vector &a,
                                     const SurfaceMesh::Vector &b)
    {
      return {a[1] * b[2] - a[2] * b[1],
              a[2] * b[0] - a[0] * b[2],
              a[0] * b[1] - a[1] * b[0]};
    }

    /// The lower and upper corners of the box round a triangle.
    inline std::array<SurfaceMesh::Vector, 2>
    bounds_of(const std::array<SurfaceMesh::Vector, 3> &corners)
    {
      std::array<SurfaceMesh::Vector, 2> bounds;
      for (unsigned int axis = 0; axis < 3; ++axis)
        std::tie(bounds[0][axis], bounds[1][axis]) =
          std::minmax({corners[0][axis], corners[1][axis], corners[2][axis]});
      return bounds;
    }
  } // namespace surface_algebra

  /// The triangles of an STL or OBJ file as they stand, at least one. Signs of
  /// damage go to @p warnings.
  SurfaceMesh read_facets(const GeometryFile       &file,
                          std::vector<std::string> &warnings);

  /// The edges with an odd number of facets, in ascending order.
  std::vector<SurfaceMesh::Edge>
  open_edges(const std::vector<SurfaceMesh::Facet> &facets);

  /**
   * Merge repeated vertices, drop repeated and collapsed facets, and mend seams
   * that are open only by rounding or by a vertex on another facet's edge.
   * Refuses a surface that is still open, and says where, followed by any
   * @p warnings from reading it.
   */
  void close_surface(const GeometryFile             &file,
                     SurfaceMesh                    &mesh,
                     const std::vector<std::string> &warnings);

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
