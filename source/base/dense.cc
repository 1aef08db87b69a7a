#include <interflux/internal/base/dense.h>
#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/base/wide_kernels.h>

#include <deal.II/base/exceptions.h>

#include <algorithm>

#include <cmath>

// Fortran sees each Matrix transposed, so our lower triangle is its upper one.
extern "C"
{
  void dgemm_(const char *,
              const char *,
              const int *,
              const int *,
              const int *,
              const double *,
              const double *,
              const int *,
              const double *,
              const int *,
              const double *,
              double *,
              const int *);
  void dsyrk_(const char *,
              const char *,
              const int *,
              const int *,
              const double *,
              const double *,
              const int *,
              const double *,
              double *,
              const int *);
  void dtrsm_(const char *,
              const char *,
              const char *,
              const char *,
              const int *,
              const int *,
              const double *,
              const double *,
              const int *,
              double *,
              const int *);
  void dpotrf_(const char *, const int *, double *, const int *, int *);
  void dsterf_(const int *, double *, double *, int *);
  void dgels_(const char *,
              const int *,
              const int *,
              const int *,
              double *,
              const int *,
              double *,
              const int *,
              double *,
              const int *,
              int *);
}

namespace Interflux::internal
{
  namespace
  {
    /// Copy the lower triangle to the upper one.
    void mirror(Matrix &a)
    {
      for (std::size_t i = 0; i < a.rows(); ++i)
        for (std::size_t j = 0; j < i; ++j)
          a[j][i] = a[i][j];
    }

    bool factor_upper(Matrix &a)
    {
      if (wide::is_available())
        return wide::factor_upper(a.rows(), a[0]);
      const int n    = static_cast<int>(a.rows());
      int       info = 0;
      if (n > 0)
        dpotrf_("L", &n, a[0], &n, &info);
      return info == 0;
    }

  } // namespace

  Matrix transposed(const Matrix &a)
  {
    Matrix t(a.columns(), a.rows());
    for (std::size_t i = 0; i < a.rows(); ++i)
      for (std::size_t j = 0; j < a.columns(); ++j)
        t[j][i] = a[i][j];
    return t;
  }

  void Matrix::add(const double      factor,
                   const Matrix     &block,
                   const std::size_t offset)
  {
    for (std::size_t i = 0; i < block.rows(); ++i)
      add_scaled(
        block.columns(), factor, block[i], (*this)[offset + i] + offset);
  }

  void multiply(const std::size_t rows,
                const double     *a,
                const Matrix     &b,
                const bool        transpose_b,
                double           *c)
  {
    if (wide::is_available() && !transpose_b)
      return wide::multiply({rows,
                             b.columns(),
                             b.rows(),
                             {a, b.rows(), 1},
                             b[0],
                             b.columns(),
                             c,
                             b.columns()});
    const int m      = static_cast<int>(transpose_b ? b.rows() : b.columns());
    const int k      = static_cast<int>(transpose_b ? b.columns() : b.rows());
    const int n      = static_cast<int>(rows),
              stride = static_cast<int>(b.columns());
    const double one = 1, zero = 0;
    dgemm_(transpose_b ? "T" : "N",
           "N",
           &m,
           &n,
           &k,
           &one,
           b[0],
           &stride,
           a,
           &k,
           &zero,
           c,
           &m);
  }

  Matrix product(const Matrix &a, const Matrix &b)
  {
    Matrix c(a.rows(), b.columns());
    multiply(a.rows(), a[0], b, false, c[0]);
    return c;
  }

  INTERFLUX_VECTORIZED Matrix sparse_product(const Matrix &a, const Matrix &b)
  {
    Matrix            c(a.rows(), b.columns());
    const std::size_t m = a.rows(), depth = a.columns(), n = b.columns();
    const double     *entry = a[0], *right = b[0];
    double           *row = c[0];
    for (std::size_t i = 0; i < m; ++i, row += n)
      for (std::size_t k = 0; k < depth; ++k, ++entry)
        if (*entry != 0)
          add_scaled(n, *entry, right + k * n, row);
    return c;
  }

