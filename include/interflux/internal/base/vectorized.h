#ifndef interflux_internal_base_vectorized_h
#define interflux_internal_base_vectorized_h

#include <cstddef>
#include <cstdlib>
#include <type_traits>

// A function with this attribute is compiled for several instruction sets, and
// the loader picks one. So a packaged program uses wide vectors and is
// portable.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) &&         \
  defined(__linux__)
#if __GNUC__ >= 12
#define INTERFLUX_VECTORIZED                                                   \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define INTERFLUX_VECTORIZED __attribute__((target_clones("avx2", "default")))
#endif
#else
#define INTERFLUX_VECTORIZED
#endif

namespace Interflux::internal
{
  /// Four numbers that the compiler treats as one vector, at any address.
  using Lanes [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] =
    double;

  struct Four
  {
    Lanes lanes;
  };

  [[gnu::always_inline]] inline const Lanes &four(const double *first)
  {
    return *reinterpret_cast<const Lanes *>(first);
  }

  [[gnu::always_inline]] inline Lanes &four(double *first)
  {
    return *reinterpret_cast<Lanes *>(first);
  }

  /// Call @p work with @p number as a constant, so that its loops unroll.
  template <unsigned int least, unsigned int most, typename Work>
  [[gnu::always_inline]] inline void with_constant(const unsigned int number,
                                                   const Work        &work)
  {
    if (number == least)
      work(std::integral_constant<unsigned int, least>());
    else if constexpr (least < most)
      with_constant<least + 1, most>(number, work);
    else
      std::abort();
  }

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
