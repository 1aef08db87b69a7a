#ifndef interflux_internal_scans_aggregation_h
#define interflux_internal_scans_aggregation_h

#include <interflux/internal/scans/graph.h>
#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /**
   * Threads work on bands of this many layers of a level's cells. No aggregate
   * leaves its band, so they never write to the same place, and the bands do
   * not depend on the number of threads, so neither does the result.
   */
  inline constexpr Index layers_per_band = 8;

  /// The cells of one level of the multigrid.
  struct CellShape
  {
    unsigned int          dim;
    std::array<double, 3> edges;

    /// 1 for each axis along which the next level joins two cells, or else 0.
    /// Long edges wait for the short ones, since their links are weak.
    std::array<unsigned int, 3> joined_axes() const;

    CellShape coarser() const;
  };

  /// The rows at which the bands of a slab start, and the end of the last.
  std::vector<Index> bands_of(const Slab &slab);

  /// The nodes at which the bands of a graph start, and the end of the last.
  std::vector<Index> bands_of(const Graph &graph, unsigned int dim);

  /**
   * Join voxels into aggregates, and return the network between those, in which
   * parallel links add up. This is the Galerkin product for a prolongation that
   * is constant on each aggregate.
   *
   * An aggregate is a set of nodes in one cell of the next level that strong
   * links connect. A link is strong if it is not much weaker than the strongest
   * at either of its ends. Thus neither two pores with a wall between them, nor
   * two conductors with an insulator between them, share a coarse unknown, and
   * the convergence depends on neither the contrast nor the tortuosity. A node
   * that is left alone joins the neighbour to which it is tied most strongly.
   *
   * @p aggregates receives the owner's index of each voxel's aggregate, and
   * no_node for a void. Collective.
   */
  Graph coarsen(const Network &network, LargeArray<Node> &aggregates);

  /**
   * The same for a coarse level. A node without links gets no aggregate. Nor
   * does one whose links are weak beside its @p ground, the conductance to the
   * boundary values, since it would pin down the others.
   */
  Graph coarsen(const Graph               &graph,
                const CellShape           &shape,
                const std::vector<double> &ground,
                std::vector<Node>         &aggregates);

  /// Below this many nodes, sharing the work takes longer than doing it.
  inline constexpr Node fewest_to_share = 4000;

  /// Whether to copy a level to every rank: it is small, or so few of its links
  /// lie within the ranks that it would no longer shrink. Collective.
  bool should_gather(const Graph &graph);
} // namespace Interflux::internal::Scans

#endif
