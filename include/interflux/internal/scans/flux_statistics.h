#ifndef interflux_internal_scans_flux_statistics_h
#define interflux_internal_scans_flux_statistics_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /// How the size of the flux is spread over the interface. At each point the
  /// side counts on which it is larger. A skin with a condition has the
  /// distribution of |v·n| too. The result does not depend on the parts in
  /// which the surface is added up.
  class FluxStatistics
  {
  public:
    explicit FluxStatistics(const SurfaceFlux &flux);

    /// Add the vertices of a plane of this rank.
    void add(const std::vector<Surface::Vertex> &vertices,
             const PlaneValues                  &means);

    /// Add the statistics of later planes.
    void add(const FluxStatistics &later);

    /// Add those of all other ranks. Collective.
    void add_ranks();

    /// The |v|, or if it @p is_normal the |v·n|, that a @p share of a pair's
    /// area stays below.
    double
    quantile(unsigned int pair, double share, bool is_normal = false) const;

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

      /// Add an @p area, in faces of voxels, whose flux has some @p size.
      void add(double size, float area);
    };

    const SurfaceFlux &flux;
    std::vector<Histogram>
      histograms; ///< By pair, and then again for |v·n| if there are skins.
  };
} // namespace Interflux::internal::Scans

#endif
