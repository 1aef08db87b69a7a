// The order of a sweep over the voxels.

#include <interflux/internal/scans/tiles.h>

#include <gtest/gtest.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Mark each row in a sweep, and count the marks that what follows sees.
    void check_sweep(const Slab &slab, const bool is_forward)
    {
      const ImageGrid   &grid = slab.grid;
      LargeArray<float>  marks(slab.size());
      std::vector<float> seen(slab.n_rows());
      Tiles(slab).sweep(
        is_forward,
        is_forward ? Tiles::Task::band : Tiles::Task::tile,
        marks,
        [&](const Row &row) {
          for (Index x = 0; x < grid.extent[0]; ++x)
            marks[row.start + x] += 1;
        },
        [&](const Row &row) {
          seen[row.number] += marks[row.start];
          for (unsigned int face = 0; face < 2 * grid.dim; ++face)
            seen[row.number] += marks[row.start + slab.outward(face)];
        });

      for (Index number = 0; number < slab.n_rows(); ++number)
        {
          const Row                  row   = slab.row(number);
          const std::array<Index, 3> voxel = {0, row.y, row.z};
          unsigned int               count = 1;
          for (unsigned int d = 0; d < grid.dim; ++d)
            count += grid.periodic[d] ?
                       2 :
                       (voxel[d] > 0) + (voxel[d] + 1 < grid.extent[d]);
          ASSERT_EQ(seen[number], count) << row.y << ", " << row.z;
        }
    }
  } // namespace

  TEST(ParallelTiles, WhatFollowsASweepSeesFinalNeighbours)
  {
    for (const bool wraps : {false, true})
      for (const bool is_forward : {false, true})
        {
          check_sweep({{3, {5, 97, 57}, {1, 1, 1}, {}, {wraps, wraps, wraps}},
                       MPI_COMM_WORLD},
                      is_forward);
          check_sweep({{2, {5, 57, 1}, {1, 1, 1}, {}, {wraps, wraps, false}},
                       MPI_COMM_WORLD},
                      is_forward);
        }
  }
} // namespace Interflux::internal::Scans
