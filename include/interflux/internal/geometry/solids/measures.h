#ifndef interflux_internal_geometry_solids_measures_h
#define interflux_internal_geometry_solids_measures_h

#include <interflux/internal/geometry/solids/convex.h>
#include <interflux/internal/geometry/solids/solid_model.h>

namespace Interflux::internal
{
  /// The area of each face of a model.
  std::vector<Measure> face_measures(const SolidModel &model);

  /// The volume of each of its bodies, by the divergence theorem.
  std::vector<Measure> body_measures(const SolidModel &model);
} // namespace Interflux::internal

#endif
