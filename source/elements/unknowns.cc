#include <interflux/internal/cut/faces.h>
#include <interflux/internal/elements/piece_numbering.h>
#include <interflux/internal/elements/unknowns.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    PartGraph graph_of(const CutGrid<dim> &grid)
    {
      PartGraph graph;
      graph.n_owned = grid.owned_parts().size();
      for (Part part = 0; part < grid.n_parts(); ++part)
        {
          graph.cells.push_back(grid.cell_of(part));
          if (part < graph.n_owned && !grid.is_whole(part))
            graph.at_interface.push_back(part);
        }
      for (const Facet<dim> &facet : grid.facets())
        for (const Part part : facet.parts)
          if (facet.far_side && part != no_index)
            graph.at_interface.push_back(part);
      graph.global_number = [&](const Part part) {
        return grid.global_number(part);
      };
      graph.connections = [&](const std::vector<bool> &wanted) {
        std::vector<std::array<Part, 2>> pairs;
        collectively(grid.communicator,
                     [&] { pairs = connections(grid, wanted); });
        return pairs;
      };
      return graph;
    }

    /// The constraints of the nodes, for each piece.
    Constraints by_pieces(const Constraints    &of_nodes,
                          const Nodes          &nodes,
                          const PartGraph      &graph,
                          const PieceNumbering &numbering)
    {
      Constraints result;
      if (of_nodes.dependents.empty())
        return result;
      std::vector<unsigned int> entry_of(nodes.n_local(), no_index);
      for (unsigned int k = 0; k < of_nodes.dependents.size(); ++k)
        entry_of[of_nodes.dependents[k]] = k;

      const auto        partitioner = numbering.partitioner();
      std::vector<bool> is_done(partitioner->locally_owned_size() +
                                partitioner->n_ghost_indices());
      const auto        open = [&](const unsigned int index) {
        if (is_done[index])
          return false;
        result.open(index);
        return bool(is_done[index] = true);
      };
      for (Part part = 0; part < graph.cells.size(); ++part)
        for (unsigned int i = 0; i < nodes.per_cell; ++i)
          if (const unsigned int node = nodes.of_cell(graph.cells[part])[i];
              entry_of[node] != no_index && open(numbering.at(part, node)))
            for (const auto &term : of_nodes.terms[entry_of[node]])
              result.terms.back().push_back(
                {numbering.at(part, term.index), term.weight});

      // An unknown that no part here has must not get an equation either.
      for (const unsigned int node : of_nodes.dependents)
        if (node < nodes.partitioner->locally_owned_size())
          for (const unsigned int index : numbering.of_owned(node))
            open(index);
      return result;
    }
  } // namespace

  template <int dim>
  Unknowns::Unknowns(const CutGrid<dim> &grid,
                     const Nodes        &nodes,
                     const Layout        layout)
    : nodes(nodes)
    , layout(layout)
    , partitioner(nodes.partitioner)
    , table(std::make_shared<std::vector<unsigned int>>())
  {
    table->reserve(std::size_t(grid.n_parts()) * nodes.per_cell);
    for (Part part = 0; part < grid.n_parts(); ++part)
      table->insert(table->end(),
                    nodes.of_cell(grid.cell_of(part)),
                    nodes.of_cell(grid.cell_of(part)) + nodes.per_cell);

    if (layout == shared)
      {
        hanging     = nodes.hanging;
        constraints = nodes.hanging_and_periodic;
      }
    else
      {
        const PartGraph      graph = graph_of(grid);
        const PieceNumbering numbering(nodes, graph);
        partitioner = numbering.partitioner();
        auto entry  = table->begin();
        for (Part part = 0; part < grid.n_parts(); ++part)
          for (unsigned int i = 0; i < nodes.per_cell; ++i, ++entry)
            *entry = numbering.at(part, *entry);
        hanging = by_pieces(nodes.hanging, nodes, graph, numbering);
        constraints =
          by_pieces(nodes.hanging_and_periodic, nodes, graph, numbering);
      }

    link_of.assign(n_local(), no_index);
    for (std::size_t k = 0; k < constraints.dependents.size(); ++k)
      link_of[constraints.dependents[k]] = k;
    is_fixed.assign(n_local(), false);
  }

  template Unknowns::Unknowns(const CutGrid<1> &, const Nodes &, Layout);
  template Unknowns::Unknowns(const CutGrid<2> &, const Nodes &, Layout);
  template Unknowns::Unknowns(const CutGrid<3> &, const Nodes &, Layout);
  void Unknowns::fix(const DistributedVector &marks)
  {
    is_fixed.assign(n_local(), false);
    fixed.clear();
    for (unsigned int i = 0; i < n_local(); ++i)
      if (marks.local_element(i) != 0 && is_free(i))
        {
          is_fixed[i] = true;
          fixed.push_back(i);
        }
  }

  void Unknowns::complete(DistributedVector &values) const
  {
    values.update_ghost_values();
    constraints.distribute(values.begin());
  }

  void Unknowns::reduce(DistributedVector &values) const
  {
    for (const unsigned int i : constraints.dependents)
      values.local_element(i) = 0;
    values.zero_out_ghost_values();
  }

  void Unknowns::condense(DistributedVector &values) const
  {
    constraints.condense(values.begin());
    for (const unsigned int i : fixed)
      values.local_element(i) = 0;
    values.compress(VectorOperation::add);
  }
} // namespace Interflux::internal
