#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/assembly/variation.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/cut/faces.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{

  namespace
  {
    /// The outflow through each part of the boundary.
    template <int dim>
    std::vector<double> outflows(const LinearSystem<dim> &system,
                                 const Field<dim>        &u,
                                 DistributedVector       &residual)
    {
      // At a constrained node the residual is the outflow against its shape
      // function. A node on several faces gives each the flux of u through it,
      // and shares out the rest by area.
      const CutGrid<dim>     &grid     = system.grid;
      const Unknowns         &unknowns = system.unknowns();
      const TensorBasis<dim> &basis    = u.basis;
      CutQuadrature<dim>      quadrature(basis.degree);
      DistributedVector       areas(unknowns.partitioner);
      std::vector<double> result(system.boundary().size()), values(basis.size);
      std::vector<std::vector<Constraints::Term>> shares(result.size());
      std::vector<unsigned int>                   indices;
      collectively(grid.communicator, [&] {
        for (std::size_t b = 0; b < result.size(); ++b)
          {
            const BoundaryPart   &entry = system.boundary()[b];
            const CellShape<dim> &shape = grid.shape_of(entry.part);
            result[b]                   = entry.outflow(u);
            if (!entry.is_constrained && !entry.has_value)
              continue;
            indices.clear();
            unknowns.append(entry.part, indices);
            const auto on_face = basis.face_nodes(entry.face);
            const auto points  = grid.swept(wall_rule(
              grid, entry.part, entry.face, entry.surface, quadrature));
            // Where a facet carries the flux across a periodic face, its nodes
            // hold next to none.
            bool has_facet = false;
            if (const unsigned int c = grid.cell_of(entry.part);
                grid.cell(c)->has_periodic_neighbor(entry.face))
              for (const SharedFace &face : shared_faces(grid, c))
                has_facet =
                  has_facet ||
                  (face.faces[face.cells[0] == c ? 0 : 1] == entry.face &&
                   may_hold_facet(grid, face));

            double area = 0;
            for (const auto &q : points)
              {
                area += (has_facet ? 1e-9 : 1) * q.weight;
                if (!entry.is_constrained || has_facet)
                  continue;
                // A formula may end at the boundary.
                Tensor<2, dim> conductivity =
                  system.equation().unchecked_conductivity(
                    {entry.part, q.unit, q.point});
                if (!std::isfinite(conductivity.norm()))
                  conductivity = system.equation().conductivity(
                    first_location(grid, entry.part));
                Tensor<1, dim> flux =
                  -conductivity *
                  u.at(entry.part, q.unit, shape.map(q.unit)).gradient;
                if (const Variation<dim> *variation =
                      system.equation().variation)
                  flux += variation->excess_flux({entry.part, q.unit, q.point});
                const double outflow = q.weight * q.normal * flux;
                basis.evaluate(q.unit, values.data());
                result[b] += outflow;
                for (const unsigned int i : on_face)
                  residual.local_element(indices[i]) -= outflow * values[i];
              }
            for (const unsigned int i : on_face)
              {
                shares[b].push_back({indices[i], area * basis.nodes.weight(i)});
                areas.local_element(indices[i]) += shares[b].back().weight;
              }
          }
      });

      for (DistributedVector *vector : {&residual, &areas})
        {
          unknowns.hanging.condense(vector->begin());
          sum_and_share(*vector);
        }
      for (unsigned int i = 0; i < unknowns.n_local(); ++i)
        residual.local_element(i) =
          areas.local_element(i) != 0 ?
            residual.local_element(i) / areas.local_element(i) :
            0;
      unknowns.hanging.distribute(residual.begin());
      for (std::size_t b = 0; b < result.size(); ++b)
        for (const auto &share : shares[b])
          result[b] += share.weight * residual.local_element(share.index);
      return result;
    }
    /// Collective: fill in Summary::surfaces, given the @p flows through the
    /// parts of the boundary.
    template <int dim>
    void add_surfaces(const LinearSystem<dim>   &system,
                      const Field<dim>          &u,
                      const std::vector<double> &flows,
                      Summary                   &summary)
    {
      const CutGrid<dim>              &grid  = system.grid;
      const std::vector<NamedSurface> &named = grid.geometry.surfaces();
      summary.surfaces.clear();
      if (named.empty())
        return;

      std::vector<double> measures(named.size()), fluxes(named.size()),
        unnamed(grid.interfaces().size());
      const CutQuadrature<dim> quadrature(u.basis.degree);
      for (std::size_t b = 0; b < flows.size(); ++b)
        if (const BoundaryPart &entry = system.boundary()[b];
            entry.surface != no_index)
          {
            fluxes[entry.surface] += flows[b];
            for (const auto &q : grid.swept(wall_rule(
                   grid, entry.part, entry.face, entry.surface, quadrature)))
              measures[entry.surface] += q.weight;
          }
      for (std::size_t k = 0; k < grid.facets().size(); ++k)
        if (const Facet<dim> &facet = grid.facets()[k]; facet.is_seam())
          continue;
        else if (facet.surface == no_index)
          unnamed[facet.interface] += system.facet_fluxes()[k](u);
        else
          {
            fluxes[facet.surface] += (facet.solid_side() == inside ? 1 : -1) *
                                     system.facet_fluxes()[k](u);
            measures[facet.surface] +=
              facet.measure * grid.sweep(facet.centroid);
          }

      for (std::vector<double> *sums : {&measures, &fluxes, &unnamed})
        Utilities::MPI::sum(*sums, grid.communicator, *sums);
      for (std::size_t k = 0; k < named.size(); ++k)
        summary.surfaces.push_back({named[k].name, measures[k], fluxes[k]});
      for (std::size_t k = 0; k < unnamed.size(); ++k)
        summary.interfaces[k].unnamed_flux = unnamed[k];
    }
  } // namespace

  template <int dim>
  void add_totals(const LinearSystem<dim>           &system,
                  const Field<dim>                  &u,
                  const std::vector<Integrals<dim>> &integrals,
                  DistributedVector                 &residual,
                  Summary                           &summary)
  {
    const CutGrid<dim>            &grid = system.grid;
    std::map<unsigned int, double> by_id;
    std::vector<double>            net   = system.sources();
    const std::vector<double>      flows = outflows(system, u, residual);
    for (std::size_t b = 0; b < flows.size(); ++b)
      {
        by_id[system.boundary()[b].id] +=
          system.boundary()[b].surface == no_index ? flows[b] : 0;
        net[grid.material_of(system.boundary()[b].part)] -= flows[b];
      }

    add_surfaces(system, u, flows, summary);

    // For each interface, what leaves the inside and what reaches the outside.
    std::vector<double> crossing(2 * grid.interfaces().size());
    for (std::size_t k = 0; k < grid.facets().size(); ++k)
      {
        const Facet<dim> &facet = grid.facets()[k];
        const double      flux  = system.facet_fluxes()[k](u);
        if (!facet.is_seam())
          {
            crossing[2 * facet.interface + inside] += flux;
            crossing[2 * facet.interface + outside] +=
              flux + system.facet_fluxes()[k].source;
          }
        if (const auto &cell = grid.cell(facet.cell);
            facet.far_side && !facet.is_skin() && cell->at_boundary(facet.face))
          {
            const double outflow = *facet.far_side == outside ? flux : -flux;
            by_id[cell->face(facet.face)->boundary_id()] += outflow;
            by_id[grid.cell(grid.cell_of(facet.parts[*facet.far_side]))
                    ->face(facet.face ^ 1U)
                    ->boundary_id()] -= outflow;
          }
      }
    Utilities::MPI::sum(crossing, grid.communicator, crossing);
    Utilities::MPI::sum(net, grid.communicator, net);

    std::vector<unsigned int> ids;
    ids.reserve(by_id.size());
    for (const auto &entry : by_id)
      ids.push_back(entry.first);
    for (const unsigned int id :
         Utilities::MPI::compute_set_union(ids, grid.communicator))
      summary.boundary_fluxes[id] =
        Utilities::MPI::sum(by_id[id], grid.communicator);

    std::vector<unsigned int> n_neighbors(grid.materials.size());
    for (const auto &pair : grid.interfaces())
      for (const unsigned int material : pair)
        ++n_neighbors[material];
    for (std::size_t k = 0; k < grid.interfaces().size(); ++k)
      {
        // What a material neither absorbs nor loses to the walls goes to its
        // neighbour, if it has only one. That balance is free of the solver's
        // error.
        const auto &pair = grid.interfaces()[k];
        for (const Side side : both_sides)
          if (n_neighbors[pair[side]] == 1 &&
              !grid.materials[pair[inside]].is_void &&
              !grid.materials[pair[outside]].is_void)
            {
              const double leaving = net[pair[side]] -
                                     integrals[pair[side]].reaction -
                                     integrals[pair[side]].shifted,
                           change = (side == inside ? leaving : 0 - leaving) -
                                    crossing[2 * k + side];
              crossing[2 * k + side] = side == inside ? leaving : 0 - leaving;
              if (n_neighbors[pair[1 - side]] > 1)
                crossing[2 * k + 1 - side] += change;
            }
        summary.interfaces[k].total_flux =
          (crossing[2 * k] + crossing[2 * k + 1]) / 2;
        summary.total_flux_inside += crossing[2 * k + inside];
        summary.total_flux_outside += crossing[2 * k + outside];
      }
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void add_totals(const LinearSystem<dim> &,                          \
                           const Field<dim> &,                                 \
                           const std::vector<Integrals<dim>> &,                \
                           DistributedVector &,                                \
                           Summary &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
