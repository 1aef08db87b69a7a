#ifndef interflux_internal_base_wide_kernels_h
#define interflux_internal_base_wide_kernels_h

#include <cstddef>

/**
 * Products of small matrices with 512-bit vectors. BLAS first copies its
 * operands, and many builds of it stop at 256 bits, so at these sizes it takes
 * two to three times as long. All matrices are stored by rows.
 */
namespace Interflux::internal::wide
{
  /**
   * Whether this processor has them, and INTERFLUX_BLAS_ONLY is not set in the
   * environment. If not, the kernels may not be called, but for the last.
   */
  bool is_available();

  /// A matrix whose entry (i, k) is at i × `row_step` + k × `column_step`.
  struct Strided
  {
    const double *first;
    std::size_t   row_step, column_step;
  };

  /// C = `keep` C + `factor` A B, where `keep` is zero or one.
  struct Product
  {
    std::size_t   rows, columns, depth;
    Strided       a;
    const double *b;
    std::size_t   b_step;
    double       *c;
    std::size_t   c_step;
    double        factor = 1;
    bool          keep   = false;
    /// Leave out most of what lies above the diagonal.
    bool lower_only = false;
  };

  void multiply(const Product &product);

  /// Add R Rᵀ to the lower triangle of @p sum. Fastest if 8 divides the @p step
  /// from a row of R to the next.
  void add_outer_gram(std::size_t   rows,
                      std::size_t   columns,
                      const double *r,
                      std::size_t   step,
                      double       *sum);

  /// Overwrite the upper triangle with U, where A = Uᵀ U. False if it fails.
  bool factor_upper(std::size_t size, double *a);

  /// Like is_available(), for the 256-bit vectors that the next one needs.
  bool has_narrow_kernel();

  /// add_outer_gram() again. It is half of the recovery's work, and even with
  /// these vectors well ahead of BLAS.
  void add_narrow_outer_gram(std::size_t   rows,
                             std::size_t   columns,
                             const double *r,
                             std::size_t   step,
                             double       *sum);
} // namespace Interflux::internal::wide

#endif
