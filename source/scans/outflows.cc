#include <interflux/internal/scans/outflows.h>
#include <interflux/internal/scans/walls.h>

#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Adds up the Outflows of one solution, in Network::unit. The sums are the
    /// net fluxes, the gross ones, the balance and the change of the
    /// dissipation.
    struct OutflowSums
    {
      std::size_t size() const
      {
        return 2 * n + 2;
      }

      void
      add(const unsigned int boundary, const double flux, double *sums) const
      {
        sums[boundary] += flux;
        sums[n + boundary] += std::abs(flux);
      }

      double u_at(const Index voxel) const
      {
        return (unknowns[voxel] + offset) / network.contacts.scale_at(voxel);
      }

      void add_face(const unsigned int face, double *sums) const
      {
        const Slab      &slab      = network.slab;
        const Condition &condition = loads.conditions[face];
        for_conductors_at(network, face, [&](const Index i, const auto &voxel) {
          const double linked =
            network.boundary_link(i, face) *
            (unknowns[i] - unknowns[i + slab.outward(face)]);
          sums[2 * n] -= linked;
          if (condition.kind != Condition::flux)
            add(face, linked, sums);
          else if (!condition.law)
            add(face,
                slab.grid.face_area(face / 2) / network.unit *
                  condition.data(
                    site_on_face(network.microstructure, voxel, face)),
                sums);
          else if (with_laws)
            add(face,
                law_point_on_face(condition.law, network, voxel, face)
                  .tangent(u_at(i), terms.tangents->scale)
                  .flux,
                sums);
        });
      }

      void add_grounds(const Row &row, double *sums) const
      {
        const ImageGrid &grid = network.slab.grid;
        const Index      end  = row.start + grid.extent[0];
        if (!problem.load.empty())
          sums[2 * n] +=
            std::accumulate(&problem.load[row.start], &problem.load[end], 0.);

        double flow = 0, dissipation = 0;
        for (Index i = row.start; i < end && !network.ground.empty(); ++i)
          {
            const double drop =
              unknowns[i] - (problem.ambient.empty() ? 0 : problem.ambient[i]);
            flow += network.ground[i] * drop;
            dissipation += network.ground[i] * drop * drop;
          }
        sums[2 * n] -= flow;
        if (terms.accumulation == nullptr)
          return;

        // A ground holds the time step along with the reaction and the walls,
        // so those two are counted anew.
        sums[2 * n + 1] -= dissipation;
        if (network.laws.any([](const Laws::Material &one) {
              return !one.reaction.is_zero();
            }))
          for (Index i = row.start; i < end; ++i)
            if (const MaterialIndex m = network.microstructure.material(i);
                network.conducts(i))
              sums[2 * n + 1] +=
                grid.voxel_volume() / network.unit *
                network.laws[m].reaction(
                  {grid.center({i - row.start, row.y, row.z}), i, m}) *
                u_at(i) * (unknowns[i] + offset);
      }

      void add_walls(const Row &row, double *sums) const
      {
        for_walls(network,
                  row,
                  loads,
                  with_laws ? Walls::all : Walls::without_laws,
                  [&](const Wall &wall, const unsigned int boundary) {
                    const double scale = network.contacts.scale_at(wall.voxel);
                    WallTerm     term(
                      network,
                      wall,
                      loads.conditions[boundary],
                      u_at(wall.voxel),
                      terms.tangents != nullptr ? terms.tangents->scale : 0);
                    term.ambient -= offset / scale;

                    const double u = unknowns[wall.voxel] / scale;
                    add(boundary, term.flux(u), sums);
                    if (terms.accumulation != nullptr)
                      sums[2 * n + 1] += scale * term.link *
                                         (u - term.ambient) *
                                         (u - term.ambient);
                  });
      }

      /// A contact dissipates its flux times the drop that its tangent needs
      /// for that flux. A law that saturates needs no more than the drop that
      /// there is.
      void add_contacts(const Row &row, double *sums) const
      {
        network.contacts.for_links(row, [&](const ContactLink &link) {
          const double conductance = network.contacts.conductance(link),
                       drop =
                         unknowns[link.voxel] -
                         unknowns[link.voxel + network.slab.stride[link.axis]],
                       flux = std::abs(conductance * drop +
                                       (terms.is_change ? 0 : link.offset));
          if (conductance > 0)
            sums[2 * n + 1] +=
              flux * std::min(flux / conductance, std::abs(drop)) -
              conductance * drop * drop;
        });
      }

      const Loads              &loads;
      const LinearTerms        &terms;
      const Network            &network;
      const NetworkProblem     &problem;
      const LargeArray<double> &unknowns;
      const double              offset;
      const bool                with_laws;
      const std::size_t         n = loads.conditions.size();
    };
  } // namespace

  Outflows measure_outflows(const Loads              &loads,
                            const LinearTerms        &terms,
                            const Network            &network,
                            const NetworkProblem     &problem,
                            const LargeArray<double> &unknowns,
                            const double              offset,
                            const Measured            measured)
  {
    if (measured == Measured::nothing)
      return {};

    const OutflowSums   adder = {loads,
                                 terms,
                                 network,
                                 problem,
                                 unknowns,
                                 offset,
                                 measured == Measured::all};
    std::vector<double> sums =
      network.slab.sum_rows(adder.size(), [&](const Row &row, double *own) {
        for (unsigned int face = 0;
             face < 2 * network.slab.grid.dim && row.number == 0;
             ++face)
          adder.add_face(face, own);
        adder.add_grounds(row, own);
        adder.add_walls(row, own);
        adder.add_contacts(row, own);
      });

    for (double &sum : sums)
      sum *= network.unit;
    const std::size_t n = adder.n;
    return {{sums.data(), &sums[n]},
            {&sums[n], &sums[2 * n]},
            std::abs(sums[2 * n]),
            sums[2 * n + 1]};
  }
} // namespace Interflux::internal::Scans
