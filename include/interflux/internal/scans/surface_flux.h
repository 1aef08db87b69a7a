#ifndef interflux_internal_scans_surface_flux_h
#define interflux_internal_scans_surface_flux_h

#include <interflux/internal/scans/network.h>
#include <interflux/internal/scans/surface.h>

#include <cmath>

namespace Interflux::internal::Scans
{
  /// The solution at a vertex. Arrays of two are by the materials of its pair.
  struct SurfacePoint
  {
    double                 weight; ///< The area that the vertex stands for.
    Vector3                normal;
    std::array<double, 2>  u;
    double                 normal_flux;
    std::array<Vector3, 2> flux;
  };

  /// The totals on the interface between two materials.
  struct PairTotals
  {
    double                 area       = 0;
    double                 total_flux = 0;  ///< The integral of v·n.
    double                 gross_flux = 0;  ///< The integral of |v·n|.
    std::array<double, 2>  peak       = {}; ///< The largest |v| of each side.
    std::array<Vector3, 2> peak_point = {};
  };

  /**
   * The flux on both sides of a Surface.
   *
   * The normal flux comes from the links that cross the interface, so the
   * totals are exactly conservative. The tangential flux comes from differences
   * within each material; in perfect contact both sides take the gradient of
   * the better conductor, in which the normal part that must be removed is
   * smaller. Single facets carry the ripple of the voxels, so values are
   * averaged by area to the vertices, and then a few times over the facets
   * round each vertex.
   */
  class SurfaceFlux
  {
  public:
    /// @p u must have its whole halo. Collective.
    SurfaceFlux(const Surface            &surface,
                const Network            &network,
                const LargeArray<double> &u);

    const Surface &surface;

    /// The values of a vertex, or a sum of them by area. They fill a cache
    /// line.
    using Entries = std::array<float, 16>;

    const Entries &entries(const std::size_t vertex) const
    {
      return means[vertex];
    }

    /// The area that they stand for, in a unit of this class's own.
    static float weight_of(const Entries &entries)
    {
      return entries[weight];
    }

    /// Add a @p mean to a @p sum that started from zero, and return its weight
    /// there.
    static float add_to(const Entries &mean, Entries &sum)
    {
      const float area = mean[weight], total = sum[weight] + area;
#pragma omp simd
      for (unsigned int k = 0; k < n_entries; ++k)
        sum[k] += area * mean[k];
      sum[weight] = total;
      return area;
    }

    /// Turn a @p sum into a mean with the whole weight, and return the factor.
    static float make_mean(Entries &sum)
    {
      const float area = sum[weight], factor = area > 0 ? 1 / area : 0;
#pragma omp simd
      for (unsigned int k = 0; k < n_entries; ++k)
        sum[k] *= factor;
      sum[weight] = area;
      return factor;
    }

    static bool face_alike(const Entries &a, const Entries &b)
    {
      return a[normal] * b[normal] + a[normal + 1] * b[normal + 1] +
               a[normal + 2] * b[normal + 2] >=
             0;
    }

    /// A @p mean in the problem's units, with another @p area as its weight.
    SurfacePoint values_of(const Entries &mean, const float area) const
    {
      const auto scaled = [&](const unsigned int k, const double factor) {
        return Vector3{
          factor * mean[k], factor * mean[k + 1], factor * mean[k + 2]};
      };
      const double square = square_of(&mean[normal]);
      return {area_unit * area,
              scaled(normal, square > 0 ? 1 / std::sqrt(square) : 0),
              {value_unit * mean[value], value_unit * mean[value + 1]},
              flux_unit * mean[normal_flux],
              {scaled(flux, flux_unit), scaled(flux + 3, flux_unit)}};
    }

    /// The area that a vertex stands for.
    double area(const std::size_t vertex) const
    {
      return area_unit * means[vertex][weight];
    }

    /// |v| on the side where it is larger.
    double flux_size(const std::size_t vertex) const
    {
      return flux_unit *
             std::sqrt(std::max(square_of(&means[vertex][flux]),
                                square_of(&means[vertex][flux + 3])));
    }

    /// In the order of Surface::pairs(), for all ranks.
    const std::vector<PairTotals> &totals() const
    {
      return pair_totals;
    }

    /**
     * How far the dissipation may be off. An image fixes the interface only to
     * a share δ of a voxel. Moving it by δ changes the dissipation by δ times
     * the integral of the jump of (|v_t|² - v_n²) / β, which is Hadamard's
     * formula, and this takes every part of the interface to move the worse
     * way. Contacts add their own dissipation times the uncertainty of the
     * area.
     */
    double dissipation_error() const
    {
      return uncertainty;
    }

  private:
    /// The places in Entries.
    enum Entry
    {
      weight,
      normal_flux,
      value,
      normal = value + 2,
      flux   = normal + 3,
      thin =
        flux + 6, ///< The share of the area at a feature of one or two voxels.
      n_entries = std::tuple_size_v<Entries>
    };

    Entries on_facet(const Surface::Facet     &facet,
                     const LargeArray<double> &u) const;
    Vector3
    gradient(Index voxel, Index inward, const LargeArray<double> &u) const;

    template <typename OnFacet>
    void average(const OnFacet &on_facet, LargeArray<Entries> &sums) const;

    static double square_of(const float *vector)
    {
      return 1. * vector[0] * vector[0] + 1. * vector[1] * vector[1] +
             1. * vector[2] * vector[2];
    }

    void smooth(LargeArray<Entries> &scratch);
    void estimate_error();
    void add_up(const LargeArray<double> &u);

    const Network &network;
    const Slab    &slab;
    /// Areas, values and fluxes are stored in these units, to fit a float's
    /// range.
    const double area_unit, value_unit, flux_unit;
    /// Along each axis, one over the length of no step, of one and of two.
    std::array<Vector3, 3> per_steps = {};

    /// For each material, its conductivity over the unit of flux. And along
    /// each axis, the slope of u that a unit of flux through a link means.
    struct Factors
    {
      double  flux  = 0;
      Vector3 slope = {};
    };
    std::vector<Factors>    factors;
    LargeArray<Entries>     means;
    std::vector<PairTotals> pair_totals;
    double                  uncertainty = 0;
  };
} // namespace Interflux::internal::Scans

#endif
