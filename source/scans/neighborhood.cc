#include <interflux/internal/base/dense.h>
#include <interflux/internal/scans/neighborhood.h>

#include <deal.II/base/exceptions.h>

namespace Interflux::internal::Scans
{
  Neighborhood::Neighborhood(const Network   &network,
                             const ScanField &field,
                             const Vector3   &place)
    : dim(network.slab.grid.dim)
    , numbers(width * width * width, -1)
  {
    const Slab           &slab           = network.slab;
    const Microstructure &microstructure = network.microstructure;

    // Along each axis, the owned layers that stand at each step from the point.
    struct Layer
    {
      Index  number;
      double offset, rise;
    };
    std::array<std::vector<Layer>, 3> layers = {
      {{}, {}, std::vector<Layer>(dim == 2 ? 1 : 0)}};
    for (unsigned int d = 0; d < dim; ++d)
      {
        fraction[d] = place[d] - std::floor(place[d]);
        for (Index step = -reach; step <= reach; ++step)
          {
            const auto   extent = static_cast<double>(slab.grid.extent[d]);
            const double position =
                           std::floor(place[d]) + static_cast<double>(step),
                         periods = slab.grid.periodic[d] ?
                                     std::floor(position / extent) :
                                     0;
            if (const auto number =
                  static_cast<Index>(position - periods * extent);
                number >= slab.begin[d] && number < slab.end[d])
              layers[d].push_back(
                {number, position + 0.5 - place[d], periods * field.rise[d]});
          }
      }

    for (const Layer &z : layers[2])
      for (const Layer &y : layers[1])
        for (const Layer &x : layers[0])
          if (const Vector3 offset = {x.offset, y.offset, z.offset};
              internal::dot(offset, offset) <= (radius + 1) * (radius + 1))
            {
              const Index i = slab.index({x.number, y.number, z.number});
              const MaterialIndex m = microstructure.material(i);
              voxels.push_back({offset,
                                field.u[i] + x.rise + y.rise + z.rise,
                                network.conductivities.at(i),
                                microstructure.is_smooth() ?
                                  microstructure.level_set(i, m) :
                                  1,
                                m});
            }
    if (slab.n_ranks > 1)
      voxels = concatenate(voxels, slab.communicator);
    for (std::size_t k = 0; k < voxels.size(); ++k)
      numbers[cell_of(voxels[k].offset)] = k;
  }

  Index Neighborhood::cell_of(const Vector3 &offset) const
  {
    Index cell = 0;
    for (unsigned int d = dim; d-- > 0;)
      {
        const double step = offset[d] + fraction[d] + reach;
        if (!(step >= 0 && step < width))
          return -1;
        cell = cell * width + static_cast<Index>(step);
      }
    return cell;
  }

  const Neighborhood::Voxel *Neighborhood::at(const Vector3 &offset) const
  {
    const Index cell = cell_of(offset);
    return cell < 0 || numbers[cell] < 0 ? nullptr : &voxels[numbers[cell]];
  }

  Neighborhood::Body Neighborhood::body_of(const MaterialIndex material) const
  {
    const auto order = [&](const Voxel &voxel) {
      return std::tuple(voxel.material != material,
                        internal::dot(voxel.offset, voxel.offset),
                        voxel.offset);
    };
    const auto nearest = std::min_element(
      voxels.begin(), voxels.end(), [&](const Voxel &a, const Voxel &b) {
        return order(a) < order(b);
      });
    Assert(nearest->material == material, dealii::ExcInternalError());

    Body              body = {{*nearest}, {}};
    std::vector<bool> is_taken(voxels.size());
    is_taken[nearest - voxels.begin()] = true;
    for (std::size_t k = 0; k < body.voxels.size(); ++k)
      for (unsigned int face = 0; face < 2 * dim; ++face)
        {
          const unsigned int d       = face / 2;
          Vector3            outward = {}, offset = body.voxels[k].offset;
          offset[d] += outward[d] = face % 2 == 0 ? -1 : 1;
          const Voxel *const next = at(offset);
          if (next == nullptr || is_taken[next - voxels.data()])
            continue;
          if (next->material != material)
            {
              offset[d] -= outward[d] * next->margin /
                           (next->margin + body.voxels[k].margin);
              body.borders.push_back({offset, outward});
            }
          else if (internal::dot(offset, offset) < radius * radius)
            {
              is_taken[next - voxels.data()] = true;
              body.voxels.push_back(*next);
            }
        }
    return body;
  }
} // namespace Interflux::internal::Scans
