#ifndef interflux_internal_scans_local_sheet_h
#define interflux_internal_scans_local_sheet_h

#include <interflux/internal/scans/neighborhood.h>

namespace Interflux::internal::Scans
{
  /// The interface near the middle of a Neighborhood, as a quadric that is
  /// fitted to the borders of a body. All lengths count in voxels.
  struct LocalSheet
  {
    struct Point
    {
      Vector3 offset;
      Vector3 normal; ///< Out of the body, and not of unit length.
    };

    /// Points of the quadric within two voxels of the middle, and within the
    /// image.
    std::vector<Point> points;
    double             curvature = 0; ///< The larger one.
    /// One over the thickness of each of the two materials, if that is below
    /// Neighborhood::radius, added up.
    double thinness = 0;
  };

  /// That between a @p body and the @p other material. There is none where the
  /// image does not resolve it: at an edge, a junction or a sharp bend, and
  /// where a side is thin.
  std::optional<LocalSheet> find_sheet(const Neighborhood       &near,
                                       const Neighborhood::Body &body,
                                       MaterialIndex             other,
                                       bool                      is_smooth);
} // namespace Interflux::internal::Scans

#endif
