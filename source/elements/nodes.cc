#include <interflux/internal/elements/nodes.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>

#include <deal.II/fe/fe_q.h>

#include <deal.II/lac/affine_constraints.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    void add_periodicity(const DoFHandler<dim>     &dof_handler,
                         AffineConstraints<double> &constraints)
    {
      for (const auto &cell : dof_handler.cell_iterators_on_level(0))
        for (unsigned int f = 1; f < 2 * dim; f += 2)
          if (cell->has_periodic_neighbor(f))
            {
              const auto other = cell->periodic_neighbor(f);
              if constexpr (dim > 1)
                DoFTools::make_periodicity_constraints(
                  cell->face(f),
                  other->face(cell->periodic_neighbor_face_no(f)),
                  constraints);
              else
                {
                  std::array<typename DoFHandler<1>::cell_iterator, 2> ends = {
                    {other, cell}};
                  for (unsigned int e = 0; e < 2; ++e)
                    while (ends[e]->has_children())
                      ends[e] = ends[e]->child(e);
                  constraints.add_line(ends[1]->vertex_dof_index(1, 0));
                  constraints.add_entry(ends[1]->vertex_dof_index(1, 0),
                                        ends[0]->vertex_dof_index(0, 0),
                                        1.);
                }
            }
    }

    Constraints to_links(const AffineConstraints<double>   &constraints,
                         const IndexSet                    &used,
                         const Utilities::MPI::Partitioner &partitioner)
    {
      Constraints links;
      for (const auto &line : constraints.get_lines())
        if (used.is_element(line.index))
          {
            links.open(partitioner.global_to_local(line.index));
            for (const auto &[index, weight] : line.entries)
              if (std::abs(weight) > 1e-13)
                links.terms.back().push_back(
                  {partitioner.global_to_local(index), weight});
          }
      return links;
    }
  } // namespace

  void sum_and_share(DistributedVector &values)
  {
    values.compress(VectorOperation::add);
    values.update_ghost_values();
  }

  void Constraints::distribute(double *values) const
  {
    for (std::size_t k = 0; k < dependents.size(); ++k)
      {
        double sum = 0;
        for (const Term &term : terms[k])
          sum += term.weight * values[term.index];
        values[dependents[k]] = sum;
      }
  }

  void Constraints::condense(double *values) const
  {
    for (std::size_t k = 0; k < dependents.size(); ++k)
      {
        const double value = std::exchange(values[dependents[k]], 0.);
        for (const Term &term : terms[k])
          values[term.index] += term.weight * value;
      }
  }

  template <int dim>
  Nodes::Nodes(const CutGrid<dim> &grid, const FE_Q<dim> &element)
    : degree(element.degree)
    , per_cell(TensorBasis<dim>::of_degree(degree).size)
    , table(grid.n_cells() * per_cell)
  {
    DoFHandler<dim> dof_handler(grid.triangulation);
    dof_handler.distribute_dofs(element);
    const IndexSet &owned = dof_handler.locally_owned_dofs();

    const auto lexicographic = element.get_poly_space_numbering_inverse();
    const auto first_owned   = owned.is_empty() ? 0 : owned.nth_index_in_set(0);
    const auto n_owned       = owned.n_elements();
    std::vector<types::global_dof_index> indices(per_cell),
      global(table.size()), ghosts;
    for (std::size_t c = 0; c < grid.n_cells(); ++c)
      {
        const typename DoFHandler<dim>::active_cell_iterator cell(
          &grid.triangulation,
          grid.cell(c)->level(),
          grid.cell(c)->index(),
          &dof_handler);
        cell->get_dof_indices(indices);
        for (unsigned int i = 0; i < per_cell; ++i)
          {
            global[c * per_cell + i] = indices[lexicographic[i]];
            if (indices[i] - first_owned >= n_owned)
              ghosts.push_back(indices[i]);
          }
      }
    const auto with_owned = [&](std::vector<types::global_dof_index> &list) {
      std::sort(list.begin(), list.end());
      IndexSet set(owned.size());
      set.add_indices(list.begin(), std::unique(list.begin(), list.end()));
      set.add_indices(owned);
      return set;
    };
    const IndexSet used = with_owned(ghosts);

    std::array<AffineConstraints<double>, 2> constraints;
    const bool                               periodic =
      Utilities::MPI::max(
        int(!grid.triangulation.get_periodic_face_map().empty()),
        grid.communicator) != 0;
    const bool hanging_nodes = grid.triangulation.has_hanging_nodes();
    for (unsigned int k = 0; k < (periodic ? 2 : hanging_nodes ? 1 : 0); ++k)
      {
        const IndexSet relevant =
          DoFTools::extract_locally_relevant_dofs(dof_handler);
        constraints[k].reinit(relevant);
        DoFTools::make_hanging_node_constraints(dof_handler, constraints[k]);
        if (k == 1)
          add_periodicity(dof_handler, constraints[k]);
        if (Utilities::MPI::n_mpi_processes(grid.communicator) > 1)
          constraints[k].make_consistent_in_parallel(
            owned, relevant, grid.communicator);
        constraints[k].close();
        for (const auto &line : constraints[k].get_lines())
          if (used.is_element(line.index))
            for (const auto &entry : line.entries)
              if (!used.is_element(entry.first))
                ghosts.push_back(entry.first);
      }

    partitioner = std::make_shared<Utilities::MPI::Partitioner>(
      owned, with_owned(ghosts), grid.communicator);
    for (std::size_t i = 0; i < table.size(); ++i)
      table[i] = partitioner->global_to_local(global[i]);
    hanging = to_links(constraints[0], used, *partitioner);
    hanging_and_periodic =
      periodic ? to_links(constraints[1], used, *partitioner) : hanging;
  }

  template Nodes::Nodes(const CutGrid<1> &, const FE_Q<1> &);
  template Nodes::Nodes(const CutGrid<2> &, const FE_Q<2> &);
  template Nodes::Nodes(const CutGrid<3> &, const FE_Q<3> &);
} // namespace Interflux::internal
