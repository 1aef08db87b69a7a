#include <interflux/internal/base/packed.h>
#include <interflux/internal/base/vectorized.h>

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <array>

extern "C"
{
  void dtrtri_(
    const char *, const char *, const int *, double *, const int *, int *);
}

namespace Interflux::internal
{
  std::vector<double> packed_inverse(Matrix l)
  {
    const int n    = static_cast<int>(l.rows());
    int       info = 0;
    if (n > 0)
      dtrtri_("U", "N", &n, l[0], &n, &info);
    AssertThrow(info == 0,
                dealii::ExcMessage("A Cholesky factor is singular."));

    // Groups of four rows, each padded with zeros to the group's length.
    std::vector<double> packed;
    packed.reserve(padded(n) * (padded(n) + 4) / 2);
    for (std::size_t i = 0; i < padded(n); ++i)
      {
        const std::size_t end = packed.size() + padded(i + 1);
        if (i < l.rows())
          packed.insert(packed.end(), l[i], l[i] + i + 1);
        packed.resize(end);
      }
    return packed;
  }

  INTERFLUX_VECTORIZED void add_inverse(const std::size_t size,
                                        const double     *packed,
                                        const double     *x,
                                        double           *y)
  {
    for (std::size_t length = 4; length <= padded(size);
         packed += 4 * length, length += 4)
      {
        std::array<Four, 4> sums{};
        for (std::size_t j = 0; j < length; j += 4)
#pragma GCC unroll 4
          for (std::size_t row = 0; row < 4; ++row)
            sums[row].lanes += four(packed + row * length + j) * four(x + j);
        std::array<double, 4> t;
#pragma GCC unroll 4
        for (std::size_t row = 0; row < 4; ++row)
          t[row] = (sums[row].lanes[0] + sums[row].lanes[2]) +
                   (sums[row].lanes[1] + sums[row].lanes[3]);
        for (std::size_t j = 0; j < length; j += 4)
          four(y + j) +=
            (t[0] * four(packed + j) + t[1] * four(packed + length + j)) +
            (t[2] * four(packed + 2 * length + j) +
             t[3] * four(packed + 3 * length + j));
      }
  }

  void add_inverse_root(const std::size_t size,
                        const double     *packed,
                        const double     *x,
                        double           *y)
  {
    for (std::size_t i = 0; i < size; packed += padded(++i))
      add_scaled(i + 1, x[i], packed, y);
  }

  namespace
  {
    /// Up to round-off beside the largest entry.
    [[maybe_unused]] bool is_symmetric(const Matrix &a)
    {
      double largest = 0, skew = 0;
      for (std::size_t i = 0; i < a.rows(); ++i)
        for (std::size_t j = 0; j <= i; ++j)
          {
            largest = std::max(largest, std::abs(a[i][j]));
            skew    = std::max(skew, std::abs(a[i][j] - a[j][i]));
          }
      return a.rows() == a.columns() && !(skew > 1e-8 * largest);
    }
  } // namespace

  std::vector<double> pack_symmetric(const Matrix &a)
  {
    Assert(is_symmetric(a), dealii::ExcMessage("Packing would lose entries."));
    std::vector<double> packed;
    packed.reserve(a.rows() * (a.rows() + 1) / 2);
    for (std::size_t i = 0; i < a.rows(); ++i)
      packed.insert(packed.end(), a[i], a[i] + i + 1);
    return packed;
  }

  void unpack_symmetric(const std::size_t size, const double *packed, Matrix &a)
  {
    a.reset(size, size);
    for (std::size_t i = 0; i < size; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        a[i][j] = a[j][i] = *packed++;
  }

  INTERFLUX_VECTORIZED void add_symmetric(const std::size_t size,
                                          const double     *packed,
                                          const double     *x,
                                          double           *y)
  {
    // Four rows at a time share their loads of x and y.
    std::size_t i = 0;
    for (; i + 4 <= size; packed += 4 * i + 10, i += 4)
      {
        const std::array<const double *, 4> rows = {
          {packed, packed + i + 1, packed + 2 * i + 3, packed + 3 * i + 6}};
        const std::array<double, 4> own = {
          {x[i], x[i + 1], x[i + 2], x[i + 3]}};
        std::array<Four, 4> sums{};
        for (std::size_t j = 0; j < i; j += 4)
          {
            Lanes update = four(y + j);
#pragma GCC unroll 4
            for (std::size_t row = 0; row < 4; ++row)
              {
                sums[row].lanes += four(rows[row] + j) * four(x + j);
                update += own[row] * four(rows[row] + j);
              }
            four(y + j) = update;
          }
#pragma GCC unroll 4
        for (std::size_t row = 0; row < 4; ++row)
          {
            double sum = (sums[row].lanes[0] + sums[row].lanes[2]) +
                         (sums[row].lanes[1] + sums[row].lanes[3]);
#pragma GCC unroll 4
            for (std::size_t k = 0; k < 4; ++k)
              sum += rows[std::max(row, k)][i + std::min(row, k)] * own[k];
            y[i + row] += sum;
          }
      }
    for (; i < size; packed += ++i)
      {
        y[i] += inner(i + 1, packed, x);
        add_scaled(i, x[i], packed, y);
      }
  }
} // namespace Interflux::internal
