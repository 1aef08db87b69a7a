#ifndef interflux_internal_base_dense_h
#define interflux_internal_base_dense_h

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace Interflux::internal
{
  /**
   * A small dense matrix, stored by rows, that can grow a row at a time. The
   * functions below pass it to BLAS and LAPACK, which pick their vector
   * instructions at run time. dealii::FullMatrix can do neither.
   */
  class Matrix
  {
  public:
    Matrix() = default;

    Matrix(const std::size_t rows, const std::size_t columns)
    {
      reset(rows, columns);
    }

    /// Resize, and set all entries to zero.
    void reset(const std::size_t rows, const std::size_t columns)
    {
      n_rows    = rows;
      n_columns = columns;
      // Unlike assign(), this compiles to memset().
      entries.clear();
      entries.resize(rows * columns);
    }

    /// Resize, and leave the entries open. Do not append() afterwards.
    void reshape(const std::size_t rows, const std::size_t columns)
    {
      n_rows    = rows;
      n_columns = columns;
      entries.resize(std::max(entries.size(), rows * columns));
    }

    /// Append rows of zeros and return the first.
    double *append(const std::size_t count = 1)
    {
      n_rows += count;
      entries.resize(n_rows * n_columns);
      return (*this)[n_rows - count];
    }

    double *operator[](const std::size_t row)
    {
      return entries.data() + row * n_columns;
    }

    const double *operator[](const std::size_t row) const
    {
      return entries.data() + row * n_columns;
    }

    std::size_t rows() const
    {
      return n_rows;
    }

    std::size_t columns() const
    {
      return n_columns;
    }

    /// Add @p factor × @p block, with its corner on the diagonal at @p offset.
    void add(double factor, const Matrix &block, std::size_t offset = 0);

  private:
    std::size_t         n_rows = 0, n_columns = 0;
    std::vector<double> entries;
  };

  /// A B.
  Matrix product(const Matrix &a, const Matrix &b);

  /// A B, where most entries of A are zero.
  Matrix sparse_product(const Matrix &a, const Matrix &b);

  Matrix transposed(const Matrix &a);

  /// Aᵀ B.
  Matrix transposed_product(const Matrix &a, const Matrix &b);

  /// A and B along the diagonal.
  Matrix block_diagonal(const Matrix &a, const Matrix &b);

  /// Tᵀ A T.
  Matrix congruence(const Matrix &a, const Matrix &t);

  /// C = A B, or A Bᵀ, where A and C have @p rows rows. Allocates nothing.
  void multiply(std::size_t   rows,
                const double *a,
                const Matrix &b,
                bool          transpose_b,
                double       *c);

  /// @p sum += @p factor Rᵀ R.
  void add_gram(double factor, const Matrix &r, Matrix &sum);

  /// R Rᵀ.
  Matrix outer_gram(const Matrix &r);

  /// Likewise for the columns of R from @p begin up to @p end.
  Matrix outer_gram(const Matrix &r, std::size_t begin, std::size_t end);

  /// y += @p factor A x, where A has @p m rows of @p n entries.
  void add_product(double        factor,
                   std::size_t   m,
                   std::size_t   n,
                   const double *a,
                   const double *x,
                   double       *y);

  /// y += @p factor A x.
  inline void
  add_product(const double factor, const Matrix &a, const double *x, double *y)
  {
    add_product(factor, a.rows(), a.columns(), a[0], x, y);
  }

  /// y += @p factor Aᵀ x.
  void
  add_transposed(double factor, const Matrix &a, const double *x, double *y);

  /**
   * Multiply a lexicographic array by @p a along its first axis, which then
   * becomes the last. One call for each axis applies a tensor product. That
   * axis has at most eight entries.
   */
  void apply_along_axis(const Matrix &a, std::vector<double> &values);

  /// The products of two arrays' entries. The @p result may be one of them.
  void multiply_entries(std::size_t   size,
                        const double *a,
                        const double *b,
                        double       *result);

  /// The inner product of two arrays.
  double dot(std::size_t size, const double *a, const double *b);

  /// Likewise, of two vectors in space.
  inline double dot(const std::array<double, 3> &a,
                    const std::array<double, 3> &b)
  {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }

  /**
   * Overwrite the lower triangle of a positive semi-definite matrix with its
   * Cholesky factor L. Where round-off stops that, the diagonal is raised by
   * the smallest fraction that helps. False if none does.
   */
  bool cholesky(Matrix &a);

  /// x ← L⁻¹ x.
  void forward_solve(const Matrix &l, double *x);

  /// x ← (L Lᵀ)⁻¹ x.
  void cholesky_solve(const Matrix &l, double *x);

  /// An upper bound, close to sharp, on the λ with N x = λ L Lᵀ x.
  double eigenvalue_bound(const Matrix &n, const Matrix &l);

  /// The largest eigenvalue of a symmetric tridiagonal matrix.
  double largest_eigenvalue(std::vector<double> diagonal,
                            std::vector<double> off_diagonal);

  /// The X that minimises |A X - B|, by QR. Empty if A lacks full rank.
  Matrix least_squares(const Matrix &a, const Matrix &b);
} // namespace Interflux::internal

#endif
