#ifndef interflux_internal_scans_flux_statistics_h
#define interflux_internal_scans_flux_statistics_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /// How the size of the flux is spread over the interface. At each point the
  /// side counts on which it is larger.
  struct FluxStatistics
  {
    static constexpr unsigned int n_bins = 400;

    struct HotSpot
    {
      double        flux  = 0;
      Vector3       point = {};
      std::uint16_t pair  = 0;
    };

    /// By pair, the area in equal bins of |v| from zero to the pair's peak.
    std::vector<std::array<double, n_bins>> areas;
    std::vector<double>                     peaks;
    /// The greatest fluxes at places well apart, in descending order.
    std::vector<HotSpot> hot_spots;

    /// The |v| that a @p share of a pair's area stays below.
    double quantile(unsigned int pair, double share) const;
  };

  /// Collective.
  FluxStatistics gather_statistics(const SurfaceFlux &flux,
                                   unsigned int       n_hot_spots);
} // namespace Interflux::internal::Scans

#endif
