#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/link_remainder.h>
#include <interflux/internal/scans/loading.h>
#include <interflux/internal/scans/walls.h>

#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The conductance of a link from a @p voxel along an @p axis with the @p
    /// later conductivities, over the one that it has in the @p network.
    double link_ratio(const Network        &network,
                      const Conductivities &later,
                      const Index           voxel,
                      const unsigned int    axis)
    {
      const Microstructure &voxels = network.microstructure;
      const Index           next   = voxel + network.slab.stride[axis];
      if (voxels.material(voxel) == voxels.material(next))
        return later.along_link(voxel, axis) /
               network.conductivities.along_link(voxel, axis);

      const ImageGrid &grid       = network.slab.grid;
      const double     share      = voxels.share(voxel, next);
      const auto       resistance = [&](const Conductivities &beta) {
        return (share / beta.at(voxel, axis) +
                (1 - share) / beta.at(next, axis)) *
               grid.spacing[axis] * network.unit / grid.face_area(axis);
      };
      const double whole =
        1 / (network.links(axis)[voxel] * network.contacts.scale_at(voxel));
      return whole / (std::max(whole - resistance(network.conductivities), 0.) +
                      resistance(later));
    }
  } // namespace

  double link_remainder(const Network            &network,
                        const Loads              &loads,
                        const LargeArray<double> &about,
                        const LargeArray<double> &there,
                        const LinkCoefficients   &later)
  {
    const Slab         &slab     = network.slab;
    const ContactLinks &contacts = network.contacts;

    // The term of a link along an axis from a voxel to a boundary. A share of
    // its resistance lies in the voxel.
    const auto to_boundary = [&](const Index        i,
                                 const unsigned int axis,
                                 const double       flux,
                                 const double       share) {
      const double ratio =
        1 / (1 + share * (network.conductivities.at(i, axis) /
                            later.conductivities.at(i, axis) -
                          1));
      return contacts.scale_at(i) * (there[i] - about[i]) * (ratio - 1) * flux;
    };
    const auto at_faces = [&] {
      double sum = 0;
      for (unsigned int face = 0; face < 2 * slab.grid.dim; ++face)
        for_conductors_at(network, face, [&](const Index i, const auto &voxel) {
          if (const double link =
                network.boundary_link(i, face) * contacts.scale_at(i);
              link > 0)
            sum += to_boundary(
              i,
              face / 2,
              link * (there[i] - loads.conditions[face].data(site_on_face(
                                   network.microstructure, voxel, face))),
              link / network.to_face(i, face));
        });
      return sum;
    };

    std::vector<double> sums(slab.n_rows());
    const auto          add_row = [&](const Row &row) {
      double &sum = sums[row.number];
      if (network.laws.has_contact_of_u)
        contacts.for_links(row, [&](const ContactLink &link) {
          sum += (contacts.scaled_drop(link, there) -
                  contacts.scaled_drop(link, about)) *
                 (later.contacts.flux(
                    *later.contacts.find(link.voxel, link.axis), there) *
                    (later.unit / network.unit) -
                  contacts.flux(link, there));
        });

      if (!network.laws.has_conductivity_of_u)
        return;

      sum += row.number == 0 ? at_faces() : 0;
      for_walls(network,
                row,
                loads,
                Walls::without_laws,
                [&](const Wall &wall, const unsigned int boundary) {
                  const WallTerm term(
                    network, wall, loads.conditions[boundary]);
                  sum += to_boundary(wall.voxel,
                                     wall.axis,
                                     term.flux(there[wall.voxel]),
                                     1 - term.area_share);
                });

      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        for (Index x = 0; x < slab.grid.extent[0]; ++x)
          {
            const Index i = row.start + x, next = i + slab.stride[d];
            if (network.links(d)[i] == 0 ||
                (!slab.grid.periodic[d] &&
                 std::array{x, row.y, row.z}[d] + 1 == slab.grid.extent[d]) ||
                network.laws.contact(network.microstructure.material(i),
                                     network.microstructure.material(next)) !=
                  nullptr)
              continue;

            const double scale = contacts.scale_at(i),
                         drop  = there[i] - there[next];
            sum += scale * (drop - about[i] + about[next]) *
                   (link_ratio(network, later.conductivities, i, d) - 1) *
                   network.links(d)[i] * scale * drop;
          }
    };
    collectively(slab.communicator, [&] { slab.for_rows(add_row); });
    return sum_over_ranks(std::accumulate(sums.begin(), sums.end(), 0.),
                          slab.communicator);
  }
} // namespace Interflux::internal::Scans
