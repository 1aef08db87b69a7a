#include <interflux/internal/elements/unknowns.h>

namespace Interflux::internal
{
  void sum_and_share(Values &values)
  {
    values.compress(VectorOperation::add);
    values.update_ghost_values();
  }

  Unknowns::Unknowns(const Nodes                             &nodes,
                     const Layout                             layout,
                     const std::function<bool(const Part &)> &is_present)
    : nodes(nodes)
    , layout(layout)
  {
    const unsigned int n_owned_nodes = nodes.partitioner->locally_owned_size();
    const unsigned int n_nodes =
      n_owned_nodes + nodes.partitioner->n_ghost_indices();
    table.assign(2 * std::size_t(n_nodes), no_index);
    if (layout == shared)
      {
        partitioner = nodes.partitioner;
        for (std::size_t i = 0; i < table.size(); ++i)
          table[i] = i / 2;
      }
    else
      {
        Values marks(nodes.partitioner);
        for (const Side side : both_sides)
          {
            for (unsigned int c = 0; c < nodes.n_cells(); ++c)
              if (is_present({c, side}))
                for (unsigned int i = 0; i < nodes.per_cell; ++i)
                  marks.local_element(nodes.of_cell(c)[i]) = 1;
            const Links &node_links = nodes.hanging_and_periodic;
            for (std::size_t k = 0;
                 k < node_links.dependents.size() && layout == by_side;
                 ++k)
              for (const auto &term : node_links.terms[k])
                marks.local_element(term.index) +=
                  marks.local_element(node_links.dependents[k]);
            sum_and_share(marks);
            for (unsigned int i = 0; i < n_nodes; ++i)
              if (marks.local_element(i) > 0)
                table[2 * std::size_t(i) + side] = 0;
            marks.zero_out_ghost_values();
            marks = 0.;
          }

        // A node's unknowns are consecutive, so ghosts keep the nodes' order.
        unsigned int count = 0, count_owned = 0;
        for (std::size_t i = 0; i < table.size(); ++i)
          {
            if (i % 2 == 0 && i / 2 < n_owned_nodes)
              marks.local_element(i / 2) = count;
            if (table[i] != no_index)
              table[i] = count++;
            if (i / 2 < n_owned_nodes)
              count_owned = count;
          }
        const MPI_Comm communicator = nodes.partitioner->get_mpi_communicator();
        std::uint64_t  own = count_owned, end = 0;
        MPI_Scan(&own, &end, 1, MPI_UINT64_T, MPI_SUM, communicator);
        const std::uint64_t total = Utilities::MPI::sum(own, communicator);
        if (total > std::uint64_t(std::numeric_limits<int>::max()))
          throw InputError(
            "Domain/Cells",
            "The problem has more than 2^31 unknowns. Use fewer cells.");
        marks.add(static_cast<double>(end - own));
        marks.update_ghost_values();

        IndexSet owned(total), ghosts(total);
        owned.add_range(end - own, end);
        for (unsigned int i = n_owned_nodes; i < n_nodes; ++i)
          {
            const auto first =
              static_cast<types::global_dof_index>(marks.local_element(i));
            ghosts.add_range(first,
                             first + int(at(i, inside) != no_index) +
                               int(at(i, outside) != no_index));
          }
        // deal.II cannot share an empty set among several ranks.
        partitioner = total == 0 ?
                        std::make_shared<Utilities::MPI::Partitioner>(0) :
                        std::make_shared<Utilities::MPI::Partitioner>(
                          owned, ghosts, communicator);
      }

    if (layout != unlinked)
      {
        hanging = by_sides(nodes.hanging);
        links   = by_sides(nodes.hanging_and_periodic);
      }
    link_of.assign(n_local(), no_index);
    for (std::size_t k = 0; k < links.dependents.size(); ++k)
      link_of[links.dependents[k]] = k;
    is_fixed.assign(n_local(), false);
  }

  Links Unknowns::by_sides(const Links &node_links) const
  {
    if (layout == shared)
      return node_links;
    Links result;
    for (std::size_t k = 0; k < node_links.dependents.size(); ++k)
      for (const Side side : both_sides)
        if (at(node_links.dependents[k], side) != no_index)
          {
            result.open(at(node_links.dependents[k], side));
            for (const auto &term : node_links.terms[k])
              if (at(term.index, side) != no_index)
                result.terms.back().push_back(
                  {at(term.index, side), term.weight});
          }
    return result;
  }

  void Unknowns::fix(const Values &marks)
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

  void Unknowns::complete(Values &values) const
  {
    values.update_ghost_values();
    links.distribute(values.begin());
  }

  void Unknowns::reduce(Values &values) const
  {
    for (const unsigned int i : links.dependents)
      values.local_element(i) = 0;
    values.zero_out_ghost_values();
  }

  void Unknowns::condense(Values &values) const
  {
    links.condense(values.begin());
    for (const unsigned int i : fixed)
      values.local_element(i) = 0;
    values.compress(VectorOperation::add);
  }
} // namespace Interflux::internal
