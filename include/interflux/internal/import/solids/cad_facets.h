#ifndef interflux_internal_import_solids_cad_facets_h
#define interflux_internal_import_solids_cad_facets_h

#include <Message_ProgressIndicator.hxx>
#include <interflux/internal/geometry/solids/solid_model.h>
#include <interflux/problem/arrays.h>

#include <TopoDS_Face.hxx>

#include <functional>

namespace Interflux::internal
{
  /**
   * Append the facets and the faces of a CAD @p solid to a @p model, as its
   * last shell, with all coordinates times @p scale. @p label gives a face its
   * number and its name. Returns a point at which the facets are not closed, if
   * any.
   *
   * Facets with their corners on a curved face all lie on its hollow side, and
   * miss a volume of the order of their squared angle. So the corners are moved
   * until each edge encloses its true area and each face its true volume.
   */
  std::optional<Coordinates> add_cad_facets(
    const TopoDS_Shape                                                 &solid,
    double                                                              scale,
    const std::function<void(const TopoDS_Face &, SolidModel::Face &)> &label,
    Message_ProgressIndicator &deadline,
    SolidModel                &model);

  /// Append the facets of an open @p shell to some @p triangles, with all
  /// coordinates times @p scale. False if a face has none.
  bool add_cad_triangles(const TopoDS_Shape        &shell,
                         double                     scale,
                         Message_ProgressIndicator &deadline,
                         Triangles                 &triangles);
} // namespace Interflux::internal

#endif
