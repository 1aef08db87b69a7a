#include <interflux/internal/scans/probe.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal::Scans
{
  std::optional<PointValue> probe(const Network            &network,
                                  const LargeArray<double> &u,
                                  const Vector3            &point)
  {
    const Slab          &slab  = network.slab;
    const ImageGrid     &grid  = slab.grid;
    std::array<Index, 3> voxel = {};
    for (unsigned int d = 0; d < grid.dim; ++d)
      voxel[d] = std::clamp<Index>(
        std::floor((point[d] - grid.origin[d]) / grid.spacing[d]),
        0,
        grid.extent[d] - 1);

    std::vector<PointValue> found;
    const unsigned int      last = slab.split_axis;
    if (voxel[last] >= slab.begin[last] && voxel[last] < slab.end[last])
      {
        const Index i = slab.index(voxel);
        if (const double beta =
              network.laws.conductivity(network.microstructure.material(i));
            beta > 0)
          {
            PointValue &value = found.emplace_back(PointValue{u[i], {}});
            for (unsigned int d = 0; d < grid.dim; ++d)
              {
                // At a face of the image the inner link stands for both.
                const Index step    = slab.stride[d];
                double      sum     = 0;
                int         n_links = 0;
                for (const Index side : {-1, 0})
                  if (grid.periodic[d] ||
                      (voxel[d] + side >= 0 &&
                       voxel[d] + side + 1 < grid.extent[d]))
                    {
                      const Index from = i + side * step;
                      const bool  is_within =
                        network.microstructure.material(from) ==
                        network.microstructure.material(from + step);
                      sum +=
                        (is_within ? beta / grid.spacing[d] :
                                     network.unit * network.links(d)[from] /
                                       grid.face_area(d)) *
                        (u[from] - u[from + step]);
                      ++n_links;
                    }
                value.flux[d] = sum / std::max(n_links, 1);
                value.u -= value.flux[d] / beta *
                           (point[d] - grid.origin[d] -
                            (voxel[d] + 0.5) * grid.spacing[d]);
              }
          }
      }
    found = concatenate(found, slab.communicator);
    return found.empty() ? std::nullopt : std::optional(found[0]);
  }
} // namespace Interflux::internal::Scans
