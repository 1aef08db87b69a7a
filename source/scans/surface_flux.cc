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

    /// What a feature of one or two voxels adds to the uncertainty of its
    /// place, since the blur of one face reaches the other.
    constexpr double of_thin_feature = 0.1;

    /// Three passes spread a value over about a voxel and a half, which is the
    /// reach of the blur that made the interface.
    constexpr unsigned int n_smoothings = 3;

    double dot(const Vector3 &a, const Vector3 &b)
    {
      return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    /// The mean of |u|, or 1 if that is zero.
    double size_of(const Slab &slab, const LargeArray<double> &u)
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

  } // namespace

  SurfaceFlux::SurfaceFlux(const Surface            &surface,
                           const Network            &network,
                           const LargeArray<double> &u)
    : surface(surface)
    , network(network)
    , slab(surface.slab)
    , area_unit(slab.grid.face_area(0))
    , value_unit(size_of(slab, u))
    , flux_unit(value_unit * network.unit / area_unit)
  {
    for (unsigned int d = 0; d < slab.grid.dim; ++d)
      per_steps[d] = {0, 1 / slab.grid.spacing[d], 0.5 / slab.grid.spacing[d]};
    factors.resize(network.laws.n_materials());
    for (unsigned int m = 0; m < factors.size(); ++m)
      if (const double beta = network.laws.conductivity(m); beta > 0)
        {
          factors[m].flux = beta / flux_unit;
          for (unsigned int d = 0; d < slab.grid.dim; ++d)
            factors[m].slope[d] =
              network.unit / (slab.grid.face_area(d) * beta);
        }

    average([&](const Surface::Facet &facet) { return on_facet(facet, u); },
            means);
    if (surface.microstructure.is_smooth())
      {
        LargeArray<Entries> scratch;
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
                            LargeArray<Entries> &sums) const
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
      sums = LargeArray<Entries>(n_vertices + 1);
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
    for_vertices([share = 1.f / n](Entries &sum) {
      make_mean(sum);
      sum[weight] *= share;
    });
  }

  void SurfaceFlux::smooth(LargeArray<Entries> &scratch)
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
  [[gnu::always_inline]] inline Vector3 SurfaceFlux::gradient(
    const Index voxel, const Index inward, const LargeArray<double> &u) const
  {
    const Microstructure &voxels = surface.microstructure;
    const MaterialIndex   own    = voxels.material(voxel);
    const Index stand_in = inward * (voxels.material(voxel + inward) == own);
    const auto  slope    = [&](const unsigned int d) {
      const Index step   = slab.stride[d];
      const auto  is_own = [&](const Index at) -> Index {
        return voxels.material(at) == own;
      };
      const Index at =
        voxel + stand_in * (1 - (is_own(voxel - step) | is_own(voxel + step)));
      const Index before = is_own(at - step), after = is_own(at + step);
      return (u[at + after * step] - u[at - before * step]) *
             per_steps[d][before + after];
    };
    return {slope(0), slope(1), slope(2)};
  }

  [[gnu::flatten]] SurfaceFlux::Entries
  SurfaceFlux::on_facet(const Surface::Facet     &facet,
                        const LargeArray<double> &u) const
  {
    const unsigned int  axis           = facet.axis;
    const MaterialPair &pair           = surface.pairs()[facet.pair];
    const Index         sign           = 1 - 2 * facet.is_reversed,
                step                   = sign * slab.stride[axis],
                first                  = facet.voxel - facet.is_reversed * step;
    const std::array<Index, 2>  voxels = {first, first + step};
    const std::array<double, 2> beta   = {network.laws.conductivity(pair[0]),
                                          network.laws.conductivity(pair[1])};
    const Vector3 n = {facet.normal[0], facet.normal[1], facet.normal[2]};

    const auto along_interface = [&](const unsigned int side) {
      const Vector3 g = gradient(voxels[side], side == 0 ? -step : step, u);
      const double  across = dot(g, n);
      return Vector3{
        g[0] - across * n[0], g[1] - across * n[1], g[2] - across * n[2]};
    };
    const bool is_perfect = beta[0] > 0 && beta[1] > 0 &&
                            network.laws.resistance(pair[0], pair[1]) == 0;
    const unsigned int     better     = beta[1] > beta[0];
    std::array<Vector3, 2> tangential = {};
    if (beta[better] > 0)
      tangential[better] = along_interface(better);
    if (beta[1 - better] > 0)
      tangential[1 - better] =
        is_perfect ? tangential[better] : along_interface(1 - better);

    // The link is slanted against the normal, so part of its drop is
    // tangential.
    const double area = facet.area * slab.grid.spacing[0] * per_steps[axis][1];
    const double length = sign * slab.grid.spacing[axis];
    const double share  = surface.microstructure.share(voxels[0], voxels[1]);
    const std::array<double, 2> to_interface = {share * length,
                                                (share - 1) * length};
    const double                crossing =
      network.links(axis)[facet.voxel] *
      (u[voxels[0]] - u[voxels[1]] + to_interface[0] * tangential[0][axis] -
       to_interface[1] * tangential[1][axis]);

    Entries      entries   = {};
    const double per_value = 1 / value_unit, scaled = crossing * per_value;
    entries[weight]      = area;
    entries[normal_flux] = scaled;
    // The halo reaches two voxels before a facet but only one after it, so a
    // feature's upper face counts for both.
    const MaterialIndex *before = &surface.microstructure.material(facet.voxel);
    entries[thin]               = 2 * area *
                    ((*before != before[-slab.stride[axis]]) |
                     (*before != before[-2 * slab.stride[axis]]));
#pragma GCC unroll 3
    for (unsigned int d = 0; d < 3; ++d)
      entries[normal + d] = area * n[d];
#pragma GCC unroll 2
    for (unsigned int side = 0; side < 2; ++side)
      if (beta[side] > 0)
        {
          const double slope =
            tangential[side][axis] -
            sign * crossing * factors[pair[side]].slope[axis];
          entries[value + side] =
            area * (u[voxels[side]] + to_interface[side] * slope) * per_value;
          const double factor = area * factors[pair[side]].flux;
#pragma GCC unroll 3
          for (unsigned int d = 0; d < 3; ++d)
            entries[flux + 3 * side + d] =
              scaled * n[d] - factor * tangential[side][d];
        }
    return entries;
  }

  void SurfaceFlux::estimate_error()
  {
    const bool        is_smooth = surface.microstructure.is_smooth();
    const Uncertainty known     = is_smooth ? of_smooth : of_staircase;
    const Vector3    &h         = slab.grid.spacing;
    const auto        terms     = surface.by_batches(
      surface.first_owned_vertex(),
      surface.vertices().size(),
      0.,
      [&](const std::size_t v, double &sum) {
        const MaterialPair &pair = surface.pairs()[surface.vertices()[v].pair];
        const Entries      &mean = means[v];
        const double normal_square = 1. * mean[normal_flux] * mean[normal_flux];
        double       jump          = 0;
        for (const unsigned int side : {0, 1})
          if (const double beta = network.laws.conductivity(pair[side]);
              beta > 0)
            jump += (side == 0 ? 1 : -1) *
                    (square_of(&mean[flux + 3 * side]) - 2 * normal_square) /
                    beta;

        // Normals that cancel in the mean show a feature that is not resolved.
        const double  coherence = std::sqrt(square_of(&mean[normal]));
        const Vector3 across    = {mean[normal] * h[0],
                                   mean[normal + 1] * h[1],
                                   mean[normal + 2] * h[2]};
        const double  voxel =
          coherence > 0 ? std::sqrt(dot(across, across)) / coherence : h[0];
        const double shift =
          voxel *
          (known.place +
           (is_smooth ? 1 - coherence + of_thin_feature * mean[thin] : 0));
        sum += mean[weight] *
               (shift * std::abs(jump) +
                known.area * network.laws.resistance(pair[0], pair[1]) *
                  normal_square);
      });
    uncertainty =
      area_unit * flux_unit * flux_unit *
      sum_over_ranks(std::accumulate(terms.begin(), terms.end(), 0.),
                     slab.communicator);
  }

  void SurfaceFlux::add_up(const LargeArray<double> &u)
  {
    using Totals = std::vector<PairTotals>;
    const Totals zero(surface.pairs().size());
    const auto   add = [](const Totals &parts, Totals &sums) {
      for (std::size_t k = 0; k < parts.size(); ++k)
        {
          PairTotals &totals = sums[k % sums.size()];
          totals.area += parts[k].area;
          totals.total_flux += parts[k].total_flux;
          totals.gross_flux += parts[k].gross_flux;
          for (const unsigned int side : {0, 1})
            if (parts[k].peak[side] > totals.peak[side])
              {
                totals.peak[side]       = parts[k].peak[side];
                totals.peak_point[side] = parts[k].peak_point[side];
              }
        }
    };

    const Vector3 faces = {
      slab.grid.face_area(0), slab.grid.face_area(1), slab.grid.face_area(2)};
    const auto add_facet = [&](const std::size_t f, Totals &sums) {
      const Surface::Facet &facet = surface.facets()[f];
      sums[facet.pair].area += facet.area * faces[facet.axis];
      if (const float link = network.links(facet.axis)[facet.voxel]; link > 0)
        sums[facet.pair].total_flux +=
          (1 - 2 * facet.is_reversed) * network.unit * link *
          (u[facet.voxel] - u[facet.voxel + slab.stride[facet.axis]]);
    };
    // Until the end the peaks are squares, in the unit of the entries.
    const auto add_vertex = [&](const std::size_t v, Totals &sums) {
      PairTotals &totals = sums[surface.vertices()[v].pair];
      totals.gross_flux +=
        area(v) * flux_unit * std::abs(means[v][normal_flux]);
#pragma GCC unroll 2
      for (unsigned int side = 0; side < 2; ++side)
        if (const double square = square_of(&means[v][flux + 3 * side]);
            square > totals.peak[side])
          {
            totals.peak[side]       = square;
            totals.peak_point[side] = surface.position(surface.vertices()[v]);
          }
    };

    Totals own = pair_totals = zero;
    for (const Totals &part :
         surface.by_batches(0, surface.facets().size(), zero, add_facet))
      add(part, own);
    for (const Totals &part : surface.by_batches(surface.first_owned_vertex(),
                                                 surface.vertices().size(),
                                                 zero,
                                                 add_vertex))
      add(part, own);
    add(concatenate(own, slab.communicator), pair_totals);
    for (PairTotals &totals : pair_totals)
      for (double &peak : totals.peak)
        peak = flux_unit * std::sqrt(peak);
  }
} // namespace Interflux::internal::Scans
