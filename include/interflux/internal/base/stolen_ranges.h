#ifndef interflux_internal_base_stolen_ranges_h
#define interflux_internal_base_stolen_ranges_h

#include <algorithm>
#include <cassert>
#include <mutex>
#include <optional>
#include <vector>

namespace Interflux::internal
{
  /**
   * Work stealing for items of which the next is cheap and any other has a cost
   * of starting. Each worker begins with an equal range and goes through it in
   * order. When that is done it steals the later half of the longest remainder.
   * Unlike for_ranges(), this never splits a range that nobody waits for.
   */
  class StolenRanges
  {
  public:
    /// A remainder of fewer than @p least_to_share items stays with its worker.
    StolenRanges(const std::size_t n_items,
                 const std::size_t n_workers,
                 const std::size_t least_to_share)
      : least_to_share(least_to_share)
    {
      assert(least_to_share > 0);
      for (std::size_t k = 0; k < n_workers; ++k)
        ranges.push_back(
          {n_items * k / n_workers, n_items * (k + 1) / n_workers});
    }

    /// The next item for a @p worker, if it has one. Any thread may call this.
    std::optional<std::size_t> take(const std::size_t worker)
    {
      const std::lock_guard<std::mutex> lock(mutex);
      Range                            &own = ranges[worker];
      if (own.size() == 0)
        {
          Range &longest = *std::max_element(
            ranges.begin(), ranges.end(), [](const Range &a, const Range &b) {
              return a.size() < b.size();
            });
          if (longest.size() < least_to_share)
            return std::nullopt;
          own         = {longest.next + longest.size() / 2, longest.end};
          longest.end = own.next;
        }
      return own.next++;
    }

  private:
    struct Range
    {
      std::size_t next, end;

      std::size_t size() const
      {
        return end - next;
      }
    };

    const std::size_t  least_to_share;
    std::vector<Range> ranges;
    std::mutex         mutex;
  };
} // namespace Interflux::internal

#endif
