#ifndef interflux_internal_import_solids_cad_surface_h
#define interflux_internal_import_solids_cad_surface_h

#include <interflux/internal/geometry/solids/solid_model.h>

#include <TopoDS_Face.hxx>
#include <gp_XYZ.hxx>

namespace Interflux::internal
{
  /// A point or a vector of OpenCASCADE.
  inline Coordinates from_cad(const gp_XYZ &vector)
  {
    return {vector.X(), vector.Y(), vector.Z()};
  }

  /// Fill in the kind of a @p face, and its plane or its exact surface, with
  /// all coordinates times @p scale.
  void describe_surface(const TopoDS_Face &shape,
                        double             scale,
                        SolidModel::Face  &face);
} // namespace Interflux::internal

#endif
