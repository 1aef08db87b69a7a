#ifndef interflux_internal_elements_unknowns_h
#define interflux_internal_elements_unknowns_h

#include <interflux/internal/elements/nodes.h>

namespace Interflux::internal
{
  /// The unknowns of each part's polynomial, and the constraints between them.
  class Unknowns
  {
  public:
    enum Layout
    {
      shared,  ///< One unknown per node, for all materials.
      by_piece ///< Those of a PieceNumbering.
    };

    /// Collective.
    template <int dim>
    Unknowns(const CutGrid<dim> &grid, const Nodes &nodes, Layout layout);

    /// The local indices of a part's unknowns, in lexicographic order.
    const unsigned int *of(const Part part) const
    {
      AssertIndexRange(part, n_parts());
      return &(*table)[std::size_t(part) * nodes.per_cell];
    }

    /// Append those.
    void append(const Part part, std::vector<unsigned int> &indices) const
    {
      indices.insert(indices.end(), of(part), of(part) + nodes.per_cell);
    }

    unsigned int n_parts() const
    {
      return table->size() / nodes.per_cell;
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
    const std::vector<Constraints::Term> *
    terms_of(const unsigned int index) const
    {
      return link_of[index] == no_index ? nullptr :
                                          &constraints.terms[link_of[index]];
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
    void fix(const DistributedVector &marks);

    /// Collective: fill in the ghosts and the dependent entries.
    void complete(DistributedVector &values) const;

    /// Undo complete().
    void reduce(DistributedVector &values) const;

    /// Collective: sum a right-hand side's contributions into the free rows.
    void condense(DistributedVector &values) const;

    const Nodes                                       &nodes;
    const Layout                                       layout;
    std::shared_ptr<const Utilities::MPI::Partitioner> partitioner;
    Constraints hanging, constraints; ///< The latter has the periodic ones too.

  private:
    /// Copies share it.
    std::shared_ptr<std::vector<unsigned int>> table;
    std::vector<unsigned int>                  link_of, fixed;
    std::vector<bool>                          is_fixed;
  };
} // namespace Interflux::internal

#endif
