#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/surface_totals.h>

#include <cmath>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// How well an interface is known: its place in voxels, and its area.
    struct Uncertainty
    {
      float place, area;
    };

    /// A staircase acts like a smooth interface a quarter to a half of a voxel
    /// away, and overstates areas by half. Smoothing leaves a fraction of that.
    constexpr Uncertainty of_staircase = {0.4, 0.5}, of_smooth = {0.06, 0.05};

    /// What a feature of one or two voxels adds to the uncertainty of its
    /// place, since the blur of one face reaches the other.
    constexpr float of_thin_feature = 0.1;

    /// How far the interface may be displaced, in the unit of a voxel's @p
    /// edges.
    float displacement(const SurfaceValues &mean,
                       const Float4         edges,
                       const bool           is_smooth)
    {
      const Float4 across = mean.normal * edges;
      const float  square = dot(mean.normal, mean.normal),
                  voxel = square > 0 ? std::sqrt(dot(across, across) / square) :
                                       edges[0];
      // Normals that cancel in the mean show a feature that is not resolved.
      return voxel * (is_smooth ? of_smooth.place + 1 - std::sqrt(square) +
                                    of_thin_feature * mean.thin_share() :
                                  of_staircase.place);
    }
  } // namespace

  PairTotals &PairTotals::operator+=(const PairTotals &later)
  {
    area += later.area;
    total_flux += later.total_flux;
    gross_flux += later.gross_flux;
    dissipation_error += later.dissipation_error;
    for (const unsigned int side : {0, 1})
      if (later.peak[side] > peak[side])
        {
          peak[side]       = later.peak[side];
          peak_point[side] = later.peak_point[side];
        }
    return *this;
  }

  SurfaceTotals::SurfaceTotals(const SurfaceFlux &flux)
    : flux(flux)
    , sums(flux.surface.pairs().size())
  {}

  void SurfaceTotals::add_facets(const std::vector<Surface::Facet> &facets)
  {
    // A run of one pair's facets has its sums in registers.
    for (std::size_t f = 0; f < facets.size();)
      {
        const std::uint16_t p       = facets[f].pair;
        const bool          crosses = flux.is_crossed(p);
        double              area = sums[p].area, total = sums[p].total_flux;
        for (; f < facets.size() && facets[f].pair == p; ++f)
          {
            area += facets[f].area;
            if (crosses)
              total += flux.total_flux(facets[f]);
          }
        sums[p].area       = area;
        sums[p].total_flux = total;
      }
  }

  [[gnu::flatten]] INTERFLUX_VECTORIZED void
  SurfaceTotals::add_vertices(const std::vector<Surface::Vertex> &vertices,
                              const PlaneValues                  &means,
                              const PlaneValues                  &rough)
  {
    const Surface &surface   = flux.surface;
    const Laws    &laws      = flux.network.laws;
    const bool     is_smooth = surface.microstructure.is_smooth();
    const Vector3 &h         = surface.slab.grid.spacing;
    const Float4   edges     = {1, float(h[1] / h[0]), float(h[2] / h[0]), 0};

    // A run of one pair's vertices shares the laws, and has its sums in
    // registers.
    for (std::size_t v = 0; v < vertices.size();)
      {
        const std::uint16_t p          = vertices[v].pair;
        const MaterialPair &pair       = surface.pairs()[p];
        const auto          resistance = [&](const unsigned int side) {
          const double beta = laws.conductivity(pair[side]);
          return beta > 0 ? h[0] / beta : 0;
        };
        const double inside = resistance(0), outside = resistance(1),
                     contact = (is_smooth ? of_smooth : of_staircase).area *
                               laws.resistance(pair[0], pair[1]);
        PairTotals &totals = sums[p];
        double      gross = 0, error = 0;
        for (; v < vertices.size() && vertices[v].pair == p; ++v)
          {
            const SurfaceValues &mean = means[v], &early = rough[v];
            gross += 1. * mean.area() * std::abs(mean.normal_flux());
#pragma GCC unroll 2
            for (unsigned int side = 0; side < 2; ++side)
              if (const double square = square_of(mean.flux[side]);
                  square > totals.peak[side])
                {
                  totals.peak[side]       = square;
                  totals.peak_point[side] = surface.position(vertices[v]);
                }
            const double across =
                           1. * early.normal_flux() * early.normal_flux(),
                         jump =
                           inside * (square_of(early.flux[0]) - 2 * across) -
                           outside * (square_of(early.flux[1]) - 2 * across);
            error += early.area() *
                     (displacement(early, edges, is_smooth) * std::abs(jump) +
                      contact * across);
          }
        totals.gross_flux += gross;
        totals.dissipation_error += error;
      }
  }

  std::vector<PairTotals> SurfaceTotals::by_pair() const
  {
    std::vector<PairTotals> result = sums;
    for (PairTotals &totals : result)
      {
        totals.area *= flux.area_unit;
        totals.gross_flux *= flux.area_unit * flux.flux_unit;
        totals.dissipation_error *=
          flux.area_unit * flux.flux_unit * flux.flux_unit;
        for (double &peak : totals.peak)
          peak = flux.flux_unit * std::sqrt(peak);
      }
    return result;
  }
} // namespace Interflux::internal::Scans
