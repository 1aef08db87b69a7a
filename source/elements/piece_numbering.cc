#include <interflux/internal/base/collective.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/elements/piece_numbering.h>

namespace Interflux::internal
{
  PieceNumbering::PieceNumbering(const Nodes &nodes, const PartGraph &graph)
    : nodes(nodes)
    , graph(graph)
    , n_owned_nodes(nodes.partitioner->locally_owned_size())
  {
    for (const unsigned int k : {0U, 1U})
      if (const auto &dependents =
            (k == 0 ? nodes.hanging : nodes.hanging_and_periodic).dependents;
          !dependents.empty())
        {
          constraint_of[k].assign(nodes.n_local(), no_index);
          for (unsigned int i = 0; i < dependents.size(); ++i)
            constraint_of[k][dependents[i]] = i;
        }

    mark_nodes();
    make_slots();
    join_slots();
    std::map<unsigned int, std::vector<unsigned int>> asked;
    const auto to_answer = merge_at_owners(asked);
    number(asked, to_answer);
  }

  void PieceNumbering::list_nodes(const Part                 part,
                                  std::vector<unsigned int> &list) const
  {
    const unsigned int *own = nodes.of_cell(graph.cells[part]);
    list.assign(own, own + nodes.per_cell);
    for (const unsigned int k : {0U, 1U})
      for (unsigned int i = 0; i < nodes.per_cell && !constraint_of[k].empty();
           ++i)
        if (const unsigned int entry = constraint_of[k][own[i]];
            entry != no_index)
          for (const auto &term :
               (k == 0 ? nodes.hanging : nodes.hanging_and_periodic)
                 .terms[entry])
            list.push_back(term.index);
  }

  void PieceNumbering::mark_nodes()
  {
    std::vector<unsigned int> list;
    const auto                marked_by = [&](const auto &parts) {
      DistributedVector marks(nodes.partitioner);
      for (const Part part : parts)
        {
          list_nodes(part, list);
          for (const unsigned int node : list)
            marks.local_element(node) = 1;
        }
      sum_and_share(marks);
      return std::vector<bool>(marks.begin(), marks.begin() + nodes.n_local());
    };
    is_used     = marked_by(IndexRange(0, graph.n_owned));
    is_searched = marked_by(graph.at_interface);
  }

  void PieceNumbering::make_slots()
  {
    std::vector<unsigned int> list;
    first_slot = {0};
    for (Part part = 0; part < graph.cells.size(); ++part)
      {
        list_nodes(part, list);
        list.erase(std::remove_if(list.begin(),
                                  list.end(),
                                  [&](const unsigned int node) {
                                    return !is_searched[node];
                                  }),
                   list.end());
        std::sort(list.begin(), list.end());
        slot_nodes.insert(slot_nodes.end(),
                          list.begin(),
                          std::unique(list.begin(), list.end()));
        first_slot.push_back(slot_nodes.size());
      }
    sets = DisjointSets(slot_nodes.size());
  }

  void PieceNumbering::join_slots()
  {
    std::vector<bool> has_slots(nodes.n_cells());
    for (Part part = 0; part < graph.cells.size(); ++part)
      has_slots[graph.cells[part]] = first_slot[part + 1] > first_slot[part];

    for (const auto &[a, b] : graph.connections(has_slots))
      for (unsigned int i = first_slot[a], j = first_slot[b];
           i < first_slot[a + 1] && j < first_slot[b + 1];)
        if (slot_nodes[i] == slot_nodes[j])
          sets.join(i++, j++);
        else
          ++(slot_nodes[i] < slot_nodes[j] ? i : j);
  }

  std::map<unsigned int, std::vector<unsigned int>>
  PieceNumbering::merge_at_owners(
    std::map<unsigned int, std::vector<unsigned int>> &asked)
  {
    // Ghosts are sorted by their owners.
    const auto               &shared = *nodes.partitioner;
    std::vector<unsigned int> owners;
    for (const auto &[rank, count] : shared.ghost_targets())
      owners.insert(owners.end(), count, rank);
    std::vector<bool> is_shared(nodes.n_local());
    for (const auto &[first, end] : shared.import_indices())
      std::fill(is_shared.begin() + first, is_shared.begin() + end, true);

    // A message says that two parts have one unknown at a node.
    Messages                                                messages;
    std::map<std::pair<unsigned int, double>, unsigned int> slots;
    for (Part part = 0; part < graph.cells.size(); ++part)
      for (unsigned int slot = first_slot[part]; slot < first_slot[part + 1];
           ++slot)
        if (const unsigned int node = slot_nodes[slot]; node >= n_owned_nodes)
          {
            const Part other = std::upper_bound(first_slot.begin(),
                                                first_slot.end(),
                                                sets.root(slot)) -
                               first_slot.begin() - 1;
            std::vector<double> &message =
              messages[owners[node - n_owned_nodes]];
            message.insert(message.end(),
                           {double(shared.local_to_global(node)),
                            graph.global_number(part),
                            graph.global_number(other)});
            asked[owners[node - n_owned_nodes]].push_back(slot);
          }
        else if (is_shared[node])
          slots[{node, graph.global_number(part)}] = slot;

    const auto slot_of = [&](const unsigned int node, const double part) {
      const auto [entry, is_new] =
        slots.try_emplace({node, part}, slot_nodes.size());
      if (is_new)
        {
          slot_nodes.push_back(node);
          sets.add();
        }
      return entry->second;
    };
    std::map<unsigned int, std::vector<unsigned int>> to_answer;
    for (const auto &[rank, message] :
         internal::exchange(shared.get_mpi_communicator(), messages))
      for (std::size_t k = 0; k < message.size(); k += 3)
        {
          const unsigned int node = shared.global_to_local(
            static_cast<types::global_dof_index>(message[k]));
          const unsigned int slot =
            to_answer[rank].emplace_back(slot_of(node, message[k + 1]));
          sets.join(slot, slot_of(node, message[k + 2]));
        }
    return to_answer;
  }

