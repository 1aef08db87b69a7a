#ifndef interflux_internal_scans_surface_totals_h
#define interflux_internal_scans_surface_totals_h

#include <interflux/internal/scans/peak_candidates.h>
#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /// The totals on the interface between two materials.
  struct PairTotals
  {
    double                        area       = 0;
    double                        total_flux = 0;  ///< The integral of v·n.
    double                        gross_flux = 0;  ///< The integral of |v·n|.
    std::array<PeakCandidates, 2> candidates = {}; ///< By side.

    /**
     * How far the dissipation may be off. An image fixes the interface only to
     * a share δ of a voxel. Moving it by δ changes the dissipation by δ times
     * the integral of the jump of (|v_t|² - v_n²) / β, which is Hadamard's
     * formula, and this takes every part of the interface to move the worse
     * way. Contacts add their own dissipation times the uncertainty of the
     * area.
     */
    double dissipation_error = 0;

    /**
     * What necks add to that. The crevice round a neck goes on unseen where it
     * is thinner than a voxel, so its tip is far less sure than δ. Part of this
     * is common to all necks, and adds up. The rest depends on where the voxels
     * happen to fall. So tips that look alike, as in a lattice, add up too, and
     * only the sums over different looks add up in squares.
     */
    double neck_bias = 0;

    /// That of all necks. It is the worst case of one of them, or two standard
    /// deviations of their sum if that is more.
    double neck_scatter() const;

    /// The sums over the looks of tips, each added with a random sign to a
    /// random entry. The sum of their squares is then kept on average; this is
    /// the sketch of Alon, Matias and Szegedy.
    std::array<double, 64> neck_sketch = {};

    /// The sum of the worst cases of all necks.
    double neck_sum = 0;

    /// The integral of δ.
    double volume_error = 0;

    /// What the uncertainty of a skin's area may add to the flux through it.
    double flux_error = 0;

    /// The integral of |v·n| times the jump of u that δ and a contact's
    /// uncertain area amount to.
    double jump_error = 0;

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
    /// In the units of the flux.
    std::vector<PairTotals> sums;
  };
} // namespace Interflux::internal::Scans

#endif
