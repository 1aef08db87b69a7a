#ifndef interflux_internal_scans_selection_h
#define interflux_internal_scans_selection_h

#include <endian.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace Interflux::internal::Scans
{
  /**
   * Call `work(i)` in ascending order for each i below @p n for which
   * `is_wanted(i)`. The test runs on vectors, ahead of the work. In a porous
   * image a branch on it would be mispredicted so often that this is several
   * times faster.
   */
  template <typename Test, typename Work>
  [[gnu::always_inline]] inline void
  for_selected(const std::ptrdiff_t n, const Test &is_wanted, const Work &work)
  {
    constexpr std::ptrdiff_t batch = 256;
    for (std::ptrdiff_t first = 0; first < n; first += batch)
      {
        const std::ptrdiff_t size = std::min(batch, n - first);
        std::uint8_t         marks[batch + 64];
        std::memset(marks + size, 0, 64);
#pragma omp simd
        for (std::ptrdiff_t i = 0; i < size; ++i)
          marks[i] = is_wanted(first + i) ? 1 : 0;

        for (std::ptrdiff_t start = 0; start < size; start += 64)
          {
            // The product moves the lowest bit of each byte to the top byte.
            std::uint64_t bits = 0;
#pragma GCC unroll 8
            for (unsigned int k = 0; k < 64; k += 8)
              {
                std::uint64_t bytes;
                std::memcpy(&bytes, marks + start + k, sizeof(bytes));
                bits |= le64toh(bytes) * 0x0102040810204080 >> 56 << k;
              }
            for (; bits != 0; bits &= bits - 1)
              work(first + start + __builtin_ctzll(bits));
          }
      }
  }
} // namespace Interflux::internal::Scans

#endif
