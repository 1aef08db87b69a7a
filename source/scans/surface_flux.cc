#include <interflux/internal/scans/surface_flux.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// How well an interface is known: its place in voxels, and its area.
    struct Uncertainty
    {
      double place, area;
    };

    /// A staircase acts like a smooth interface a quarter to a half of a voxel
    /// away, and overstates areas by half. Smoothing leaves a fraction of that.
    constexpr Uncertainty of_staircase = {0.4, 0.5}, of_smooth = {0.06, 0.05};

    /// Three passes spread a value over about a voxel and a half, which is the
    /// reach of the blur that made the interface.
    constexpr unsigned int n_smoothings = 3;

    double dot(const Vector3 &a, const Vector3 &b)
    {
      return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    /// The mean of |u|, or 1 if that is zero.
    double size_of(const Slab &slab, const VoxelField<double> &u)
    {
      const double sum = slab.sum_rows<1>([&](const Row &row) {
        double in_row = 0;
#pragma omp simd reduction(+ : in_row)
        for (Index i = row.start; i < row.start + slab.grid.extent[0]; ++i)
          in_row += std::abs(u[i]);
        return std::array{in_row};
      })[0];
      return sum > 0 ? sum / slab.grid.n_voxels() : 1;
    }

    /// The flux through a facet, in Network::unit.
    double through(const Surface::Facet     &facet,
                   const Network            &network,
                   const VoxelField<double> &u)
    {
      const double forward =
        network.links(facet.axis)[facet.voxel] *
        (u[facet.voxel] - u[facet.voxel + network.slab.stride[facet.axis]]);
      return facet.is_reversed ? -forward : forward;
    }
  } // namespace

  SurfaceFlux::SurfaceFlux(const Surface            &surface,
                           const Network            &network,
                           const VoxelField<double> &u)
    : surface(surface)
    , network(network)
    , slab(surface.slab)
    , area_unit(slab.grid.face_area(0))
    , value_unit(size_of(slab, u))
    , flux_unit(value_unit * network.unit / area_unit)
  {
    average([&](const Surface::Facet &facet) { return on_facet(facet, u); },
            means);
    if (surface.microstructure.is_smooth())
      {
        VoxelField<Entries> scratch;
        smooth(scratch);
        estimate_error();
        for (unsigned int pass = 1; pass < n_smoothings; ++pass)
          smooth(scratch);
      }
    else
      estimate_error();
    add_up(u);
  }

  /// `on_facet` gives the entries times the facet's area, and that as the
  /// weight.
  template <typename OnFacet>
  void SurfaceFlux::average(const OnFacet       &on_facet,
                            VoxelField<Entries> &sums) const
  {
    const std::size_t  n_vertices   = surface.vertices().size();
    const unsigned int n            = surface.vertices_per_facet();
    const auto         for_vertices = [&](const auto &work) {
      for_ranges(
        n_vertices, 1 << 14, [&](const std::size_t from, const std::size_t to) {
          for (std::size_t v = from; v < to; ++v)
            work(sums[v]);
        });
    };
    if (sums.empty())
      sums = VoxelField<Entries>(n_vertices + 1);
    else
      for_vertices([](Entries &sum) { sum = {}; });

    surface.for_facets([&](const Surface::Facet &facet) {
      const Entries entries = on_facet(facet);
      for (unsigned int v = 0; v < n; ++v)
        {
          Entries &sum = sums[facet.vertices[v]];
#pragma omp simd
          for (unsigned int k = 0; k < n_entries; ++k)
            sum[k] += entries[k];
        }
    });
    surface.add_shared(sums[0].data(), n_entries);
    for_vertices([n](Entries &sum) {
      const float area = sum[weight], factor = area > 0 ? 1 / area : 0;
      for (float &entry : sum)
        entry *= factor;
      sum[weight] = area / n;
    });
  }

  void SurfaceFlux::smooth(VoxelField<Entries> &scratch)
  {
    const unsigned int n = surface.vertices_per_facet();
    Float3             faces;
    for (unsigned int d = 0; d < 3; ++d)
      faces[d] = slab.grid.face_area(d) / area_unit;
    average(
      [&](const Surface::Facet &facet) {
        const float area = facet.area * faces[facet.axis], share = area / n;
        Entries     entries = {};
        for (unsigned int v = 0; v < n; ++v)
          {
            const Entries &mean = means[facet.vertices[v]];
#pragma omp simd
            for (unsigned int k = 0; k < n_entries; ++k)
              entries[k] += share * mean[k];
          }
        entries[weight] = area;
        return entries;
      },
      scratch);
    std::swap(means, scratch);
  }

  /// From the neighbours in the voxel's own material. Along an axis on which it
  /// has none, the voxel one step @p inward stands in for it.
  Vector3 SurfaceFlux::gradient(const Index               voxel,
                                const Index               inward,
                                const VoxelField<double> &u) const
  {
    const Microstructure &voxels = surface.microstructure;
    const MaterialIndex   own    = voxels.material(voxel);
    Vector3               result = {};
    for (unsigned int d = 0; d < slab.grid.dim; ++d)
      for (const Index at : {voxel, voxel + inward})
        {
          if (voxels.material(at) != own)
            break;
          const Index step   = slab.stride[d];
          const Index before = voxels.material(at - step) == own,
                      after  = voxels.material(at + step) == own;
          if (before + after > 0)
            {
              result[d] = (u[at + after * step] - u[at - before * step]) /
                          ((before + after) * slab.grid.spacing[d]);
              break;
            }
        }
    return result;
  }

  SurfaceFlux::Entries SurfaceFlux::on_facet(const Surface::Facet     &facet,
                                             const VoxelField<double> &u) const
  {
    const unsigned int  axis = facet.axis;
    const MaterialPair &pair = surface.pairs()[facet.pair];
    const Index         step =
      facet.is_reversed ? -slab.stride[axis] : slab.stride[axis];
    const Index first = facet.is_reversed ? facet.voxel - step : facet.voxel;
    const std::array<Index, 2>  voxels = {first, first + step};
    const std::array<double, 2> beta   = {network.laws.conductivity(pair[0]),
                                          network.laws.conductivity(pair[1])};
    const Vector3 n = {facet.normal[0], facet.normal[1], facet.normal[2]};

    const bool is_perfect = beta[0] > 0 && beta[1] > 0 &&
                            network.laws.resistance(pair[0], pair[1]) == 0;
    const unsigned int     better     = beta[1] > beta[0];
    std::array<Vector3, 2> tangential = {};
    for (const unsigned int side : {better, 1 - better})
      if (side != better && is_perfect)
        tangential[side] = tangential[better];
      else if (beta[side] > 0)
        {
          tangential[side] =
            gradient(voxels[side], side == 0 ? -step : step, u);
          const double across = dot(tangential[side], n);
          for (unsigned int d = 0; d < 3; ++d)
            tangential[side][d] -= across * n[d];
        }

    // The link is slanted against the normal, so part of its drop is
    // tangential.
    const double face = slab.grid.face_area(axis);
    const double area = facet.area * face / area_unit;
    const double length =
      facet.is_reversed ? -slab.grid.spacing[axis] : slab.grid.spacing[axis];
    const double share = surface.microstructure.share(voxels[0], voxels[1]);
    const std::array<double, 2> to_interface = {share * length,
                                                (share - 1) * length};
    const double                crossing =
      through(facet, network, u) + network.links(axis)[facet.voxel] *
                                     (to_interface[0] * tangential[0][axis] -
                                      to_interface[1] * tangential[1][axis]);

    Entries entries      = {};
    entries[weight]      = area;
    const double scaled  = crossing / value_unit;
    entries[normal_flux] = scaled;
    for (unsigned int d = 0; d < 3; ++d)
      entries[normal + d] = area * n[d];
    for (const unsigned int side : {0, 1})
      if (beta[side] > 0)
        {
          const double slope =
            tangential[side][axis] - std::copysign(network.unit, length) *
                                       crossing / (face * beta[side]);
          entries[value + side] =
            area * (u[voxels[side]] + to_interface[side] * slope) / value_unit;
          const double factor = area * beta[side] / flux_unit;
          for (unsigned int d = 0; d < 3; ++d)
            entries[flux + 3 * side + d] =
              scaled * n[d] - factor * tangential[side][d];
        }
    return entries;
  }

  SurfacePoint SurfaceFlux::mean_of(Entries entries) const
  {
    for (unsigned int k = weight + 1; k < n_entries && entries[weight] > 0; ++k)
      entries[k] /= entries[weight];
    SurfacePoint point;
    point.weight      = area_unit * entries[weight];
    point.normal_flux = flux_unit * entries[normal_flux];
    point.normal = {entries[normal], entries[normal + 1], entries[normal + 2]};
    if (const double square = dot(point.normal, point.normal); square > 0)
      for (double &component : point.normal)
        component *= 1 / std::sqrt(square);
    for (const unsigned int side : {0, 1})
      {
        point.u[side] = value_unit * entries[value + side];
        for (unsigned int d = 0; d < 3; ++d)
          point.flux[side][d] = flux_unit * entries[flux + 3 * side + d];
      }
    return point;
  }

  void SurfaceFlux::estimate_error()
  {
    const bool        is_smooth = surface.microstructure.is_smooth();
    const Uncertainty known     = is_smooth ? of_smooth : of_staircase;
    const Vector3    &h         = slab.grid.spacing;
    const auto terms = surface.by_batches<double>([&](const std::size_t v,
                                                      double           &sum) {
      const MaterialPair &pair   = surface.pairs()[surface.vertices()[v].pair];
      const Entries      &mean   = means[v];
      const double normal_square = 1. * mean[normal_flux] * mean[normal_flux];
      double       jump          = 0;
      for (const unsigned int side : {0, 1})
        if (const double beta = network.laws.conductivity(pair[side]); beta > 0)
          jump += (side == 0 ? 1 : -1) *
                  (square_of(&mean[flux + 3 * side]) - 2 * normal_square) /
                  beta;

      // Normals that cancel in the mean show a feature that is not resolved.
      const double  coherence = std::sqrt(square_of(&mean[normal]));
      const Vector3 across    = {
           mean[normal] * h[0], mean[normal + 1] * h[1], mean[normal + 2] * h[2]};
      const double voxel =
        coherence > 0 ? std::sqrt(dot(across, across)) / coherence : h[0];
      const double shift =
        voxel * (known.place + (is_smooth ? 1 - coherence : 0));
      sum +=
        mean[weight] * (shift * std::abs(jump) +
                        known.area * network.laws.resistance(pair[0], pair[1]) *
                          normal_square);
    });
    uncertainty =
      area_unit * flux_unit * flux_unit *
      sum_over_ranks(std::accumulate(terms.begin(), terms.end(), 0.),
                     slab.communicator);
  }

  void SurfaceFlux::add_up(const VoxelField<double> &u)
  {
    std::vector<PairTotals> own(surface.pairs().size());
    for (const Surface::Facet &facet : surface.facets())
      {
        own[facet.pair].area += facet.area * slab.grid.face_area(facet.axis);
        own[facet.pair].total_flux += network.unit * through(facet, network, u);
      }
    for (std::size_t v = surface.first_owned_vertex();
         v < surface.vertices().size();
         ++v)
      {
        PairTotals &totals = own[surface.vertices()[v].pair];
        totals.gross_flux +=
          area(v) * flux_unit * std::abs(means[v][normal_flux]);
        for (const unsigned int side : {0, 1})
          if (const double size = flux_size(v, side); size > totals.peak[side])
            {
              totals.peak[side]       = size;
              totals.peak_point[side] = surface.position(surface.vertices()[v]);
            }
      }

    pair_totals.resize(own.size());
    const std::vector<PairTotals> all = concatenate(own, slab.communicator);
    for (std::size_t k = 0; k < all.size(); ++k)
      {
        PairTotals &totals = pair_totals[k % own.size()];
        totals.area += all[k].area;
        totals.total_flux += all[k].total_flux;
        totals.gross_flux += all[k].gross_flux;
        for (const unsigned int side : {0, 1})
          if (all[k].peak[side] > totals.peak[side])
            {
              totals.peak[side]       = all[k].peak[side];
              totals.peak_point[side] = all[k].peak_point[side];
            }
      }
  }
} // namespace Interflux::internal::Scans
