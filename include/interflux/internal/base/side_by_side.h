#ifndef interflux_internal_base_side_by_side_h
#define interflux_internal_base_side_by_side_h

#include <functional>
#include <optional>
#include <string>

namespace Interflux::internal
{
  /**
   * Call `work(k)` for each k below @p count, each in a forked process, with at
   * most @p n_processes at a time. This process passes each text to `take(k,
   * text)` as it comes. The text is missing if the other process has died. If
   * `take` throws, or this thread is interrupted, the others are killed.
   */
  void run_side_by_side(
    std::size_t                                    count,
    unsigned int                                   n_processes,
    const std::function<std::string(std::size_t)> &work,
    const std::function<void(std::size_t, const std::optional<std::string> &)>
      &take);
} // namespace Interflux::internal

#endif
