#ifndef interflux_internal_scans_edge_contacts_h
#define interflux_internal_scans_edge_contacts_h

#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /**
   * The dissipation that the @p network misses of @p u where two good
   * conductors touch only along an edge of the voxels, or in 2D at a corner.
   *
   * Between two poorer conductors such an edge has the geometric mean of the
   * two conductivities as its conductance for a unit of length, as in Keller's
   * and Dykhne's checkerboard. The links round it give the harmonic mean. A
   * contact in a single point of a 3D image, and any contact between two voids,
   * has no conductance.
   * @p u must have its halo. Collective.
   */
  double dissipation_at_edges(const Network            &network,
                              const LargeArray<double> &u);
} // namespace Interflux::internal::Scans

#endif
