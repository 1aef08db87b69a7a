#ifndef interflux_internal_scans_voxel_flux_h
#define interflux_internal_scans_voxel_flux_h

#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /**
   * The flux in an owned @p voxel, as the mean of those through its opposite
   * faces. Within a material a link counts without the area that it has gained.
   * At a face of the image, and at a skin with a condition, the inner link
   * stands for both. The flux is zero in a void. @p u must have its halo.
   */
  Vector3 flux_in_voxel(const Network              &network,
                        const LargeArray<double>   &u,
                        const std::array<Index, 3> &voxel);

  /// Likewise for all voxels of a @p row. The thread's next call overwrites the
  /// result.
  const std::vector<Vector3> &fluxes_in_row(const Network            &network,
                                            const LargeArray<double> &u,
                                            const Row                &row);
} // namespace Interflux::internal::Scans

#endif
