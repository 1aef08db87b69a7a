#ifndef interflux_internal_base_threads_h
#define interflux_internal_base_threads_h

#include <atomic>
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

  /// Ends a computation at the user's request. It is no std::exception, so that
  /// no handler takes it for a failure that another attempt might mend.
  struct Interrupt
  {
  };

  /// While this exists, setting a flag makes the computation on this thread
  /// throw Interrupt.
  class InterruptScope
  {
  public:
    /// The @p flag may be null. Only a rank that @p is_alone may stop within
    /// for_ranges(), since no other waits for it.
    InterruptScope(const std::atomic<bool> *flag, bool is_alone);
    ~InterruptScope();

    InterruptScope(const InterruptScope &)            = delete;
    InterruptScope &operator=(const InterruptScope &) = delete;

    /// Whether this thread's flag is set.
    static bool is_requested();

    const std::atomic<bool> *const flag;
    const bool                     is_alone;

  private:
    const InterruptScope *const outer;
  };

  /// The number of threads that for_ranges() uses.
  unsigned int n_threads();

  /// Have OpenBLAS map the buffers for @p count threads, which it keeps. Where
  /// there is no room for one later, it retries for ever.
  void reserve_blas_buffers(unsigned int count);
} // namespace Interflux::internal

#endif
