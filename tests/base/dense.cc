// The dense kernels against plain loops, at sizes round their block sizes.

#include <interflux/internal/base/dense.h>
#include <interflux/internal/base/wide_kernels.h>

#include <gtest/gtest.h>

#include <random>

namespace Interflux::internal
{
  namespace
  {
    const std::vector<std::size_t> sizes = {1, 2, 5, 7, 8, 9, 24, 27, 33, 70};

    Matrix random_matrix(const std::size_t rows, const std::size_t columns)
    {
      static std::mt19937 generator(7);
      Matrix              matrix(rows, columns);
      std::generate_n(matrix[0], rows * columns, [] {
        return std::uniform_real_distribution<double>(-1, 1)(generator);
      });
      return matrix;
    }

    /// Expect that entry (i, j) is the sum of term(i, j, k) over k.
    template <typename Term>
    void
    expect_sums(const Matrix &found, const std::size_t depth, const Term &term)
    {
      double error = 0;
      for (std::size_t i = 0; i < found.rows(); ++i)
        for (std::size_t j = 0; j < found.columns(); ++j)
          {
            double sum = -found[i][j];
            for (std::size_t k = 0; k < depth; ++k)
              sum += term(i, j, k);
            error += std::abs(sum);
          }
      EXPECT_LT(error, 1e-8)
        << found.rows() << " x " << found.columns() << " x " << depth;
    }
  } // namespace

  TEST(Dense, Products)
  {
    for (const std::size_t m : sizes)
      for (const std::size_t n : sizes)
        {
          const Matrix a = random_matrix(m, 13), b = random_matrix(13, n),
                       c = random_matrix(13, m);
          expect_sums(product(a, b), 13, [&](auto i, auto j, auto k) {
            return a[i][k] * b[k][j];
          });
          expect_sums(
            transposed_product(c, b), 13, [&](auto i, auto j, auto k) {
              return c[k][i] * b[k][j];
            });
        }
  }

  TEST(Dense, GramMatrices)
  {
    for (const std::size_t n : sizes)
      for (const std::size_t depth : {1, 7, 64, 1203})
        {
          const Matrix wide = random_matrix(n, depth),
                       tall = random_matrix(depth, n);
          Matrix sum        = outer_gram(wide);
          add_gram(-2, tall, sum);
          expect_sums(sum, depth, [&](auto i, auto j, auto k) {
            return wide[i][k] * wide[j][k] - 2 * tall[k][i] * tall[k][j];
          });
        }
  }

  TEST(Dense, GramMatrixOfSomeColumns)
  {
    for (const std::size_t n : sizes)
      for (const std::size_t depth : {0, 7, 1203})
        {
          const Matrix r = random_matrix(n, depth + 9);
          expect_sums(
            outer_gram(r, 3, 3 + depth), depth, [&](auto i, auto j, auto k) {
              return r[i][3 + k] * r[j][3 + k];
            });
        }
  }

  TEST(Dense, NarrowKernel)
  {
    if (!wide::has_narrow_kernel())
      GTEST_SKIP();
    for (const std::size_t n : sizes)
      for (const std::size_t depth : {1, 7, 64, 1203})
        {
          const Matrix r = random_matrix(n, depth);
          Matrix       sum(n, n);
          wide::add_narrow_outer_gram(n, depth, r[0], depth, sum[0]);
          expect_sums(sum, depth, [&](auto i, auto j, auto k) {
            return j <= i ? r[i][k] * r[j][k] : 0;
          });
        }
  }

  TEST(Dense, Cholesky)
  {
    for (const std::size_t n : sizes)
      {
        Matrix matrix = outer_gram(random_matrix(n, 2 * n)), factor = matrix;
        ASSERT_TRUE(cholesky(factor));
        expect_sums(matrix, n, [&](auto i, auto j, auto k) {
          return k <= std::min(i, j) ? factor[i][k] * factor[j][k] : 0;
        });
        matrix[n - 1][n - 1] = -1;
        EXPECT_FALSE(cholesky(matrix));
      }
  }
} // namespace Interflux::internal
