#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/surface_flux.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace Interflux::internal::Scans
{
  namespace
  {
    INTERFLUX_VECTORIZED double sum_of_sizes(const Index n, const double *u)
    {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index i = 0; i < n; ++i)
        sum += std::abs(u[i]);
      return sum;
    }

    /// The mean of |u|, or 1 if that is zero.
    double size_of(const Slab &slab, const LargeArray<double> &u)
    {
      const double sum = slab.sum_rows<1>([&](const Row &row) {
        return std::array{sum_of_sizes(slab.grid.extent[0], &u[row.start])};
      })[0];
      return sum > 0 ? sum / slab.grid.n_voxels() : 1;
    }
  } // namespace

  SurfaceFlux::SurfaceFlux(const Surface            &surface,
                           const Network            &network,
                           const LargeArray<double> &u,
                           const Loads *const        loads)
    : surface(surface)
    , network(network)
    , u(u)
    , area_unit(surface.slab.grid.face_area(0))
    , value_unit(size_of(surface.slab, u))
    , flux_unit(value_unit * network.unit / area_unit)
    , is_smooth(surface.microstructure.is_smooth())
    , stride(surface.slab.stride)
    , per_value(1 / value_unit)
  {
    const ImageGrid &grid = surface.slab.grid;
    const double     h    = grid.spacing[0];
    for (unsigned int d = 0; d < 3; ++d)
      edges[d] = grid.spacing[d] / h;
    for (unsigned int d = 0; d < grid.dim; ++d)
      per_steps[d] = {0,
                      per_value * h / grid.spacing[d],
                      per_value * h / grid.spacing[d] / 2};

    for (const MaterialPair &pair : surface.pairs())
      {
        const Laws &laws    = network.laws;
        const auto  mean_of = [&](const MaterialIndex m) {
          const Vector3 &mean = network.conductivities.mean(m);
          return laws[m].is_scalar() ? mean[0] :
                                        (mean[0] + mean[1] + mean[2]) / 3;
        };
        const std::array beta = {mean_of(pair[0]), mean_of(pair[1])};
        PairLaw         &law  = pair_laws.emplace_back();
        law.has_links         = beta[0] > 0 && beta[1] > 0;
        law.is_perfect        = law.has_links &&
                         laws.resistance(pair[0], pair[1]) == 0 &&
                         laws.contact(pair[0], pair[1]) == nullptr;
        law.poorer = pair[beta[1] < beta[0] ? 1 : 0];
        if (laws[law.poorer].skin && beta[0] + beta[1] > 0)
          law.skin = &loads->conditions[first_skin + law.poorer];
        law.is_plain = laws[pair[0]].is_scalar() && laws[pair[1]].is_scalar() &&
                       law.skin == nullptr && network.contacts.empty();
        // Along a skin that is held at one value, u has no gradient.
        const bool is_level = law.skin != nullptr &&
                              law.skin->kind == Condition::value &&
                              !law.skin->data.function;
        for (const unsigned int side : {0, 1})
          if (beta[side] > 0)
            {
              law.has_gradient[side] =
                !is_level &&
                (!law.is_perfect || (side == 1) == (beta[1] > beta[0]));
              law.conductivity[side] =
                beta[side] * area_unit / (h * network.unit);
              for (unsigned int d = 0; d < grid.dim; ++d)
                law.slope[side][d] = std::min<double>(
                  network.unit * h / (grid.face_area(d) * beta[side]),
                  std::numeric_limits<float>::max());
            }
      }
  }

  /// From the neighbours in the voxel's own material. Along an axis on which it
  /// has none, the voxel one step @p inward stands in for it. The component
  /// along the axis @p skipped is zero.
  [[gnu::always_inline]] inline Float4 SurfaceFlux::gradient(
    const Index voxel, const Index inward, const unsigned int skipped) const
  {
    const MaterialIndex *const m      = &surface.microstructure.material(voxel);
    const double *const        values = &u[voxel];
    const auto                 slope  = [&](const unsigned int d) -> float {
      if (d == skipped)
        return 0;
      const Index step = stride[d];
      Index       at = 0, before = m[-step] == *m, after = m[step] == *m;
      if (__builtin_expect(before + after == 0, false) && m[inward] == *m)
        {
          at     = inward;
          before = m[at - step] == *m;
          after  = m[at + step] == *m;
        }
      return (values[at + (step & -after)] - values[at - (step & -before)]) *
             per_steps[d][before + after];
    };
    return Float4{slope(0), slope(1), slope(2), 0};
  }

  [[gnu::always_inline]] inline std::array<Index, 3>
  SurfaceFlux::sides_of(const Surface::Facet &facet) const
  {
    const Index step = stride[facet.axis],
                back = step & -Index(facet.is_reversed);
    return {facet.voxel + back, facet.voxel + step - back, step - 2 * back};
  }

  [[gnu::always_inline]] inline void
  SurfaceFlux::find_tangential(const Surface::Facet &facet,
                               Float4               *tangential) const
  {
    const PairLaw             &law   = pair_laws[facet.pair];
    const std::array<Index, 3> sides = sides_of(facet);
    tangential[0] = tangential[1] = Float4{};
#pragma GCC unroll 2
    for (unsigned int side = 0; side < 2; ++side)
      if (law.has_gradient[side])
        {
          const Index inward = side == 0 ? -sides[2] : sides[2];
          if (is_smooth)
            {
              const Float4 g   = gradient(sides[side], inward, 3);
              tangential[side] = g - dot(g, facet.normal) * facet.normal;
            }
          else
            tangential[side] = gradient(sides[side], inward, facet.axis);
          if (law.is_perfect)
            tangential[1 - side] = tangential[side];
        }
  }

  [[gnu::always_inline]] inline Float4
  SurfaceFlux::thin_areas(const Surface::Facet &facet) const
  {
    // The halo reaches two voxels before a facet but only one after it, so a
    // feature's upper face counts for both.
    const MaterialIndex *before = &surface.microstructure.material(facet.voxel);
    const Index          step   = stride[facet.axis];
    const int            n_thin =
      2 * ((*before != before[-step]) | (*before != before[-2 * step]));
    return facet.area *
           Float4{0,
                  static_cast<float>(n_thin),
                  static_cast<float>(
                    n_thin * (*before == pair_laws[facet.pair].poorer))};
  }

  [[gnu::always_inline]] inline SurfaceValues
  SurfaceFlux::on_facet(const Surface::Facet &facet,
                        const Float4         *tangential) const
  {
    const unsigned int         axis   = facet.axis;
    const PairLaw             &law    = pair_laws[facet.pair];
    const std::array<Index, 3> voxels = sides_of(facet);
    const int                  sign   = 1 - 2 * facet.is_reversed;
    const Float4               n      = facet.normal;
    // The link is slanted against the normal, so part of its drop is
    // tangential.
    const float                length = static_cast<float>(sign) * edges[axis];
    const std::array<float, 2> to_interface = {facet.share * length,
                                               (facet.share - 1) * length};
    const float                crossing =
      !law.has_links ?
                       0 :
                       network.links(axis)[facet.voxel] *
          (static_cast<float>((u[voxels[0]] - u[voxels[1]]) * per_value) +
           to_interface[0] * tangential[0][axis] -
           to_interface[1] * tangential[1][axis]);

    SurfaceValues values = {facet.area * (n + Float4{0, 0, 0, 1}),
                            {},
                            Float4{crossing} + thin_areas(facet)};
#pragma GCC unroll 2
    for (unsigned int side = 0; side < 2; ++side)
      if (law.conductivity[side] > 0)
        {
          const float slope =
            tangential[side][axis] -
            static_cast<float>(sign) * crossing * law.slope[side][axis];
          const float value = static_cast<float>(u[voxels[side]] * per_value) +
                              to_interface[side] * slope;
          values.flux[side] =
            crossing * n +
            facet.area * (Float4{0, 0, 0, value} -
                          law.conductivity[side] * tangential[side]);
        }
    return values;
  }

  SurfaceFlux::FacetFlux
  SurfaceFlux::through_wall(const Surface::Facet &facet) const
  {
    const std::array<Index, 3> sides    = sides_of(facet);
    const int                  step     = 1 - 2 * facet.is_reversed;
    const bool                 is_first = network.conducts(sides[0]) != 0;
    const Wall                 wall =
      is_first ?
                        Wall{sides[0], facet.axis, step, {facet.share, facet.normal}} :
                        Wall{sides[1], facet.axis, -step, {1 - facet.share, -facet.normal}};
    const WallTerm term(
      network, wall, *pair_laws[facet.pair].skin, u[wall.voxel], value_unit);
    return {(is_first ? 1 : -1) * term.flux(u[wall.voxel]),
            {term.link, term.link},
            term.area_share,
            {term.lost, term.lost}};
  }

  SurfaceFlux::FacetFlux
  SurfaceFlux::through_link(const Surface::Facet &facet) const
  {
    const double sign = 1 - 2 * facet.is_reversed,
                 face = surface.slab.grid.face_area(facet.axis) / network.unit;
    if (const ContactLink *link =
          network.contacts.find(facet.voxel, facet.axis))
      return {
        sign * network.contacts.flux(*link, u),
        {link->slopes[facet.is_reversed], link->slopes[!facet.is_reversed]},
        link->law_share,
        {face * link->lost[facet.is_reversed],
         face * link->lost[!facet.is_reversed]}};

    const double slope = network.links(facet.axis)[facet.voxel] *
                         network.contacts.scale_at(facet.voxel);
    return {sign * network.flux_along(facet.voxel, facet.axis, u),
            {slope, slope}};
  }

  /**
   * With a tensor β, the gradient on one side is G - n v_n / (n·βn). Here G is
   * the tangential gradient with that normal part which leaves no normal flux.
   */
  [[gnu::noinline]] SurfaceValues
  SurfaceFlux::on_general_facet(const Surface::Facet &facet,
                                const Float4         *tangential) const
  {
    const unsigned int         axis   = facet.axis;
    const std::array<Index, 3> voxels = sides_of(facet);
    const auto   sign = static_cast<float>(1 - 2 * facet.is_reversed);
    const Float4 n    = facet.normal;
    const std::array<float, 2> to_interface = {
      facet.share * sign * edges[axis], (facet.share - 1) * sign * edges[axis]};
    const double scale =
      area_unit / (surface.slab.grid.spacing[0] * network.unit);

    Float4 beta[2] = {}, unforced[2] = {};
    for (unsigned int side = 0; side < 2; ++side)
      if (network.conducts(voxels[side]))
        {
          for (unsigned int d = 0; d < 3; ++d)
            beta[side][d] =
              std::max(static_cast<float>(
                         scale * network.conductivities.at(voxels[side], d)),
                       std::numeric_limits<float>::min());
          unforced[side] =
            tangential[side] - n * (dot(n, beta[side] * tangential[side]) /
                                    dot(n, beta[side] * n));
        }

    const FacetFlux through  = pair_laws[facet.pair].skin != nullptr ?
                                 through_wall(facet) :
                                 through_link(facet);
    const auto      crossing = static_cast<float>(
      through.flux * per_value +
      through.slopes[0] * to_interface[0] * unforced[0][axis] -
      through.slopes[1] * to_interface[1] * unforced[1][axis]);

    SurfaceValues values = {
      facet.area * (n + Float4{0, 0, 0, 1}),
      {},
      Float4{
        crossing, 0, 0, facet.area * static_cast<float>(through.area_share)} +
        thin_areas(facet)};
    for (unsigned int side = 0; side < 2; ++side)
      if (network.conducts(voxels[side]))
        {
          const float slope = unforced[side][axis] -
                              sign * crossing * edges[axis] / beta[side][axis];
          const float value =
            static_cast<float>(u[voxels[side]] * per_value) +
            to_interface[side] * slope -
            (side == 0 ? 1.f : -1.f) * crossing / facet.area *
              static_cast<float>(through.lost[side] * network.unit / area_unit);
          values.flux[side] =
            crossing * (beta[side] * n / dot(n, beta[side] * n)) +
            facet.area * (Float4{0, 0, 0, value} - beta[side] * unforced[side]);
        }
    return values;
  }

  [[gnu::flatten]] INTERFLUX_VECTORIZED void
  SurfaceFlux::integrate(const std::vector<Surface::Facet>    &facets,
                         const std::array<SurfaceValues *, 2> &sums) const
  {
    // Short loops let the processor work on several facets at once, and a
    // batch's memory arrives while the one before it is computed.
    constexpr std::size_t batch    = 32;
    const Index           across   = stride[surface.slab.split_axis];
    const bool            has_four = surface.vertices_per_facet() == 4;
    const std::array<SurfaceValues *, 2> planes = sums;
    for (std::size_t first = 0; first < facets.size(); first += batch)
      {
        const std::size_t count = std::min(batch, facets.size() - first);
        const Surface::Facet *const own = &facets[first];
        Float4                      tangential[batch][2];
        for (std::size_t f = 0; f < count; ++f)
          {
            const Surface::Facet &ahead =
              facets[std::min(first + f + 2 * batch, facets.size() - 1)];
#pragma GCC unroll 3
            for (const Index shift : {-across, Index(0), across})
              __builtin_prefetch(&u[ahead.voxel + shift + stride[1]]);
#pragma GCC unroll 4
            for (unsigned int v = 0; v < 4; ++v)
              if (v < 2 || has_four)
                __builtin_prefetch(&ahead.at_vertex(v, planes));
            find_tangential(own[f], tangential[f]);
          }
        for (std::size_t f = 0; f < count; ++f)
          own[f].add_to_vertices(pair_laws[own[f].pair].is_plain ?
                                   on_facet(own[f], tangential[f]) :
                                   on_general_facet(own[f], tangential[f]),
                                 has_four,
                                 planes);
      }
  }
} // namespace Interflux::internal::Scans
