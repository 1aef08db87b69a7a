#ifndef interflux_internal_elements_piece_numbering_h
#define interflux_internal_elements_piece_numbering_h

#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/elements/nodes.h>

namespace Interflux::internal
{
  /// What the numbering needs to know of a CutGrid.
  struct PartGraph
  {
    std::vector<unsigned int> cells;       ///< By part.
    unsigned int              n_owned = 0; ///< Parts.
    std::vector<Part>
      at_interface; ///< The parts of owned cut cells and of this rank's facets.
    std::function<double(Part)> global_number;
    /// See internal::connections().
    std::function<std::vector<std::array<Part, 2>>(const std::vector<bool> &)>
      connections;
  };

  /**
   * Numbers one unknown for each node and each connected piece of material in
   * the node's support, after Makhija and Maute (2014). Two pieces that a thin
   * wall or a slit divides then share no unknown, even within one cell.
   *
   * A part uses its cell's nodes and those that they depend on. Two parts that
   * touch across a face share their unknowns at all nodes that both use. Each
   * rank joins what it sees, and a node's owner merges those findings. Away
   * from the interfaces a node has one piece or none, and needs no search.
   */
  class PieceNumbering
  {
  public:
    /// Collective.
    PieceNumbering(const Nodes &nodes, const PartGraph &graph);

    /// The local index of the unknown at a node that @p part uses.
    unsigned int at(Part part, unsigned int node) const;

    /// The local indices of an owned node's unknowns.
    IndexRange of_owned(const unsigned int node) const
    {
      return {starts[node], starts[node + 1]};
    }

    /// The nodes that a part uses, in no order and perhaps repeated.
    void list_nodes(Part part, std::vector<unsigned int> &list) const;

    std::shared_ptr<const Utilities::MPI::Partitioner> partitioner() const
    {
      return layout;
    }

  private:
    using Messages = std::map<unsigned int, std::vector<double>>;

    void mark_nodes();
    void make_slots();
    void join_slots();
    /// Returns the slots that other ranks asked about, by rank.
    std::map<unsigned int, std::vector<unsigned int>>
    merge_at_owners(std::map<unsigned int, std::vector<unsigned int>> &asked);
    void
    number(const std::map<unsigned int, std::vector<unsigned int>> &asked,
           const std::map<unsigned int, std::vector<unsigned int>> &to_answer);

    const Nodes       &nodes;
    const PartGraph   &graph;
    const unsigned int n_owned_nodes;

    /// For each node, its entry in Nodes::hanging and in
    /// Nodes::hanging_and_periodic.
    std::array<std::vector<unsigned int>, 2> constraint_of;
    std::vector<bool>                        is_used, is_searched;

    /// A slot is a part's use of a node that needs the search. A part's slots
    /// are sorted by node.
    std::vector<unsigned int> first_slot, slot_nodes, slot_unknowns;
    DisjointSets              sets;

    std::vector<unsigned int> starts; ///< For an owned node its first unknown.
    std::vector<unsigned int>
      sole_unknowns; ///< For the nodes that need no search.
    std::shared_ptr<const Utilities::MPI::Partitioner> layout;
  };
} // namespace Interflux::internal

#endif
