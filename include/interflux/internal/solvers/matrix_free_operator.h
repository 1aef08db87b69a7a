#ifndef interflux_internal_solvers_matrix_free_operator_h
#define interflux_internal_solvers_matrix_free_operator_h

#include <interflux/internal/assembly/element_matrices.h>

namespace Interflux::internal
{
  /**
   * Multiplies by ElementMatrices. Uncut cells go through BLAS in batches, and
   * batches that share no unknowns run on different threads.
   *
   * The band is the free unknowns of the cut cells. A vector that is zero
   * outside it, or inside it, needs only some of the elements.
   */
  class MatrixFreeOperator
  {
  public:
    /// Where a vector may be non-zero, as bits.
    enum Region : unsigned int
    {
      band = 1,
      bulk = 2,
      all  = band | bulk
    };

    /// Collective.
    MatrixFreeOperator(const ElementMatrices &matrices,
                       const Unknowns        &unknowns);

    /**
     * Collective: y += @p factor A x on the free unknowns, where x is zero
     * outside @p region. Its ghosts and dependent entries serve as scratch.
     */
    void add_product(double             factor,
                     DistributedVector &x,
                     DistributedVector &y,
                     Region             region = all) const;

    /// y += @p factor A x for this rank's elements, ignoring all constraints.
    void add_local_product(double                   factor,
                           const DistributedVector &x,
                           DistributedVector       &y,
                           Region                   region = all) const;

    /// Collective: the diagonal, nearly; hanging nodes make it an estimate.
    DistributedVector diagonal() const;

    /// The regions that the unknowns behind a local index lie in.
    unsigned int regions_of(const unsigned int index) const
    {
      return regions[index];
    }

    bool in_band(const unsigned int index) const
    {
      return (regions[index] & band) != 0;
    }

    const ElementMatrices &matrices;
    const Unknowns        &unknowns;

  private:
    struct Batch
    {
      enum Kind
      {
        alike,
        varying,
        stored
      };
      Kind         kind    = alike;
      unsigned int regions = 0;
      /// The group for alike cells, otherwise the elements.
      std::vector<unsigned int> members;
      std::vector<unsigned int> indices;
    };

    void               find_regions();
    std::vector<Batch> make_batches() const;
    void
    apply(const Batch &batch, double factor, const double *x, double *y) const;

    std::vector<unsigned char>      regions;
    std::vector<std::vector<Batch>> colors;
  };

  /**
   * Sort items into classes whose members have no index in common, so that
   * threads can add to a vector of @p size entries. One class for one thread.
   */
  template <typename Item>
  std::vector<std::vector<Item>>
  colored(std::vector<Item> items, std::size_t size, unsigned int n_threads)
  {
    std::vector<std::vector<Item>> colors;
    if (n_threads == 1)
      colors.push_back(std::move(items));
    else
      while (!items.empty())
        {
          std::vector<bool> taken(size);
          std::vector<Item> rest;
          colors.emplace_back();
          for (Item &item : items)
            if (std::any_of(item.indices.begin(),
                            item.indices.end(),
                            [&](const unsigned int i) { return taken[i]; }))
              rest.push_back(std::move(item));
            else
              {
                for (const unsigned int i : item.indices)
                  taken[i] = true;
                colors.back().push_back(std::move(item));
              }
          items = std::move(rest);
        }
    return colors;
  }
} // namespace Interflux::internal

#endif
