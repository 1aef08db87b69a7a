#ifndef interflux_internal_scans_voxel_level_h
#define interflux_internal_scans_voxel_level_h

#include <interflux/internal/scans/coarse_level.h>
#include <interflux/internal/scans/tiles.h>

namespace Interflux::internal::Scans
{
  /**
   * The finest level of the multigrid. A cycle is a Gauss-Seidel sweep, a
   * correction from the aggregates, and the same sweep in reverse.
   */
  class VoxelLevel
  {
  public:
    /// Aggregate the voxels. Boundary links may change afterwards. Collective.
    explicit VoxelLevel(const Network &network);

    /// The aggregate of an owned voxel that conducts.
    Node aggregate(const Index voxel) const
    {
      return owners().of(voxel);
    }

    /// The levels below, for aggregates with this @p ground. Collective.
    CoarseLevel coarse_levels(const std::vector<double> &ground) const
    {
      return {graph, shape, ground, slab.grid.n_voxels()};
    }

    /**
     * Solve A z = r roughly, and update the halo of @p z, which must be zero at
     * first. Each row of @p r is made by `fill(row)` just before its first use.
     * `use(row)` is called as soon as z is final in a row and beside it.
     * Collective.
     */
    void cycle(CoarseLevel             &coarse,
               const RowWork           &fill,
               const LargeArray<float> &r,
               LargeArray<float>       &z,
               const RowWork           &use) const;

    /**
     * The aggregates of the voxels. Nearly every pair of voxels along x has
     * just one, which halves the memory and the work of the transfers. The pair
     * of the voxel i of a field is i / 2.
     */
    struct Owners
    {
      /// Marks a pair's entry as a place in `split`.
      static constexpr Node is_split = Node(1) << 31;

      const Node                *of_pairs;
      const std::array<Node, 2> *split;

      Node of(const Index voxel) const
      {
        const Node entry = of_pairs[voxel / 2];
        return entry < is_split ? entry : split[entry - is_split][voxel % 2];
      }
    };

  private:
    Owners owners() const
    {
      return {of_pairs.begin(), split.data()};
    }

    /// Aggregate the voxels, keep their Owners, and return the aggregates'
    /// graph.
    Graph aggregate_voxels();

    /// Fill the pairs of a band. Those that are split are left to the caller,
    /// and returned by their first voxels.
    std::vector<Index> pair_up(std::size_t             band,
                               const LargeArray<Node> &aggregates);

    /// False in a band of nothing but voids.
    bool has_owners(const Row &row) const
    {
      return of_pairs[row.start / 2] != no_node;
    }

    const Network                   &network;
    const Slab                      &slab;
    const Tiles                      tiles;
    LargeArray<Node>                 of_pairs;
    std::vector<std::array<Node, 2>> split;
    const CellShape                  shape; ///< Of the aggregates.

  public:
    const Graph graph; ///< Between the aggregates.
  };
} // namespace Interflux::internal::Scans

#endif
