#ifndef interflux_internal_recovery_patch_table_h
#define interflux_internal_recovery_patch_table_h

#include <interflux/internal/recovery/patch.h>

namespace Interflux::internal
{
  /**
   * Make room for @p n_conditions columns, whose entries are left open. A few
   * more, of zeros, let all rows start alike in a cache line.
   */
  void
  make_conditions(std::size_t rows, std::size_t n_conditions, Matrix &matrix);

  /// A PatchBasis at many points, laid out for vector instructions.
  template <int dim>
  class PatchTable
  {
  public:
    /// Prepare derivatives up to the order @p derivatives, which is at most 2,
    /// or 1 for a harmonic basis.
    void reset(const PatchBasis<dim>         &basis,
               const std::vector<Point<dim>> &points,
               unsigned int                   derivatives);

    /**
     * Add a term to an operator: @p weight (q) times the derivative along the
     * axes i and j, of which -1 stands for none, at point q.
     */
    template <typename Weight>
    void add_term(const int i, const int j, const Weight &weight)
    {
      const std::size_t first = weights.size();
      weights.resize(first + size);
      bool is_zero = true;
      for (std::size_t q = 0; q < size; ++q)
        {
          weights[first + q] = weight(q);
          is_zero            = is_zero && weights[first + q] == 0;
        }
      if (is_zero && !terms.empty())
        weights.resize(first);
      else
        terms.push_back({{i, j}});
    }

    /**
     * Apply the operator to polynomial k, and write that to row @p first_row +
     * k of @p matrix from @p first_column on. The next term starts a new
     * operator.
     */
    void
    write(Matrix &matrix, std::size_t first_column, std::size_t first_row = 0);

    /// The Chebyshev polynomial of degree @p k along an @p axis, at all points.
    /// Those of higher degrees follow it.
    const double *factor(const unsigned int axis, const unsigned int k) const
    {
      return factors.data() + start(axis, 0, k);
    }

  private:
    void tabulate_harmonics(const std::vector<Point<dim>> &points);
    void tabulate_factors(const std::vector<Point<dim>> &points,
                          unsigned int                   derivatives);
    void write_harmonic(std::size_t k, double *row) const;
    void write_product(std::size_t k, double *row) const;

    /// Where a Chebyshev polynomial's derivative starts in `factors`.
    std::size_t
    start(unsigned int axis, unsigned int order, unsigned int k) const;

    PatchBasis<dim>                 basis;
    std::size_t                     size = 0;
    std::vector<double>             factors, weights;
    std::vector<std::array<int, 2>> terms;
  };
} // namespace Interflux::internal

#endif
