#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/base/wide_kernels.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define INTERFLUX_WIDE [[gnu::target("avx512f")]]

// NOLINTBEGIN(portability-simd-intrinsics): BLAS is the portable path.
namespace Interflux::internal::wide
{
  namespace
  {
    struct Eight
    {
      __m512d lanes;
    };

    /// The first @p count lanes, or all eight.
    __mmask8 first_lanes(const std::size_t count)
    {
      return count >= 8 ? 0xff : (1U << count) - 1;
    }

    /// The block of @p p at (@p i, @p j) that fits into the registers.
    template <std::size_t rows, std::size_t vectors>
    INTERFLUX_WIDE void
    multiply_block(const Product &p, const std::size_t i, const std::size_t j)
    {
      const __mmask8    last = first_lanes(p.columns - j - 8 * (vectors - 1));
      const std::size_t row_step = p.a.row_step;
      const double     *a = p.a.first + i * row_step, *b = p.b + j;
      std::array<Eight, rows * vectors> sums;
#pragma GCC unroll 24
      for (Eight &sum : sums)
        sum.lanes = _mm512_setzero_pd();
      for (std::size_t k = 0; k < p.depth;
           ++k, a += p.a.column_step, b += p.b_step)
        {
          std::array<Eight, vectors> row;
#pragma GCC unroll 4
          for (std::size_t v = 0; v < vectors; ++v)
            row[v].lanes =
              _mm512_maskz_loadu_pd(v + 1 < vectors ? 0xff : last, b + 8 * v);
#pragma GCC unroll 6
          for (std::size_t r = 0; r < rows; ++r)
#pragma GCC unroll 4
            for (std::size_t v = 0; v < vectors; ++v)
              sums[r * vectors + v].lanes =
                _mm512_fmadd_pd(_mm512_set1_pd(a[r * row_step]),
                                row[v].lanes,
                                sums[r * vectors + v].lanes);
        }

      const __m512d     factor = _mm512_set1_pd(p.factor);
      const bool        keep   = p.keep;
      const std::size_t c_step = p.c_step;
      double *const     corner = p.c + i * c_step + j;
#pragma GCC unroll 6
      for (std::size_t r = 0; r < rows; ++r)
#pragma GCC unroll 4
        for (std::size_t v = 0; v < vectors; ++v)
          {
            double *const  c    = corner + r * c_step + 8 * v;
            const __mmask8 mask = v + 1 < vectors ? 0xff : last;
            const __m512d  before =
              keep ? _mm512_maskz_loadu_pd(mask, c) : _mm512_setzero_pd();
            _mm512_mask_storeu_pd(
              c,
              mask,
              _mm512_fmadd_pd(factor, sums[r * vectors + v].lanes, before));
          }
    }

    template <std::size_t vectors>
    void multiply_columns(const Product &p, const std::size_t j)
    {
      std::size_t i = p.lower_only ? j : 0;
      for (; i + 6 <= p.rows; i += 6)
        multiply_block<6, vectors>(p, i, j);
      for (; i + 2 <= p.rows; i += 2)
        multiply_block<2, vectors>(p, i, j);
      if (i < p.rows)
        multiply_block<1, vectors>(p, i, j);
    }

    constexpr std::size_t gram_block = 5;
    using Rows                       = std::array<const double *, gram_block>;

    /// The inner products of two sets of rows over the columns from @p begin.
    INTERFLUX_WIDE std::array<double, gram_block * gram_block>
                   inner_products(const Rows       &left,
                                  const Rows       &right,
                                  std::size_t       begin,
                                  const std::size_t end)
    {
      std::array<Eight, gram_block * gram_block> sums;
#pragma GCC unroll 25
      for (Eight &sum : sums)
        sum.lanes = _mm512_setzero_pd();
      while (begin < end)
        {
          // A short first step puts the others on whole cache lines.
          const std::size_t step =
            8 - reinterpret_cast<std::uintptr_t>(left[0] + begin) / 8 % 8;
          const __mmask8 mask = first_lanes(std::min(step, end - begin));
          std::array<Eight, gram_block> column;
#pragma GCC unroll 5
          for (std::size_t i = 0; i < gram_block; ++i)
            column[i].lanes = _mm512_maskz_loadu_pd(mask, left[i] + begin);
#pragma GCC unroll 5
          for (std::size_t j = 0; j < gram_block; ++j)
            {
              const __m512d other =
                _mm512_maskz_loadu_pd(mask, right[j] + begin);
#pragma GCC unroll 5
              for (std::size_t i = 0; i < gram_block; ++i)
                sums[i * gram_block + j].lanes = _mm512_fmadd_pd(
                  column[i].lanes, other, sums[i * gram_block + j].lanes);
            }
          begin += step;
        }
      std::array<double, gram_block * gram_block> result;
#pragma GCC unroll 25
      for (std::size_t k = 0; k < result.size(); ++k)
        {
          const __m512d all  = sums[k].lanes;
          const Lanes   four = Lanes{all[0], all[1], all[2], all[3]} +
                             Lanes{all[4], all[5], all[6], all[7]};
          result[k] = (four[0] + four[2]) + (four[1] + four[3]);
        }
      return result;
    }

