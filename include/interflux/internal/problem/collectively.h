#ifndef interflux_internal_problem_collectively_h
#define interflux_internal_problem_collectively_h

#include <interflux/internal/base/collective.h>

namespace Interflux::internal
{
  /// What to say of a std::bad_alloc.
  inline constexpr const char *out_of_memory =
    "Out of memory. Use fewer cells, a lower degree or more ranks.";

  /**
   * Run @p work, which must not communicate, on every rank. If it throws
   * anywhere, all ranks throw the lowest failing rank's InputError, or a
   * ComputationError with its text, so that nobody is left waiting. If any rank
   * is to be interrupted, all throw Interrupt.
   */
  void collectively(MPI_Comm communicator, const std::function<void()> &work);
} // namespace Interflux::internal

#endif
