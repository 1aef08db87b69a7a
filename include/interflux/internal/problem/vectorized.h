#ifndef interflux_internal_problem_vectorized_h
#define interflux_internal_problem_vectorized_h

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

#endif
