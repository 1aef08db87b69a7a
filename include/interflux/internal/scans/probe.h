#ifndef interflux_internal_scans_probe_h
#define interflux_internal_scans_probe_h

#include <interflux/internal/scans/network.h>
#include <interflux/problem/arrays.h>

namespace Interflux::internal::Scans
{
  /**
   * u and then the flux at each point of some @p coordinates, which are the
   * same on all ranks. They are extrapolated from the centre of the point's
   * voxel, with the mean flux through its faces, and are NaN in a void and
   * outside the image.
   * @p u must have its halo. Collective.
   */
  std::vector<double> values_at(const Network             &network,
                                const LargeArray<double>  &u,
                                const std::vector<double> &coordinates);

  /// The material at a @p point of the image. Collective.
  MaterialIndex material_at(const Microstructure      &voxels,
                            const std::vector<double> &point);

  /// Likewise the diagonal of the conductivity.
  Vector3 conductivity_at(const Network             &network,
                          const std::vector<double> &point);

  /// The flux of values_at() in all voxels of the image, and zero in voids. Its
  /// components run fastest. Collective.
  std::vector<double> flux_in_voxels(const Network            &network,
                                     const LargeArray<double> &u);

  /// A @p field on the whole image. On one rank it is a view without an owner.
  /// Collective.
  Image whole_image(const Slab &slab, const LargeArray<double> &field);
} // namespace Interflux::internal::Scans

#endif
