#ifndef interflux_internal_scans_aggregation_nodes_h
#define interflux_internal_scans_aggregation_nodes_h

#include <interflux/internal/scans/aggregation.h>
#include <interflux/internal/scans/selection.h>

#include <interflux/internal/base/disjoint_sets.h>

/// The voxels and the nodes of a graph, as the aggregation sees them both.
namespace Interflux::internal::Scans
{
  /**
   * The least share of the strongest link at a node that makes a link strong.
   * The two-level condition number is about its inverse at worst, while a
   * larger share would split uniform material at its ragged edges.
   */
  inline constexpr float strong_share = 0.15;

  using Joined = std::array<unsigned int, 3>;

  /// Sets of the nodes of a band, whose indices count from `start`.
  struct BandSets : DisjointSets
  {
    explicit BandSets(const std::array<Index, 2> &span)
      : DisjointSets(span[1] - span[0])
      , start(span[0])
      , size(span[1] - span[0])
      , strongest(size)
      , has_partner(size)
    {}

    const Index start, size;
    /// The strongest link at each node, and zero where there is no node.
    std::vector<float>        strongest;
    std::vector<std::uint8_t> has_partner;
  };
  /// The voxels. A band is a range of rows.
  struct VoxelNodes
  {
    const Network &network;
    const Slab    &slab;

    /// A range of indices that holds the band.
    std::array<Index, 2> span(const Index first, const Index last) const
    {
      return {slab.row(first).start - 1,
              slab.row(last - 1).start + slab.grid.extent[0]};
    }

    /// Call `work(i, cell)` for the nodes for which `is_wanted(i)`.
    template <typename Test, typename Work>
    void for_nodes(const Index first,
                   const Index last,
                   const Test &is_wanted,
                   const Work &work) const
    {
      for (Index number = first; number < last; ++number)
        {
          const Row           row      = slab.row(number);
          const std::uint8_t *conducts = &network.conducts(row.start);
          for_selected(
            slab.grid.extent[0],
            [=](const Index x) {
              return conducts[x] & is_wanted(row.start + x);
            },
            [&](const Index x) {
              work(row.start + x, Cell{Node(x), Node(row.y), Node(row.z)});
            });
        }
    }

    /// Call `work(j, conductance)` for a node's links. Some may have none.
    template <typename Work>
    void for_links(const Index i, const Work &work) const
    {
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        {
          const Index step = slab.stride[d];
          work(i - step, network.links(d)[i - step]);
          work(i + step, network.links(d)[i]);
        }
    }

    /// Call `work(own, other, conductance, direction)` for the links from the
    /// band's aggregates to others. A link to one that `is_inside(other)` the
    /// band comes from just one of its ends.
    template <typename Test, typename Work>
    void for_crossings(const Index first,
                       const Index last,
                       const Node *aggregates,
                       const Test &is_inside,
                       const Work &work) const
    {
      const auto in_row =
        [&](const Index number, const unsigned int k, const auto &is_wanted) {
          const Index  start = slab.row(number).start, step = slab.outward(k);
          const float *g =
            &network.links(k / 2)[start + std::min<Index>(step, 0)];
          const Node *own = aggregates + start, *other = own + step;
          for_selected(
            slab.grid.extent[0],
            [=](const Index x) {
              return (g[x] > 0) & (other[x] != own[x]) & (other[x] != no_node) &
                     is_wanted(other[x]);
            },
            [&](const Index x) { work(own[x], other[x], g[x], k); });
        };
      for (Index number = first;
           number < first + slab.n_rows() / slab.n_layers();
           ++number)
        in_row(number, 2 * slab.split_axis, [=](const Node other) {
          return !is_inside(other);
        });
      for (Index number = first; number < last; ++number)
        for (unsigned int d = 0; d < slab.grid.dim; ++d)
          in_row(number, 2 * d + 1, [](Node) { return true; });
    }
    /// Unite the nodes that strong links connect within a coarse cell.
    void join_strong(Index         first,
                     Index         last,
                     const Joined &joined,
                     BandSets     &sets) const;
  };

  /// The same view of those nodes of a graph that take part.
  struct GraphNodes
  {
    const Graph                     &graph;
    const std::vector<std::uint8_t> &takes_part;

    std::array<Index, 2> span(const Index first, const Index last) const
    {
      return {first, last};
    }

    template <typename Test, typename Work>
    void for_nodes(const Index first,
                   const Index last,
                   const Test &is_wanted,
                   const Work &work) const
    {
      const std::uint8_t *takes = takes_part.data() + first;
      for_selected(
        last - first,
        [=](const Index k) { return takes[k] & is_wanted(first + k); },
        [&](const Index k) { work(first + k, graph.cell(first + k)); });
    }

    template <typename Work>
    void for_links(const Index i, const Work &work) const
    {
      for (const Link *link = graph.begin(i), *end = graph.end(i); link != end;
           ++link)
        work(link->node, link->conductance);
    }

    template <typename Test, typename Work>
    void for_crossings(const Index first,
                       const Index last,
                       const Node *aggregates,
                       const Test &,
                       const Work &work) const
    {
      for (Index i = first; i < last; ++i)
        if (const Node own = aggregates[i]; own != no_node)
          graph.for_links(
            i,
            [=](const Link &link) {
              const Node other = aggregates[link.node];
              return (other != own) & (other != no_node) &
                     (Node(link.node - first) > Node(i - first));
            },
            [&](const Link &link, const unsigned int k) {
              work(own, aggregates[link.node], link.conductance, k);
            });
    }
    void join_strong(Index         first,
                     Index         last,
                     const Joined &joined,
                     BandSets     &sets) const;
  };
} // namespace Interflux::internal::Scans

#endif
