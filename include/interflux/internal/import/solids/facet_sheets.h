#ifndef interflux_internal_import_solids_facet_sheets_h
#define interflux_internal_import_solids_facet_sheets_h

#include <interflux/internal/geometry/solids/surface_mesh.h>

// Open surfaces as voids of no thickness.

namespace Interflux::internal
{
  /// The square of the length of the open edges, over the area of a @p mesh. It
  /// is 12.6 for a disc, 3.2 for a box without a lid, and small for a hole in a
  /// surface that is meant to be closed.
  double openness(const SurfaceMesh &mesh);

  /// Replace each open piece of a @p mesh by a closed body round it, which is
  /// just thick enough for the precision of the file.
  void thicken_open_sheets(SurfaceMesh &mesh);
} // namespace Interflux::internal

#endif