  void PieceNumbering::number(
    const std::map<unsigned int, std::vector<unsigned int>> &asked,
    const std::map<unsigned int, std::vector<unsigned int>> &to_answer)
  {
    // A node's unknowns are consecutive.
    starts.assign(n_owned_nodes + 1, 0);
    for (unsigned int node = 0; node < n_owned_nodes; ++node)
      starts[node + 1] = is_used[node] && !is_searched[node] ? 1 : 0;
    slot_unknowns.resize(slot_nodes.size());
    for (unsigned int slot = 0; slot < slot_nodes.size(); ++slot)
      if (slot_nodes[slot] < n_owned_nodes)
        slot_unknowns[slot] = sets.root(slot) == slot ?
                                starts[slot_nodes[slot] + 1]++ :
                                slot_unknowns[sets.root(slot)];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (unsigned int slot = 0; slot < slot_nodes.size(); ++slot)
      if (slot_nodes[slot] < n_owned_nodes)
        slot_unknowns[slot] += starts[slot_nodes[slot]];

    const MPI_Comm communicator = nodes.partitioner->get_mpi_communicator();
    const auto [first, total]   = RankShare(starts.back(), communicator);
    if (total > std::uint64_t(std::numeric_limits<int>::max()))
      throw InputError(
        "Domain/Cells",
        "The problem has more than 2^31 unknowns. Use fewer cells.");

    // Each ghost's global index goes into its place, and becomes a local one
    // below.
    std::vector<unsigned int *> ghosts;
    DistributedVector           global_starts(nodes.partitioner);
    for (unsigned int node = 0; node < n_owned_nodes; ++node)
      global_starts.local_element(node) =
        static_cast<double>(first + starts[node]);
    global_starts.update_ghost_values();
    sole_unknowns.assign(starts.begin(), starts.end() - 1);
    sole_unknowns.resize(nodes.n_local(), no_index);
    for (unsigned int node = n_owned_nodes; node < nodes.n_local(); ++node)
      if (is_used[node] && !is_searched[node])
        *ghosts.emplace_back(&sole_unknowns[node]) =
          static_cast<unsigned int>(global_starts.local_element(node));

    Messages answers;
    for (const auto &[rank, slots] : to_answer)
      for (const unsigned int slot : slots)
        answers[rank].push_back(
          static_cast<double>(first + slot_unknowns[slot]));
    for (const auto &[rank, indices] :
         internal::exchange(communicator, answers))
      for (std::size_t k = 0; k < indices.size(); ++k)
        *ghosts.emplace_back(&slot_unknowns[asked.at(rank)[k]]) =
          static_cast<unsigned int>(indices[k]);

    std::vector<types::global_dof_index> sorted;
    sorted.reserve(ghosts.size());
    for (const unsigned int *ghost : ghosts)
      sorted.push_back(*ghost);
    std::sort(sorted.begin(), sorted.end());
    IndexSet owned(total), others(total);
    owned.add_range(first, first + starts.back());
    others.add_indices(sorted.begin(),
                       std::unique(sorted.begin(), sorted.end()));
    layout = std::make_shared<Utilities::MPI::Partitioner>(
      owned, others, communicator);
    for (unsigned int *ghost : ghosts)
      *ghost = layout->global_to_local(*ghost);
  }

  unsigned int PieceNumbering::at(const Part         part,
                                  const unsigned int node) const
  {
    if (!is_searched[node])
      return sole_unknowns[node];
    const auto slot =
      std::lower_bound(slot_nodes.begin() + first_slot[part],
                       slot_nodes.begin() + first_slot[part + 1],
                       node);
    Assert(slot != slot_nodes.begin() + first_slot[part + 1] && *slot == node,
           ExcMessage("The part does not use this node."));
    return slot_unknowns[slot - slot_nodes.begin()];
  }
} // namespace Interflux::internal
