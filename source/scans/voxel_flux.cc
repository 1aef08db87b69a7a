#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/voxel_flux.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The links to a voxel's two neighbours along an axis. The voxel's flux
    /// along that axis is the mean of theirs.
    struct LinkPair
    {
      const float  *g;
      const double *bulk; ///< The conductivity of each voxel.
      Index         before, after, step;
      /// From a conductivity, and from a conductance, to half of v for a unit
      /// of the drop.
      double of_bulk, of_link;
    };

    /// flux_in_voxel() on vectors, for a plain network.
    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    mean_fluxes(const Index                   n,
                const std::array<LinkPair, 3> axes,
                const double                 *u,
                const MaterialIndex          *m,
                Vector3                      *fluxes)
    {
      const auto mean = [&](const LinkPair &axis, const Index i) {
        const auto half = [&](const Index at) {
          const auto is_within =
            static_cast<double>(m[at] == m[at + axis.step]);
          return (is_within * axis.of_bulk * axis.bulk[i] +
                  (1 - is_within) * axis.of_link * axis.g[at]) *
                 (u[at] - u[at + axis.step]);
        };
        return half(i + axis.before) + half(i + axis.after);
      };
      double *const out = fluxes->data();
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        {
          out[3 * i]     = mean(axes[0], i);
          out[3 * i + 1] = mean(axes[1], i);
          out[3 * i + 2] = mean(axes[2], i);
        }
    }
  } // namespace

  Vector3 flux_in_voxel(const Network              &network,
                        const LargeArray<double>   &u,
                        const std::array<Index, 3> &voxel)
  {
    const ImageGrid      &grid   = network.slab.grid;
    const Microstructure &voxels = network.microstructure;
    const Index           i      = network.slab.index(voxel);
    Vector3               flux   = {};
    for (unsigned int d = 0; d < grid.dim && network.conducts(i); ++d)
      {
        const Index step    = network.slab.stride[d];
        int         n_links = 0;
        for (const Index sign : {-1, 1})
          if (const MaterialIndex other = voxels.material(i + sign * step);
              !network.laws[other].skin &&
              (grid.periodic[d] ||
               (voxel[d] + sign >= 0 && voxel[d] + sign < grid.extent[d])))
            {
              const Index from = sign < 0 ? i - step : i;
              flux[d] += other == voxels.material(i) ?
                           network.conductivities.along_link(from, d) /
                             grid.spacing[d] * (u[from] - u[from + step]) :
                           network.unit * network.flux_along(from, d, u) /
                             grid.face_area(d);
              ++n_links;
            }
        flux[d] /= std::max(n_links, 1);
      }
    return flux;
  }

  const std::vector<Vector3> &fluxes_in_row(const Network            &network,
                                            const LargeArray<double> &u,
                                            const Row                &row)
  {
    const ImageGrid                  &grid = network.slab.grid;
    const Index                       n    = grid.extent[0];
    thread_local std::vector<Vector3> fluxes;
    fluxes.resize(n);
    if (network.is_plain)
      {
        const MaterialIndex *const m =
          &network.microstructure.material(row.start);
        thread_local std::vector<double> bulk;
        bulk.resize(3 * n);
        const bool is_isotropic = network.laws.is_scalar();
        for (unsigned int d = 0; d < (is_isotropic ? 1 : 3); ++d)
          std::transform(m, m + n, &bulk[d * n], [&](const MaterialIndex own) {
            return network.conductivities.mean(own)[d];
          });
        const std::array<Index, 3> voxel = {-1, row.y, row.z};
        std::array<LinkPair, 3>    axes;
        for (unsigned int d = 0; d < 3; ++d)
          {
            const Index step     = network.slab.stride[d],
                        last     = grid.extent[d] - 1;
            const bool has_faces = !grid.periodic[d] && last > 0;
            axes[d]              = {&network.links(d)[row.start],
                                    &bulk[is_isotropic ? 0 : d * n],
                       has_faces && voxel[d] == 0 ? 0 : -step,
                       has_faces && voxel[d] == last ? -step : 0,
                                    step,
                                    0.5 / grid.spacing[d],
                                    0.5 * network.unit / grid.face_area(d)};
          }
        mean_fluxes(n, axes, &u[row.start], m, fluxes.data());
      }
    // Whole vectors are faster, so the ends of a plain row are corrected
    // afterwards.
    for (Index x = 0; x < n;
         x += network.is_plain ? std::max<Index>(n - 1, 1) : 1)
      fluxes[x] = flux_in_voxel(network, u, {x, row.y, row.z});
    return fluxes;
  }
} // namespace Interflux::internal::Scans
