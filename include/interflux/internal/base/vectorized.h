#ifndef interflux_internal_base_vectorized_h
#define interflux_internal_base_vectorized_h

#include <cstddef>

// A function with this attribute is compiled for several instruction sets, and
// the loader picks one. So a packaged program uses wide vectors and is
// portable.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) &&         \
  defined(__linux__)
#define INTERFLUX_VECTORIZED                                                   \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define INTERFLUX_VECTORIZED
#endif

namespace Interflux::internal
{
  // Loops that take the instruction set of the function that calls them.

  [[gnu::always_inline]] inline double
  inner(const std::size_t size, const double *a, const double *b)
  {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < size; ++i)
      sum += a[i] * b[i];
    return sum;
  }

  [[gnu::always_inline]] inline void add_scaled(const std::size_t size,
                                                const double      factor,
                                                const double     *x,
                                                double           *y)
  {
#pragma omp      simd
    for (std::size_t i = 0; i < size; ++i)
      y[i] += factor * x[i];
  }

} // namespace Interflux::internal

#endif