    /// Likewise with 256-bit vectors, whose registers hold 3 × 3 sums.
    [[gnu::target("avx2,fma")]] std::array<double, 9>
    narrow_products(const std::array<const double *, 3> &left,
                    const std::array<const double *, 3> &right,
                    std::size_t                          begin,
                    const std::size_t                    end)
    {
      struct Four
      {
        __m256d lanes;
      };
      std::array<Four, 9> sums;
#pragma GCC unroll 9
      for (Four &sum : sums)
        sum.lanes = _mm256_setzero_pd();
      for (; begin + 4 <= end; begin += 4)
#pragma GCC unroll 9
        for (std::size_t k = 0; k < 9; ++k)
          sums[k].lanes = _mm256_fmadd_pd(_mm256_loadu_pd(left[k / 3] + begin),
                                          _mm256_loadu_pd(right[k % 3] + begin),
                                          sums[k].lanes);

      std::array<double, 9> result;
#pragma GCC unroll 9
      for (std::size_t k = 0; k < 9; ++k)
        {
          const __m128d two = _mm256_castpd256_pd128(sums[k].lanes) +
                              _mm256_extractf128_pd(sums[k].lanes, 1);
          result[k] = two[0] + two[1];
        }
      for (; begin < end; ++begin)
        for (std::size_t k = 0; k < 9; ++k)
          result[k] += left[k / 3][begin] * right[k % 3][begin];
      return result;
    }

    /// Add up R Rᵀ from the @p products of sets of @p n rows.
    template <std::size_t n, typename Products>
    void add_gram_blocks(const std::size_t rows,
                         const std::size_t columns,
                         const double     *r,
                         const std::size_t step,
                         double           *sum,
                         const Products   &products)
    {
      const auto rows_from = [&](const std::size_t first) {
        std::array<const double *, n> result;
        for (std::size_t k = 0; k < n; ++k)
          result[k] = r + std::min(first + k, rows - 1) * step;
        return result;
      };
      // One set of rows then stays in the first-level cache.
      const std::size_t chunks = (columns + 575) / 576;
      const auto        start  = [&](const std::size_t chunk) {
        return chunk == chunks ? columns : columns * chunk / chunks / 8 * 8;
      };
      for (std::size_t chunk = 0; chunk < chunks; ++chunk)
        for (std::size_t i = 0, begin = start(chunk), end = start(chunk + 1);
             i < rows;
             i += n)
          for (std::size_t j = 0; j <= i; j += n)
            {
              const auto block =
                products(rows_from(i), rows_from(j), begin, end);
              for (std::size_t a = i; a < std::min(rows, i + n); ++a)
                for (std::size_t b = j; b < std::min(a + 1, j + n); ++b)
                  sum[a * rows + b] += block[(a - i) * n + b - j];
            }
    }
  } // namespace

  bool has_narrow_kernel()
  {
    static const bool answer = __builtin_cpu_supports("avx2") &&
                               __builtin_cpu_supports("fma") &&
                               std::getenv("INTERFLUX_BLAS_ONLY") == nullptr;
    return answer;
  }

  bool is_available()
  {
    static const bool answer =
      has_narrow_kernel() && __builtin_cpu_supports("avx512f");
    return answer;
  }

  void multiply(const Product &product)
  {
    for (std::size_t j = 0; j < product.columns; j += 32)
      {
        const std::size_t rest = product.columns - j;
        (rest > 24 ? multiply_columns<4> :
         rest > 16 ? multiply_columns<3> :
         rest > 8  ? multiply_columns<2> :
                     multiply_columns<1>)(product, j);
      }
  }

  void add_outer_gram(const std::size_t rows,
                      const std::size_t columns,
                      const double     *r,
                      const std::size_t step,
                      double           *sum)
  {
    add_gram_blocks<gram_block>(rows, columns, r, step, sum, inner_products);
  }

  void add_narrow_outer_gram(const std::size_t rows,
                             const std::size_t columns,
                             const double     *r,
                             const std::size_t step,
                             double           *sum)
  {
    add_gram_blocks<3>(rows, columns, r, step, sum, narrow_products);
  }

  INTERFLUX_WIDE bool factor_upper(const std::size_t size, double *a)
  {
    for (std::size_t first = 0; first < size; first += 6)
      {
        const std::size_t end = std::min(size, first + 6);
        // This also changes a few entries below the diagonal.
        multiply({end - first,
                  size - first,
                  first,
                  {a + first, 1, size},
                  a + first,
                  size,
                  a + first * size + first,
                  size,
                  -1,
                  true});
        for (std::size_t i = first; i < end; ++i)
          {
            double *const row = a + i * size;
            for (const double *above = a + first * size; above != row;
                 above += size)
              {
                const double factor = above[i];
#pragma omp simd
                for (std::size_t j = i; j < size; ++j)
                  row[j] -= factor * above[j];
              }
            if (!(row[i] > 0))
              return false;
            const double scale = 1 / std::sqrt(row[i]);
#pragma omp simd
            for (std::size_t j = i; j < size; ++j)
              row[j] *= scale;
          }
      }
    return true;
  }
} // namespace Interflux::internal::wide
// NOLINTEND(portability-simd-intrinsics)

#else

namespace Interflux::internal::wide
{
  bool is_available()
  {
    return false;
  }

  void multiply(const Product &)
  {
    std::abort();
  }

  void add_outer_gram(
    std::size_t, std::size_t, const double *, std::size_t, double *)
  {
    std::abort();
  }

  bool has_narrow_kernel()
  {
    return false;
  }

  void add_narrow_outer_gram(
    std::size_t, std::size_t, const double *, std::size_t, double *)
  {
    std::abort();
  }

  bool factor_upper(std::size_t, double *)
  {
    std::abort();
  }
} // namespace Interflux::internal::wide

#endif
