#ifndef interflux_internal_elements_unknowns_h
#define interflux_internal_elements_unknowns_h

#include <interflux/internal/elements/nodes.h>

namespace Interflux::internal
{
  /// One side of one cell.
  struct Part
  {
    unsigned int cell = 0;
    Side         side = inside;
  };

  /**
   * Numbers the unknowns at the Nodes. In the doubled space a node has one for
   * each side that any of its cells has. The other spaces have one per node.
   *
   * This is what an hp::FECollection of FESystems with FE_Nothing would give,
   * at a small part of its cost.
   */
  class Unknowns
  {
  public:
    enum Layout
    {
      shared,  ///< One unknown per node, for both sides.
      by_side, ///< One for each side present, with the nodes' constraints.
      unlinked ///< Likewise, but without constraints.
    };

    /// Collective. @p is_present says which parts carry unknowns.
    Unknowns(const Nodes                             &nodes,
             Layout                                   layout,
             const std::function<bool(const Part &)> &is_present);

    /// The local index of a node's unknown, or no_index.
    unsigned int at(const unsigned int node, const Side side) const
    {
      return table[2 * std::size_t(node) + side];
    }

    /// Append a part's unknowns in lexicographic order.
    void append(const Part &part, std::vector<unsigned int> &indices) const
    {
      const unsigned int *node = nodes.of_cell(part.cell);
      for (unsigned int i = 0; i < nodes.per_cell; ++i)
        indices.push_back(at(node[i], part.side));
    }

    unsigned int n_owned() const
    {
      return partitioner->locally_owned_size();
    }

    /// Owned and ghost unknowns.
    unsigned int n_local() const
    {
      return n_owned() + partitioner->n_ghost_indices();
    }

    /// The terms of an unknown that depends on others, or null.
    const std::vector<Links::Term> *terms_of(const unsigned int index) const
    {
      return link_of[index] == no_index ? nullptr :
                                          &links.terms[link_of[index]];
    }

    /// Whether the linear system has an equation for it.
    bool is_free(const unsigned int index) const
    {
      return link_of[index] == no_index && !is_fixed[index];
    }

    /// Call @p f with the index and weight of each free unknown behind one.
    template <typename F>
    void expand(const unsigned int index, const F &f) const
    {
      if (const auto *terms = terms_of(index))
        {
          for (const auto &term : *terms)
            if (!is_fixed[term.index])
              f(term.index, term.weight);
        }
      else if (!is_fixed[index])
        f(index, 1.);
    }

    /// Fix just the independent unknowns whose ghosted @p marks are not zero.
    void fix(const Values &marks);

    /// Collective: fill in the ghosts and the dependent entries.
    void complete(Values &values) const;

    /// Undo complete().
    void reduce(Values &values) const;

    /// Collective: sum a right-hand side's contributions into the free rows.
    void condense(Values &values) const;

    const Nodes                                       &nodes;
    const Layout                                       layout;
    std::shared_ptr<const Utilities::MPI::Partitioner> partitioner;
    Links                                              hanging, links;

  private:
    Links by_sides(const Links &node_links) const;

    std::vector<unsigned int> table, link_of, fixed;
    std::vector<bool>         is_fixed;
  };

  /// Collective: add up the ranks' contributions, and tell the ghosts.
  void sum_and_share(Values &values);
} // namespace Interflux::internal

#endif
