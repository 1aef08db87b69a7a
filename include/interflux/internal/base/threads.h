#ifndef interflux_internal_base_threads_h
#define interflux_internal_base_threads_h

#include <cstddef>
#include <functional>

namespace Interflux::internal
{
  /**
   * Call @p work on ranges [begin, end) that cover [0, size), on all threads.
   * Ranges hold about @p grain items or more, so that they can share scratch.
   */
  void for_ranges(std::size_t                                          size,
                  std::size_t                                          grain,
                  const std::function<void(std::size_t, std::size_t)> &work);

  /**
   * While this exists a threaded OpenBLAS stays on the calling thread. The
   * matrices here are too small to share, and the cores are already busy.
   */
  class SerialBlas
  {
  public:
    SerialBlas();
    ~SerialBlas();

  private:
    int threads_before = 1;
  };

  /// The number of threads that for_ranges() uses.
  unsigned int n_threads();

  /// Have OpenBLAS map the buffers for @p count threads, which it keeps. Where
  /// there is no room for one later, it retries for ever.
  void reserve_blas_buffers(unsigned int count);
} // namespace Interflux::internal

#endif