  Matrix transposed_product(const Matrix &a, const Matrix &b)
  {
    Matrix    c(a.columns(), b.columns());
    const int m = static_cast<int>(b.columns()),
              n = static_cast<int>(a.columns()), k = static_cast<int>(a.rows());
    const double one = 1, zero = 0;
    if (wide::is_available())
      wide::multiply({c.rows(),
                      c.columns(),
                      a.rows(),
                      {a[0], 1, a.columns()},
                      b[0],
                      b.columns(),
                      c[0],
                      c.columns()});
    else
      dgemm_("N", "T", &m, &n, &k, &one, b[0], &m, a[0], &n, &zero, c[0], &m);
    return c;
  }

  Matrix block_diagonal(const Matrix &a, const Matrix &b)
  {
    Matrix c(a.rows() + b.rows(), a.columns() + b.columns());
    c.add(1, a);
    for (std::size_t i = 0; i < b.rows(); ++i)
      std::copy_n(b[i], b.columns(), c[a.rows() + i] + a.columns());
    return c;
  }

  Matrix congruence(const Matrix &a, const Matrix &t)
  {
    return transposed_product(t, product(a, t));
  }

  void add_gram(const double factor, const Matrix &r, Matrix &sum)
  {
    const int n = static_cast<int>(r.columns()), k = static_cast<int>(r.rows());
    const double one = 1;
    if (k == 0)
      return;
    if (const std::size_t size = r.columns(); wide::is_available())
      wide::multiply({size,
                      size,
                      r.rows(),
                      {r[0], 1, size},
                      r[0],
                      size,
                      sum[0],
                      size,
                      factor,
                      true,
                      true});
    else
      dsyrk_("U", "N", &n, &k, &factor, r[0], &n, &one, sum[0], &n);
    mirror(sum);
  }

  Matrix outer_gram(const Matrix &r)
  {
    return outer_gram(r, 0, r.columns());
  }

  Matrix
  outer_gram(const Matrix &r, const std::size_t begin, const std::size_t end)
  {
    Matrix    result(r.rows(), r.rows());
    const int n = static_cast<int>(r.rows()), k = static_cast<int>(end - begin),
              stride = static_cast<int>(r.columns());
    const double one = 1;
    if (wide::is_available())
      wide::add_outer_gram(
        r.rows(), end - begin, r[0] + begin, r.columns(), result[0]);
    else if (wide::has_narrow_kernel())
      wide::add_narrow_outer_gram(
        r.rows(), end - begin, r[0] + begin, r.columns(), result[0]);
    else if (k > 0)
      dsyrk_(
        "U", "T", &n, &k, &one, r[0] + begin, &stride, &one, result[0], &n);
    mirror(result);
    return result;
  }

