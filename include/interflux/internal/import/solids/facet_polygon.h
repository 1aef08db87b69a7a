#ifndef interflux_internal_import_solids_facet_polygon_h
#define interflux_internal_import_solids_facet_polygon_h

#include <interflux/internal/geometry/solids/surface_mesh.h>

namespace Interflux::internal
{
  /**
   * Add triangles to @p mesh that cover the polygon through its vertices
   * @p corners. The polygon may be concave, and may reach a hole by an edge
   * that it runs along twice. Returns false if its edges cross.
   */
  bool add_polygon(const std::vector<unsigned int> &corners, SurfaceMesh &mesh);
} // namespace Interflux::internal

#endif
