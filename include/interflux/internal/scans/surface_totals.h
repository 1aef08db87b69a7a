#ifndef interflux_internal_scans_surface_totals_h
#define interflux_internal_scans_surface_totals_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /// The totals on the interface between two materials.
  struct PairTotals
  {
    double                 area       = 0;
    double                 total_flux = 0;  ///< The integral of v·n.
    double                 gross_flux = 0;  ///< The integral of |v·n|.
    std::array<double, 2>  peak       = {}; ///< The largest |v| of each side.
    std::array<Vector3, 2> peak_point = {};

    /**
     * How far the dissipation may be off. An image fixes the interface only to
     * a share δ of a voxel. Moving it by δ changes the dissipation by δ times
     * the integral of the jump of (|v_t|² - v_n²) / β, which is Hadamard's
     * formula, and this takes every part of the interface to move the worse
     * way. Contacts add their own dissipation times the uncertainty of the
     * area.
     */
    double dissipation_error = 0;

    /// Of equal peaks the earlier one stays.
    PairTotals &operator+=(const PairTotals &later);
  };

  /// Adds up parts of a surface.
  class SurfaceTotals
  {
  public:
    explicit SurfaceTotals(const SurfaceFlux &flux);

    void add_facets(const std::vector<Surface::Facet> &facets);

    /// Add vertices with the @p means of the last pass. The error is judged by
    /// the @p rough ones of an earlier pass.
    void add_vertices(const std::vector<Surface::Vertex> &vertices,
                      const PlaneValues                  &means,
                      const PlaneValues                  &rough);

    /// In the order of Surface::pairs().
    std::vector<PairTotals> by_pair() const;

  private:
    const SurfaceFlux &flux;
    /// In the units of the flux, and with the squares of the peaks.
    std::vector<PairTotals> sums;
  };
} // namespace Interflux::internal::Scans

#endif