  INTERFLUX_VECTORIZED void multiply_entries(const std::size_t size,
                                             const double     *a,
                                             const double     *b,
                                             double           *result)
  {
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i)
      result[i] = a[i] * b[i];
  }

  // Matrix-vector products this small cost less than a BLAS call does.

  INTERFLUX_VECTORIZED double
  dot(const std::size_t size, const double *a, const double *b)
  {
    return inner(size, a, b);
  }

  INTERFLUX_VECTORIZED void add_product(const double      factor,
                                        const std::size_t m,
                                        const std::size_t n,
                                        const double     *a,
                                        const double     *x,
                                        double           *y)
  {
    const double *row = a;
    // Four rows at once, or each addition would wait for the last.
    std::size_t i = 0;
    for (; i + 4 <= m; i += 4, row += 4 * n)
      {
        double first = 0, second = 0, third = 0, fourth = 0;
#pragma omp simd reduction(+ : first, second, third, fourth)
        for (std::size_t j = 0; j < n; ++j)
          {
            first += row[j] * x[j];
            second += row[n + j] * x[j];
            third += row[2 * n + j] * x[j];
            fourth += row[3 * n + j] * x[j];
          }
        y[i] += factor * first;
        y[i + 1] += factor * second;
        y[i + 2] += factor * third;
        y[i + 3] += factor * fourth;
      }
    for (; i < m; ++i, row += n)
      y[i] += factor * inner(n, row, x);
  }

  INTERFLUX_VECTORIZED void add_transposed(const double  factor,
                                           const Matrix &a,
                                           const double *x,
                                           double       *y)
  {
    const double     *row = a[0];
    const std::size_t m = a.rows(), n = a.columns();
    std::size_t       i = 0;
    for (; i + 4 <= m; i += 4, row += 4 * n)
      {
        const double first = x[i], second = x[i + 1], third = x[i + 2],
                     fourth = x[i + 3];
#pragma omp simd
        for (std::size_t j = 0; j < n; ++j)
          y[j] += factor * ((first * row[j] + second * row[n + j]) +
                            (third * row[2 * n + j] + fourth * row[3 * n + j]));
      }
    for (; i < m; ++i, row += n)
      add_scaled(n, factor * x[i], row, y);
  }

  void apply_along_axis(const Matrix &a, std::vector<double> &values)
  {
    thread_local std::vector<double> scratch;
    const std::size_t                n = a.columns(), lines = values.size() / n;
    scratch.resize(lines * a.rows());
    with_constant<1, 8>(n, [&](const auto size) {
      constexpr std::size_t      length = decltype(size)::value;
      double                    *result = scratch.data();
      std::array<double, length> row;
      for (std::size_t k = 0; k < a.rows(); ++k)
        {
          std::copy_n(a[k], length, row.begin());
          for (const double *line = values.data();
               line != values.data() + values.size();
               line += length)
            {
              double sum = 0;
#pragma GCC unroll 8
              for (std::size_t i = 0; i < length; ++i)
                sum += row[i] * line[i];
              *result++ = sum;
            }
        }
    });
    values.swap(scratch);
  }

  bool cholesky(Matrix &a)
  {
    thread_local Matrix work;
    for (const double raise : {0., 1e-14, 1e-12, 1e-10, 1e-8})
      {
        work = a;
        for (std::size_t i = 0; i < a.rows(); ++i)
          work[i][i] *= 1 + raise;
        if (factor_upper(work))
          {
            for (std::size_t i = 0; i < a.rows(); ++i)
              for (std::size_t j = 0; j <= i; ++j)
                a[i][j] = work[j][i];
            return true;
          }
      }
    return false;
  }

  INTERFLUX_VECTORIZED void forward_solve(const Matrix &l, double *x)
  {
    const double     *first = l[0];
    const std::size_t size  = l.rows();
    for (std::size_t i = 0; i < size; ++i)
      x[i] = (x[i] - inner(i, first + i * size, x)) / first[i * size + i];
  }

  INTERFLUX_VECTORIZED void cholesky_solve(const Matrix &l, double *x)
  {
    forward_solve(l, x);
    const double     *first = l[0];
    const std::size_t size  = l.rows();
    for (std::size_t i = size; i-- > 0;)
      {
        x[i] /= first[i * size + i];
        add_scaled(i, -x[i], first + i * size, x);
      }
  }

  double eigenvalue_bound(const Matrix &n, const Matrix &l)
  {
    // With S = L⁻¹ N L⁻ᵀ, the trace of S⁴ is the sum of λ⁴. Unlike an
    // iteration it needs no start vector, so mirrored cells get equal bounds.
    const int    size = static_cast<int>(n.rows());
    const double one  = 1;
    Matrix       s    = n;
    dtrsm_("L", "U", "T", "N", &size, &size, &one, l[0], &size, s[0], &size);
    dtrsm_("R", "U", "N", "N", &size, &size, &one, l[0], &size, s[0], &size);
    double trace = 0;
    for (int i = 0; i < size; ++i)
      trace += s[i][i];
    if (!(trace > 0))
      return 0;
    Matrix square(size, size);
    add_gram(1 / (trace * trace), s, square);
    return trace *
           std::pow(dot(n.rows() * n.rows(), square[0], square[0]), 0.25);
  }

  double largest_eigenvalue(std::vector<double> diagonal,
                            std::vector<double> off_diagonal)
  {
    const int n    = static_cast<int>(diagonal.size());
    int       info = 0;
    off_diagonal.resize(n);
    dsterf_(&n, diagonal.data(), off_diagonal.data(), &info);
    AssertThrow(info == 0, dealii::ExcMessage("LAPACK found no eigenvalues."));
    return diagonal.back();
  }

  Matrix least_squares(const Matrix &a, const Matrix &b)
  {
    Matrix    qr = transposed(a), solution = transposed(b);
    const int m = static_cast<int>(a.rows()), n = static_cast<int>(a.columns());
    const int k = static_cast<int>(b.columns()), work_size = 64 * (n + k);
    std::vector<double> work(work_size);
    int                 info = 0;
    dgels_("N",
           &m,
           &n,
           &k,
           qr[0],
           &m,
           solution[0],
           &m,
           work.data(),
           &work_size,
           &info);
    if (info != 0)
      return {};
    Matrix x(n, k);
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < k; ++j)
        x[i][j] = solution[j][i];
    return x;
  }
} // namespace Interflux::internal
