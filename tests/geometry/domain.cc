#include <interflux/internal/geometry/domain.h>

#include <gtest/gtest.h>

namespace
{
  using namespace Interflux::internal;

  struct Grid
  {
    unsigned int             n_coarse_cells, n_cells;
    std::vector<std::string> warnings;
  };

  Grid grid_of(const unsigned int across, const unsigned int up)
  {
    dealii::Triangulation<2> grid;
    const auto               warnings =
      make_box<2>({{0, 0}, {1, 1}, {{across, up}}, {}}, grid);
    return {grid.n_cells(0), grid.n_active_cells(), warnings};
  }

  TEST(Box, FactorsItsCellsIntoCoarseOnesAndRefinements)
  {
    const Grid grid = grid_of(192, 320);
    EXPECT_EQ(grid.n_coarse_cells, 3U * 5U);
    EXPECT_EQ(grid.n_cells, 192U * 320U);
    EXPECT_TRUE(grid.warnings.empty());
  }

  TEST(Box, SuggestsCountsWithMoreFactorsOfTwo)
  {
    for (const auto &[across, up, advice] :
         {std::tuple(191U, 127U, "Cells = 192, 128 would be faster"),
          std::tuple(9002U, 10U, "Cells = 9004, 12 would be faster")})
      {
        const Grid grid = grid_of(across, up);
        ASSERT_EQ(grid.warnings.size(), 1U);
        EXPECT_NE(grid.warnings[0].find(advice), std::string::npos)
          << grid.warnings[0];
      }
  }

  TEST(Box, AcceptsAnOddCountOnASmallGrid)
  {
    EXPECT_TRUE(grid_of(63, 63).warnings.empty());
  }
} // namespace
