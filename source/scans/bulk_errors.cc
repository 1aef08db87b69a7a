#include <interflux/internal/scans/bulk_errors.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The first and the third term of BulkErrors::dissipation in the voxel @p
    /// i.
    double curvature_error(const Network            &network,
                           const LargeArray<double> &u,
                           const Vector3            &shapes,
                           const Index               i)
    {
      const Conductivities &beta  = network.conductivities;
      const MaterialIndex  *m     = &network.microstructure.material(i);
      double                error = 0, dissipation = 0, roughness = 0;
      for (unsigned int d = 0; d < network.slab.grid.dim; ++d)
        if (const Index step = network.slab.stride[d];
            m[-step] == *m && m[step] == *m)
          {
            const double before   = u[i - step] - u[i],
                         after    = u[i] - u[i + step],
                         entering = beta.along_link(i - step, d) * before,
                         leaving  = beta.along_link(i, d) * after,
                         own      = beta.at(i, d);
            error += shapes[d] * (leaving - entering) * (leaving - entering) /
                     (12 * own);
            if (!beta.vary())
              continue;
            // Where a good conductor ends, its blocked links leave it little
            // dissipation of its own. So the curvature counts against less than
            // its conductivity.
            const double sides = beta.at(i - step, d) + beta.at(i + step, d),
                         least = std::min(
                           {own, beta.at(i - step, d), beta.at(i + step, d)});
            dissipation +=
              shapes[d] * (entering * entering + leaving * leaving) / (2 * own);
            roughness = std::max(roughness,
                                 std::abs(sides - 2 * own) /
                                   (sides + 2 * std::sqrt(own * least)));
          }
      return error + roughness * dissipation;
    }
  } // namespace

  BulkErrors find_bulk_errors(const Network &network, const ScanField &field)
  {
    const ImageGrid   &grid = network.slab.grid;
    const unsigned int n    = network.laws.n_materials();
    // Without loads or a varying conductivity, only the interfaces bend u, and
    // their own error is far larger.
    if (field.loads.sources.empty() && !network.conductivities.vary())
      return {0, std::vector<double>(n)};

    Vector3 shapes = {};
    for (unsigned int d = 0; d < grid.dim; ++d)
      shapes[d] = grid.face_area(d) / grid.spacing[d];
    std::vector<double> sums =
      network.slab.sum_rows(n + 1, [&](const Row &row, double *own) {
        const std::uint8_t *const conducts = &network.conducts(row.start);
        for_selected(
          grid.extent[0],
          [=](const Index x) { return conducts[x] != 0; },
          [&](const Index x) {
            const Index         i     = row.start + x;
            const MaterialIndex m     = network.microstructure.material(i);
            const double        scale = network.contacts.scale(m);
            own[n] += scale * curvature_error(network, field.u, shapes, i);
            if (field.loads.is_passive(m) &&
                network.laws[m].reaction.is_zero() && field.storing.empty())
              return;
            const Site   site   = {grid.center({x, row.y, row.z}), i, m};
            const double source = field.loads.source_at(site, field.u[i]),
                         reaction =
                           grid.voxel_volume() * network.laws[m].reaction(site),
                         net =
                           grid.voxel_volume() *
                             (source -
                              (field.storing.empty() ? 0 : field.storing[i])) -
                           reaction * field.u[i];
            double weakest = INFINITY;
            for (unsigned int d = 0; d < grid.dim; ++d)
              weakest =
                std::min(weakest, shapes[d] * network.conductivities.at(i, d));
            own[m] += std::abs(net);
            // A layer of 1/λ voxels consumes λ/2 times what the voxel does.
            const double lambda = std::max(std::sqrt(reaction / weakest), 1.),
                         most   = reaction == 0 ?
                                    INFINITY :
                                    std::abs(net) *
                                    std::max(field.tied_values[1] -
                                               field.tied_values[0],
                                             std::abs(field.u[i])) /
                                    2;
            own[n] +=
              scale * lambda * std::min(net * net / (4 * weakest), most);
          });
      });
    return {sums[n], {sums.begin(), sums.end() - 1}};
  }
} // namespace Interflux::internal::Scans
