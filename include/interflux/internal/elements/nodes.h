#ifndef interflux_internal_elements_nodes_h
#define interflux_internal_elements_nodes_h

#include <deal.II/fe/fe_q.h>
#include <interflux/internal/cut/cut_grid.h>

#include <deal.II/base/partitioner.h>

#include <deal.II/lac/la_parallel_vector.h>

namespace Interflux::internal
{
  /// A distributed vector. All indices here are local: owned, then ghosts.
  using DistributedVector = LinearAlgebra::distributed::Vector<double>;

  /// Collective: add up the ranks' contributions, and tell the ghosts.
  void sum_and_share(DistributedVector &values);

  /// Entries that depend on others, at hanging nodes or on periodic faces.
  struct Constraints
  {
    struct Term
    {
      unsigned int index;
      double       weight;
    };

    /// Start the next dependent entry; its terms follow.
    void open(const unsigned int index)
    {
      dependents.push_back(index);
      terms.emplace_back();
    }

    /// Set the dependent entries from the others.
    void distribute(double *values) const;

    /// The transpose: add them to the others, and clear them.
    void condense(double *values) const;

    std::vector<unsigned int>      dependents;
    std::vector<std::vector<Term>> terms;
  };

  /// The nodes of FE_Q on a CutGrid, as flat tables.
  class Nodes
  {
  public:
    /// Collective.
    template <int dim>
    Nodes(const CutGrid<dim> &grid, const FE_Q<dim> &element);

    /// Owned and ghost nodes.
    unsigned int n_local() const
    {
      return partitioner->locally_owned_size() + partitioner->n_ghost_indices();
    }

    /// A cell's nodes in lexicographic order.
    const unsigned int *of_cell(const unsigned int cell) const
    {
      return &table[std::size_t(cell) * per_cell];
    }

    unsigned int n_cells() const
    {
      return table.size() / per_cell;
    }

    unsigned int                                       degree, per_cell;
    std::shared_ptr<const Utilities::MPI::Partitioner> partitioner;
    Constraints                                        hanging;
    Constraints                                        hanging_and_periodic;

  private:
    std::vector<unsigned int> table;
  };
} // namespace Interflux::internal

#endif
