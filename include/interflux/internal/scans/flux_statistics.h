#ifndef interflux_internal_scans_flux_statistics_h
#define interflux_internal_scans_flux_statistics_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /// How the size of the flux is spread over the interface. At each point the
  /// side counts on which it is larger. The result does not depend on the parts
  /// in which the surface is added up.
  class FluxStatistics
  {
  public:
    struct HotSpot
    {
      double        flux  = 0;
      Vector3       point = {};
      std::uint16_t pair  = 0;
    };

    explicit FluxStatistics(const SurfaceFlux &flux);

    /// Add the vertices of the plane @p k of this rank.
    void add(Index                               k,
             const std::vector<Surface::Vertex> &vertices,
             const PlaneValues                  &means);

    /// Add the statistics of later planes.
    void add(const FluxStatistics &later);

    /// Add those of all other ranks. Collective.
    void add_ranks();

    /// The |v| that a @p share of a pair's area stays below.
    double quantile(unsigned int pair, double share) const;

    /// The greatest fluxes of all ranks at places well apart, in descending
    /// order. Collective.
    std::vector<HotSpot> hot_spots(unsigned int count) const;

  private:
    /// Areas in equal bins of |v| from zero to a power of two. They are whole
    /// multiples of a tiny unit, so that they add up in any order.
    struct Histogram
    {
      static constexpr int             n_bins = 1024;
      std::array<std::int64_t, n_bins> areas  = {};
      double                           peak = 0, per_flux = 0;

      /// Raise the peak to at least @p size, and join bins until they reach it.
      void reach(double size);
    };

    const SurfaceFlux     &flux;
    std::vector<Histogram> histograms; ///< By pair.
    /// The greatest flux in each block of voxels, by layer of blocks.
    std::vector<std::vector<HotSpot>> blocks;
  };
} // namespace Interflux::internal::Scans

#endif
