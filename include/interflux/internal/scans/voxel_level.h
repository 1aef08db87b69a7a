#ifndef interflux_internal_scans_voxel_level_h
#define interflux_internal_scans_voxel_level_h

#include <interflux/internal/scans/coarse_level.h>

namespace Interflux::internal::Scans
{
  /**
   * The finest level of the multigrid. A cycle is a Gauss-Seidel sweep, a
   * correction from the aggregates, and the same sweep in reverse.
   *
   * A sweep goes through tiles of rows that fit in the cache. They are coloured
   * like a chessboard, so that threads can share those of one colour and the
   * result does not depend on their number.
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
     * Collective.
     */
    void cycle(CoarseLevel                            &coarse,
               const std::function<void(const Row &)> &fill,
               const LargeArray<float>                &r,
               LargeArray<float>                      &z) const;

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

    /// Call `work(row)` for the rows of the bands that conduct, a band a
    /// thread.
    template <typename Work>
    void for_conducting_rows(const Work &work) const;

    /// Call `work(row)` in the order of a sweep, which changes @p z.
    template <typename Work>
    void sweep(bool is_forward, LargeArray<float> &z, const Work &work) const;

    const Network                   &network;
    const Slab                      &slab;
    const std::vector<Index>         bands;
    LargeArray<Node>                 of_pairs;
    std::vector<std::array<Node, 2>> split;
    const CellShape                  shape; ///< Of the aggregates.

  public:
    const Graph graph; ///< Between the aggregates.
  };
} // namespace Interflux::internal::Scans

#endif
