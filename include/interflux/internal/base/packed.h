#ifndef interflux_internal_base_packed_h
#define interflux_internal_base_packed_h

#include <interflux/internal/base/dense.h>

namespace Interflux::internal
{
  /// The next multiple of four.
  inline std::size_t padded(const std::size_t size)
  {
    return (size + 3) / 4 * 4;
  }

  /// The triangle of L⁻¹, laid out for add_inverse().
  std::vector<double> packed_inverse(Matrix l);

  /// y += L⁻ᵀ L⁻¹ x, where both vectors have a padded() size.
  void add_inverse(std::size_t   size,
                   const double *packed,
                   const double *x,
                   double       *y);

  /// y += L⁻ᵀ x, from packed_inverse(). Neither vector needs padding.
  void add_inverse_root(std::size_t   size,
                        const double *packed,
                        const double *x,
                        double       *y);

  /// The lower triangle of a symmetric matrix by rows.
  std::vector<double> pack_symmetric(const Matrix &a);

  /// The inverse of pack_symmetric().
  void unpack_symmetric(std::size_t size, const double *packed, Matrix &a);

  /// y += A x, for the result of pack_symmetric().
  void add_symmetric(std::size_t   size,
                     const double *packed,
                     const double *x,
                     double       *y);
} // namespace Interflux::internal

#endif
