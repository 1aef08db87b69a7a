#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/surface_totals.h>

#include <cmath>
#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// What a feature of one or two voxels adds to the uncertainty of its
    /// place, since the blur of one face reaches the other.
    constexpr float of_thin_feature = 0.1;

    /**
     * In voxels, how far a crevice may go on beyond its visible tip: on average
     * over many necks, and at a single one. Touching spheres of radius R show a
     * neck of radius √R. With these numbers the estimate for one such neck is
     * at least 0.6 of its error, for R from 6 to 20.
     */
    constexpr double mean_unseen_crevice = 0.5, most_unseen_crevice = 14;

    /// Over necks of all sizes and directions, twice the standard deviation of
    /// their errors is about this share of their worst cases.
    constexpr double two_deviations = 0.3;

    /// About the vertices at the tips round one neck, in 2D and in 3D.
    constexpr std::array<double, 2> vertices_per_neck = {10, 100};

    /// At this contrast, a crevice that is too thin to show passes about half
    /// of the flux.
    constexpr double halving_contrast = 100;

    /// The length of a voxel with some @p edges along a @p normal.
    float edge_along(const Float4 normal, const Float4 edges)
    {
      const float square = dot(normal, normal);
      return square > 0 ?
               std::sqrt(dot(normal * edges, normal * edges) / square) :
               edges[0];
    }

    /// How far the interface may be displaced, in voxels.
    float displacement(const SurfaceValues  &mean,
                       const Microstructure &microstructure)
    {
      // Normals that cancel in the mean show a feature that is not resolved.
      return microstructure.uncertainty().place +
             (microstructure.is_smooth() ?
                1 - std::sqrt(dot(mean.normal, mean.normal)) +
                  of_thin_feature * mean.thin_share() :
                0);
    }

    /// SurfaceValues::crevice_share() where the normals turn round, and zero on
    /// the flat sides of a crevice.
    float tip_share(const SurfaceValues &mean)
    {
      // The lengths of the mean normal on a rippled plane, and at a tip.
      constexpr float flat = 0.97, turning = 0.9;
      // A convex body has short chords at its rim too, but on much less of its
      // area than this.
      constexpr float least_of_crevice = 0.4;
      return mean.crevice_share() *
             std::min(mean.crevice_share() / least_of_crevice, 1.f) *
             std::clamp((flat - std::sqrt(dot(mean.normal, mean.normal))) /
                          (flat - turning),
                        0.f,
                        1.f);
    }

    /// A random number that is the same for two tips whose mean @p normal is,
    /// to two digits.
    std::size_t look_of(const Float4 normal)
    {
      // The multiplier is that of Fibonacci hashing, whose upper bits are well
      // mixed.
      std::uint64_t hash = 0;
      for (unsigned int d = 0; d < 3; ++d)
        hash = ((hash ^ hash >> 32) +
                static_cast<std::uint32_t>(100 * normal[d] + 200.5f)) *
               0x9e3779b97f4a7c15;
      return hash >> 48;
    }

    /// The terms of Hadamard's formula on one side of a vertex.
    struct Resistive
    {
      double  power       = 0;  ///< v·β⁻¹v.
      double  resistivity = 0;  ///< One over n·βn.
      Vector3 beta        = {}; ///< Zero in a void.
    };

    /// Those of a @p material whose conductivity varies or is a tensor, on its
    /// @p side.
    [[gnu::noinline]] Resistive resistive_at(const Network         &network,
                                             const Surface::Vertex &vertex,
                                             const MaterialIndex    material,
                                             const SurfaceValues   &mean,
                                             const unsigned int     side)
    {
      const Slab &slab = network.slab;
      Vector3     beta = network.conductivities.mean(material);
      const Index last =
        slab.index({vertex.corner(0), vertex.corner(1), vertex.corner(2)});
      for (unsigned int bits = 0; bits < 8 && network.conductivities.vary();
           ++bits)
        if (const Index i = last - (bits & 1) -
                            (bits >> 1 & 1) * slab.stride[1] -
                            (bits >> 2) * slab.stride[2];
            network.microstructure.material(i) == material)
          beta = network.conductivities.at(i);
      for (double &entry : beta)
        entry /= network.contacts.scale(material);

      double power = 0, along_normal = 0;
      for (unsigned int d = 0; d < 3; ++d)
        {
          power += 1. * mean.flux[side][d] * mean.flux[side][d] / beta[d];
          along_normal += beta[d] * mean.normal[d] * mean.normal[d];
        }
      return {power,
              along_normal > 0 ? square_of(mean.normal) / along_normal :
                                 1 / beta[0],
              beta};
    }

    /**
     * What takes the place of the @p whole jump of the power where a side has a
     * tensor. Hadamard's formula is ∇u₁·(β₁ - β₂)∇u₂. Its terms can cancel, but
     * the errors of the links along the axes do not, so they count by their
     * sizes. On a slanted interface the voxels are also as coarse as they look
     * in the coordinates that make either tensor, or their ratio, isotropic.
     */
    [[gnu::noinline]] double
    jump_between_tensors(const std::array<Resistive, 2> &terms,
                         const SurfaceValues            &mean,
                         const double                    whole,
                         const unsigned int              dim)
    {
      double  jump = 0, anisotropy = 1, fourth_powers = 0;
      Vector3 ratios = {};
      for (unsigned int d = 0; d < dim; ++d)
        ratios[d] =
          terms[1].beta[d] > 0 ? terms[0].beta[d] / terms[1].beta[d] : 0;
      for (const Vector3 &tensor : {terms[0].beta, terms[1].beta, ratios})
        if (const auto [least, most] =
              std::minmax_element(tensor.begin(), tensor.begin() + dim);
            *least > 0)
          anisotropy = std::max(anisotropy, *most / *least);
      for (unsigned int d = 0; d < dim; ++d)
        {
          const double first = terms[0].beta[d], second = terms[1].beta[d];
          if (first > 0 && second > 0)
            jump += std::abs((1 / first - 1 / second) * mean.flux[0][d] *
                             mean.flux[1][d]);
          fourth_powers += std::pow(mean.normal[d], 4);
        }
      const double square = square_of(mean.normal),
                   slant  = square > 0 ?
                              2 * (1 - fourth_powers / (square * square)) :
                              1;
      return std::max(jump, whole) * (1 + slant * (std::sqrt(anisotropy) - 1));
    }
  } // namespace

  PairTotals &PairTotals::operator+=(const PairTotals &later)
  {
    area += later.area;
    total_flux += later.total_flux;
    gross_flux += later.gross_flux;
    dissipation_error += later.dissipation_error;
    volume_error += later.volume_error;
    flux_error += later.flux_error;
    jump_error += later.jump_error;
    neck_bias += later.neck_bias;
    neck_sum += later.neck_sum;
    add_scaled(
      neck_sketch.size(), 1, later.neck_sketch.data(), neck_sketch.data());
    for (const unsigned int side : {0, 1})
      for (const PeakCandidates::Candidate &candidate :
           later.candidates[side].list)
        candidates[side].offer(candidate);
    return *this;
  }

  double PairTotals::neck_scatter() const
  {
    const double root_of_squares = std::accumulate(
      neck_sketch.begin(),
      neck_sketch.end(),
      0.,
      [](const double a, const double b) { return std::hypot(a, b); });

    // Of n equal necks, each has this share of the root, which is 1 / √n.
    const double share =
      root_of_squares < neck_sum ? root_of_squares / neck_sum : 1;
    return root_of_squares * std::max(share, two_deviations);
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
    const Surface &surface    = flux.surface;
    const Laws    &laws       = flux.network.laws;
    const float    area_error = surface.microstructure.uncertainty().area;
    const Vector3 &h          = surface.slab.grid.spacing;
    const Float4   edges      = {1, float(h[1] / h[0]), float(h[2] / h[0]), 0};

    // A run of one pair's vertices shares the laws, and has its sums in
    // registers.
    for (std::size_t v = 0; v < vertices.size();)
      {
        const std::uint16_t p           = vertices[v].pair;
        const MaterialPair &pair        = surface.pairs()[p];
        const auto          resistivity = [&](const unsigned int side) {
          return laws.conducts(pair[side]) ?
                            flux.network.contacts.scale(pair[side]) /
                     flux.network.conductivities.mean(pair[side])[0] :
                            0;
        };
        const std::array       resistivities = {resistivity(0), resistivity(1)};
        std::array<Vector3, 2> scalar_tensors = {};
        for (const unsigned int side : {0, 1})
          scalar_tensors[side].fill(
            resistivities[side] > 0 ? 1 / resistivities[side] : 0);
        const std::array is_scalar = {laws[pair[0]].is_scalar(),
                                      laws[pair[1]].is_scalar()};
        const double contact = area_error * laws.resistance(pair[0], pair[1]) *
                               flux.network.contacts.scale(pair[0]);
        PairTotals &totals = sums[p];
        double      gross = 0, error = 0, volume = 0, on_skin = 0, jump = 0,
               tips = 0;
        for (; v < vertices.size() && vertices[v].pair == p; ++v)
          {
            const SurfaceValues &mean = means[v], &early = rough[v];
            const double         through =
              1. * mean.area() * std::abs(mean.normal_flux());
            gross += through;
            std::array<Resistive, 2> terms;
#pragma GCC unroll 2
            for (unsigned int side = 0; side < 2; ++side)
              {
                if (const double square = square_of(mean.flux[side]);
                    square > totals.candidates[side].least_square())
                  totals.candidates[side].offer(
                    {static_cast<float>(std::sqrt(square)),
                     vertices[v].point,
                     mean.area_share() > 0.5f ?
                       std::optional(mean.normal_flux()) :
                       std::nullopt});
                terms[side] =
                  is_scalar[side] ?
                    Resistive{resistivities[side] * square_of(early.flux[side]),
                              resistivities[side],
                              scalar_tensors[side]} :
                    resistive_at(
                      flux.network, vertices[v], pair[side], early, side);
              }
            const double voxel = h[0] * edge_along(early.normal, edges),
                         shift =
                           voxel * displacement(early, surface.microstructure),
                         across =
                           1. * early.normal_flux() * early.normal_flux(),
                         contrast = terms[0].resistivity - terms[1].resistivity,
                         whole    = std::abs(terms[0].power - terms[1].power -
                                          2 * across * contrast),
                         jump_of_power =
                           is_scalar[0] && is_scalar[1] ?
                             whole :
                             jump_between_tensors(
                               terms, early, whole, surface.slab.grid.dim);
            error += early.area() * (shift * jump_of_power + contact * across);
            jump +=
              early.area() * across * (shift * std::abs(contrast) + contact);
            volume += early.area() * shift;
            on_skin += through * mean.area_share() *
                       (area_error + 1 - dot(early.normal, early.normal));
            if (mean.crevice_share() > 0)
              {
                const double at_tip =
                  early.area() * voxel * tip_share(mean) * jump_of_power;
                tips += at_tip;
                const std::size_t look =
                  look_of(mean.normal) % (2 * totals.neck_sketch.size());
                totals.neck_sketch[look / 2] +=
                  look % 2 == 0 ? at_tip : -at_tip;
              }
          }
        totals.gross_flux += gross;
        totals.dissipation_error += error;
        totals.volume_error += volume;
        totals.flux_error += on_skin;
        totals.jump_error += jump;
        totals.neck_bias += tips;
      }
  }

  std::vector<PairTotals> SurfaceTotals::by_pair() const
  {
    std::vector<PairTotals> result = sums;
    for (std::size_t p = 0; p < result.size(); ++p)
      {
        PairTotals  &totals = result[p];
        const double blocked =
          1 / (1 + halving_contrast * flux.ratio_of_conductivities(p));
        totals.neck_sum = blocked * most_unseen_crevice * totals.neck_bias;
        totals.neck_bias *= blocked * mean_unseen_crevice;
        for (double &entry : totals.neck_sketch)
          entry *=
            blocked * most_unseen_crevice *
            std::sqrt(vertices_per_neck.at(flux.surface.slab.grid.dim - 2)) *
            flux.area_unit * flux.flux_unit * flux.flux_unit;
        totals.area *= flux.area_unit;
        totals.volume_error *= flux.area_unit;
        for (double *sum : {&totals.gross_flux, &totals.flux_error})
          *sum *= flux.area_unit * flux.flux_unit;
        for (double *sum : {&totals.dissipation_error,
                            &totals.jump_error,
                            &totals.neck_bias,
                            &totals.neck_sum})
          *sum *= flux.area_unit * flux.flux_unit * flux.flux_unit;
      }
    return result;
  }
} // namespace Interflux::internal::Scans
