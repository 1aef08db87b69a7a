#ifndef interflux_internal_scans_surface_flux_h
#define interflux_internal_scans_surface_flux_h

#include <interflux/internal/scans/surface.h>
#include <interflux/internal/scans/surface_values.h>
#include <interflux/internal/scans/walls.h>

#include <cmath>

namespace Interflux::internal::Scans
{
  /// The solution at a point. Arrays of two are by the materials of its pair.
  struct SurfacePoint
  {
    double                 weight; ///< The area that the point stands for.
    Vector3                normal;
    std::array<double, 2>  u;
    double                 normal_flux;
    std::array<Vector3, 2> flux;
  };

  /**
   * The flux on both sides of the facets of a Surface.
   *
   * The normal flux comes from the links that cross the interface, so the
   * totals are exactly conservative. The tangential flux comes from differences
   * within each material; in perfect contact both sides take the gradient of
   * the better conductor, in which the normal part that must be removed is
   * smaller.
   */
  class SurfaceFlux
  {
  public:
    /// @p u must have its whole halo. It solves the @p loads, which only skins
    /// with conditions need. The arguments must outlive this. Collective.
    SurfaceFlux(const Surface            &surface,
                const Network            &network,
                const LargeArray<double> &u,
                const Loads              *loads = nullptr);

    const Surface            &surface;
    const Network            &network;
    const LargeArray<double> &u;

    /// SurfaceValues are in these units, to fit a float's range.
    const double area_unit, value_unit, flux_unit;

    /// Add the integrals over each of the @p facets to the @p sums of its
    /// vertices, in the planes before and after its layer.
    void integrate(const std::vector<Surface::Facet>    &facets,
                   const std::array<SurfaceValues *, 2> &sums) const;

    /// Whether a @p pair is a material and a void whose skin has a condition.
    bool has_condition(const unsigned int pair) const
    {
      return pair_laws[pair].skin != nullptr;
    }

    /// Whether any flux may pass between the materials of a @p pair.
    bool is_crossed(const unsigned int pair) const
    {
      return pair_laws[pair].has_links || has_condition(pair);
    }

    /// The lesser of a @p pair's mean conductivities over the greater.
    double ratio_of_conductivities(const unsigned int pair) const
    {
      const MaterialPair &materials = surface.pairs()[pair];
      const auto [least, most]      = std::minmax(
        {pair_laws[pair].conductivity[0] / network.contacts.scale(materials[0]),
              pair_laws[pair].conductivity[1] /
                network.contacts.scale(materials[1])});
      return most > 0 ? least / most : 0;
    }

    /// The flux through a facet, in the problem's units.
    double total_flux(const Surface::Facet &facet) const
    {
      if (has_condition(facet.pair))
        return network.unit * through_wall(facet).flux;
      const float link = network.links(facet.axis)[facet.voxel];
      return link == 0 ? 0 :
                         (1 - 2 * facet.is_reversed) * network.unit *
                           network.flux_along(facet.voxel, facet.axis, u);
    }

    /// A @p mean in the problem's units, with another @p area as its weight.
    [[gnu::always_inline]] SurfacePoint values_of(const SurfaceValues &mean,
                                                  const float area) const
    {
      const auto scaled = [&](const Float4 vector, const double factor) {
        return Vector3{
          factor * vector[0], factor * vector[1], factor * vector[2]};
      };
      const double square = square_of(mean.normal);
      return {
        area_unit * area,
        scaled(mean.normal, square > 0 ? 1 / std::sqrt(square) : 0),
        {value_unit * mean.flux[0][3], value_unit * mean.flux[1][3]},
        flux_unit * mean.normal_flux(),
        {scaled(mean.flux[0], flux_unit), scaled(mean.flux[1], flux_unit)}};
    }

  private:
    /// What a pair's two materials do. Lengths count in edges along x.
    struct PairLaw
    {
      std::array<float, 2> conductivity;
      /// Along each axis, the slope of u that a unit of flux through a link
      /// means.
      std::array<Float3, 2> slope;
      /// Whether a side conducts and takes its own gradient along the
      /// interface.
      std::array<bool, 2> has_gradient;
      bool                is_perfect;
      bool                has_links; ///< Both sides conduct.
      /// Both conductivities are constant numbers, there is no `skin`, and the
      /// network has no contact conditions.
      bool             is_plain;
      const Condition *skin;   ///< Between a material and a void, or else null.
      MaterialIndex    poorer; ///< The one that conducts less.
    };

    /// What the survey keeps of a WallTerm or of a link. The flux counts from
    /// the pair's first material to the second.
    struct FacetFlux
    {
      double                flux;
      std::array<double, 2> slopes; ///< Of the flux out of each side, by its u.
      double                area_share = 0;
      std::array<double, 2> lost       = {}; ///< By side; see WallTerm::lost.
    };

    FacetFlux through_wall(const Surface::Facet &facet) const;
    FacetFlux through_link(const Surface::Facet &facet) const;

    /// The voxels on the two sides of a facet, and the step from the first to
    /// the second.
    std::array<Index, 3> sides_of(const Surface::Facet &facet) const;

    /// The gradients along the interface on both sides.
    void find_tangential(const Surface::Facet &facet, Float4 *tangential) const;

    SurfaceValues on_facet(const Surface::Facet &facet,
                           const Float4         *tangential) const;

    /// The same for a pair that is not plain.
    SurfaceValues on_general_facet(const Surface::Facet &facet,
                                   const Float4         *tangential) const;

    /// The integrals of SurfaceValues::thin_share() and crevice_share(), in
    /// their places.
    Float4 thin_areas(const Surface::Facet &facet) const;

    Float4 gradient(Index voxel, Index inward, unsigned int skipped) const;

    const bool                 is_smooth;
    const std::array<Index, 3> stride;
    const double               per_value;
    /// A voxel's edges, over the one along x.
    Float3 edges;
    /// Along each axis, one over the unit of u and the length of no step, of
    /// one and of two.
    std::array<Vector3, 3> per_steps = {};
    std::vector<PairLaw>   pair_laws;
  };
} // namespace Interflux::internal::Scans

#endif
