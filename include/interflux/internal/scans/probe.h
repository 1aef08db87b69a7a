#ifndef interflux_internal_scans_probe_h
#define interflux_internal_scans_probe_h

#include <interflux/internal/scans/network.h>

#include <optional>

namespace Interflux::internal::Scans
{
  /// The solution at a point.
  struct PointValue
  {
    double  u;
    Vector3 flux;
  };

  /**
   * Extrapolate from the centre of the voxel that holds @p point, with the mean
   * flux through its faces. Empty in a void. @p u must have its halo.
   * Collective.
   */
  std::optional<PointValue> probe(const Network            &network,
                                  const LargeArray<double> &u,
                                  const Vector3            &point);
} // namespace Interflux::internal::Scans

#endif
