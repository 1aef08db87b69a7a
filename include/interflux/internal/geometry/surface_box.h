#ifndef interflux_internal_geometry_surface_box_h
#define interflux_internal_geometry_surface_box_h

#include <interflux/internal/geometry/surface_mesh.h>

namespace Interflux::internal
{
  /**
   * The faces of the domain's box on which facets of a surface lie. Such facets
   * are where the domain cuts a body off, so they are no interface. The body is
   * taken to continue beyond them.
   */
  class FlushFaces
  {
  public:
    using Vector = SurfaceMesh::Vector; ///< A point.

    /// Find the faces of @p box, and move vertices that miss them by rounding
    /// onto them.
    FlushFaces(const std::array<Vector, 2> &box, SurfaceMesh &mesh);

    /// Whether there are any.
    bool any() const;

    /// Remove the facets that lie on these faces or beyond them.
    void drop_facets(SurfaceMesh &mesh) const;

    /// The nearest point that is at least @p inset within these faces.
    Vector clamp(Vector point, double inset) const;

  private:
    /// The lower and upper faces along each axis, at infinity if not flush.
    std::array<Vector, 2> planes;
  };
} // namespace Interflux::internal

#endif
