#ifndef interflux_internal_scans_link_remainder_h
#define interflux_internal_scans_link_remainder_h

#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /**
   * What the links of a @p network, which was made for the values @p about,
   * miss of the flow at the values @p there, which give some @p later
   * coefficients. It is tested with the scaled change of u, and includes the
   * links to the boundaries of the @p loads that have no law. Both fields need
   * one layer of the halo. Collective.
   */
  double link_remainder(const Network            &network,
                        const Loads              &loads,
                        const LargeArray<double> &about,
                        const LargeArray<double> &there,
                        const LinkCoefficients   &later);
} // namespace Interflux::internal::Scans

#endif
