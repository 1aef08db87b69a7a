#ifndef interflux_internal_import_solids_facet_repair_h
#define interflux_internal_import_solids_facet_repair_h

#include <interflux/internal/geometry/solids/surface_mesh.h>
#include <interflux/internal/import/geometry_file.h>

namespace Interflux::internal
{
  /// The edges with an odd number of facets, in ascending order.
  std::vector<SurfaceMesh::Edge>
  open_edges(const std::vector<SurfaceMesh::Facet> &facets);

  /**
   * Merge repeated vertices, drop repeated and collapsed facets, and mend seams
   * that are open only by rounding or by a vertex on another facet's edge.
   * Refuses a surface that is still open, and says where, followed by any
   * @p warnings from reading it. If the caller @p allows_sheets, a surface that
   * is wide open becomes a thin body instead.
   */
  void close_surface(const GeometryFile       &file,
                     SurfaceMesh              &mesh,
                     std::vector<std::string> &warnings,
                     bool                      allows_sheets);

  /**
   * Turn facets so that neighbours agree, and return the sheets: the lists of
   * facets that hang together by edges with exactly two facets.
   */
  std::vector<std::vector<unsigned int>> orient_sheets(SurfaceMesh &mesh);
} // namespace Interflux::internal

#endif
