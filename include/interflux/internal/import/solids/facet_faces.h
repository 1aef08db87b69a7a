#ifndef interflux_internal_import_solids_facet_faces_h
#define interflux_internal_import_solids_facet_faces_h

#include <interflux/internal/geometry/solids/solid_model.h>

namespace Interflux::internal
{
  /**
   * Find the faces that the oriented facets of a model stand for, and fill in
   * its faces, its facets' data and its faceting width.
   *
   * Coplanar neighbours make a region. A region is a strip or a tile of a
   * curved face if it meets a region of like width at a gentle crease, and at
   * least three such regions hang together. Any other region is a flat face.
   */
  void find_faces(const std::vector<unsigned int> &shell_of, SolidModel &model);
} // namespace Interflux::internal

#endif
