// Work stealing, with the workers' turns given by hand.

#include <interflux/internal/base/stolen_ranges.h>

#include <gtest/gtest.h>

namespace Interflux::base_tests
{
  TEST(StolenRanges, AFastWorkerHalvesWhatASlowOneHasLeft)
  {
    internal::StolenRanges ranges(16, 2, 3);
    const auto             rest_of = [&](const std::size_t worker) {
      std::vector<std::size_t> items;
      while (const auto item = ranges.take(worker))
        items.push_back(*item);
      return items;
    };
    using Items = std::vector<std::size_t>;
    EXPECT_EQ(ranges.take(1), 8U);
    EXPECT_EQ(rest_of(0),
              (Items{0, 1, 2, 3, 4, 5, 6, 7, 12, 13, 14, 15, 10, 11}));
    EXPECT_EQ(rest_of(1), Items{9});
  }
} // namespace Interflux::base_tests
