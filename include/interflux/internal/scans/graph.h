#ifndef interflux_internal_scans_graph_h
#define interflux_internal_scans_graph_h

#include <interflux/internal/scans/slab.h>

#include <algorithm>
#include <cstdint>

namespace Interflux::internal::Scans
{
  using Node = std::uint32_t;

  /// Stands for a node where there is none.
  inline constexpr Node no_node = -1;

  /// The @p node if there is one, and else the @p other, without a branch.
  inline Node node_or(const Node node, const Node other)
  {
    return node & (other | -Node(node != no_node));
  }

  /// The cell of a level's grid in which a node lies.
  using Cell = std::array<std::uint32_t, 3>;

  /// One end of a link, as seen from the other.
  struct Link
  {
    Node  node;
    float conductance;
  };

  /**
   * Every node has at least this many links, so that loops over them seldom
   * differ in length. Where it can, link k leads towards face k of the node's
   * cell. Unused ones lead back to the node, with no conductance.
   */
  inline constexpr unsigned int usual_links = 6;

  /// Consecutive nodes with their links, as one thread makes them.
  struct GraphPart
  {
    std::vector<Cell>          cells;
    std::vector<std::uint32_t> n_links;
    std::vector<Link> links; ///< To nodes in the numbering of all ranks.
  };

  /**
   * A coarse network of conductances, shared among the ranks. A rank numbers
   * its own nodes first, and then its ghosts: the nodes of other ranks to which
   * they have links.
   */
  class Graph
  {
  public:
    /// Join this rank's @p parts. Collective.
    Graph(std::vector<GraphPart> parts, MPI_Comm communicator);

    /// The whole graph for each rank alone. Collective.
    Graph gather() const;

    Node n_owned() const
    {
      return cells.size();
    }

    Node n_with_ghosts() const
    {
      return cells.size() + ghosts.size();
    }

    /// The number of nodes on all ranks.
    Node n_global() const
    {
      return rank_starts.back();
    }

    /// The number among all ranks of this rank's first node.
    Node first() const
    {
      return first_owned;
    }

    const Cell &cell(const Node node) const
    {
      return cells[node];
    }

    /// The links of all nodes, in a form that a kernel can keep in registers.
    struct Rows
    {
      const Link          *links;
      const std::uint32_t *starts;

      const Link *begin(const Index node) const
      {
        return links + starts[node];
      }

      const Link *end(const Index node) const
      {
        return links + starts[node + 1];
      }
    };

    Rows rows() const
    {
      return {links.begin(), starts.begin()};
    }

    const Link *begin(const Node node) const
    {
      return rows().begin(node);
    }

    const Link *end(const Node node) const
    {
      return rows().end(node);
    }
    float strongest_link(const Node node) const
    {
      float strongest = 0;
      for (const Link *link = begin(node), *last = end(node); link != last;
           ++link)
        strongest = std::max(strongest, link->conductance);
      return strongest;
    }

    /// Call `work(link, k)` for those links k of a node for which
    /// `is_wanted(link)`.
    /// All tests come first, which spares most mispredicted branches.
    template <typename Test, typename Work>
    void
    for_links(const Node node, const Test &is_wanted, const Work &work) const
    {
      const Link *const own  = begin(node);
      unsigned int      bits = 0;
#pragma GCC unroll 6
      for (unsigned int k = 0; k < usual_links; ++k)
        bits |= static_cast<unsigned int>(is_wanted(own[k])) << k;
      for (; bits != 0; bits &= bits - 1)
        work(own[__builtin_ctz(bits)], __builtin_ctz(bits));
      for (unsigned int k = usual_links, n = end(node) - own; k < n; ++k)
        if (is_wanted(own[k]))
          work(own[k], k);
    }

    MPI_Comm communicator() const
    {
      return ranks;
    }

    bool is_shared() const
    {
      return rank_starts.size() > 2;
    }

    /// The owned nodes with links to ghosts, in ascending order.
    const std::vector<Node> &border() const
    {
      return border_nodes;
    }

    /// Copy the owners' values to the ghosts. Collective.
    template <typename Number>
    void update_ghosts(std::vector<Number> &values) const;

  private:
    /// Store the links of a @p part whose nodes start at @p node, and whose
    /// links at @p link. Those to ghosts keep their numbers among all ranks,
    /// and are returned as their nodes and places.
    std::vector<std::array<Node, 2>>
    store(const GraphPart &part, Node node, std::uint32_t link);

    void number_ghosts(const std::vector<std::array<Node, 2>> &to_ghosts);

    /// What is exchanged with one other rank.
    struct Partner
    {
      int               rank;
      Node              first_ghost, n_ghosts;
      std::vector<Node> wanted; ///< The owned nodes that are its ghosts.
    };

    MPI_Comm                  ranks;
    std::vector<Node>         rank_starts;
    Node                      first_owned;
    LargeArray<Cell>          cells;
    LargeArray<std::uint32_t> starts;
    LargeArray<Link>          links;
    std::vector<Node>         ghosts; ///< Their numbers among all ranks.
    std::vector<Node>         border_nodes;
    std::vector<Partner>      partners;
  };
} // namespace Interflux::internal::Scans

#endif
