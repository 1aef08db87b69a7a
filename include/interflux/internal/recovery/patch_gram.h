#ifndef interflux_internal_recovery_patch_gram_h
#define interflux_internal_recovery_patch_gram_h

#include <interflux/internal/recovery/patch_table.h>

namespace Interflux::internal
{
  /**
   * The Gram matrix of a basis of Chebyshev products at weighted points, from
   * moments. Since 2 T_j T_k = T_j+k + T_|j-k|, each entry is a mean of a few
   * weighted sums of the polynomials up to twice the degree. At degree 7 in
   * 3D there are 680 such sums, and 7260 entries. An operator with constant
   * coefficients maps the basis into itself, so the same sums serve it.
   */
  template <int dim>
  class PatchGram
  {
  public:
    /// `factor` times the derivative along two `axes`, of which -1 is none.
    struct Term
    {
      std::array<int, 2> axes;
      double             factor;
    };

    /// Whether this is faster than forming each entry on its own.
    static bool pays(const PatchBasis<dim> &basis, const std::size_t n_points)
    {
      return dim > 1 && !basis.is_harmonic && n_points > basis.size();
    }

    /// Σ w² ψ_k ψ_l over the @p points, with w from @p weights.
    Matrix of_values(const PatchBasis<dim>         &basis,
                     const std::vector<Point<dim>> &points,
                     const std::vector<double>     &weights);

    /// Σ w² Lψ_k Lψ_l, where L is the sum of the @p terms.
    Matrix of_operator(const std::vector<Term>       &terms,
                       const PatchBasis<dim>         &basis,
                       const std::vector<Point<dim>> &points,
                       const std::vector<double>     &weights);

  private:
    void find_moments(PatchBasis<dim>                basis,
                      const std::vector<Point<dim>> &points,
                      const std::vector<double>     &weights);

    PatchTable<dim> table;
    /// The degree along x is the column, and those along y and z give the row.
    Matrix              moments;
    std::vector<double> across_y, across_x;
  };
} // namespace Interflux::internal

#endif
