#include <interflux/internal/base/collective.h>
#include <interflux/internal/scans/aggregation.h>
#include <interflux/internal/scans/aggregation_nodes.h>

#include <algorithm>
#include <utility>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Number the aggregates of one band from zero, and return their cells.
    template <typename Nodes>
    std::vector<Cell> aggregate_band(const Nodes  &nodes,
                                     const Index   first,
                                     const Index   last,
                                     const Joined &joined,
                                     Node         *aggregates)
    {
      BandSets    sets(nodes.span(first, last));
      const Index start = sets.start;
      nodes.join_strong(first, last, joined, sets);

      const float        *strongest   = sets.strongest.data();
      const std::uint8_t *has_partner = sets.has_partner.data();
      for_selected(
        sets.size,
        [=](const Index i) {
          return (strongest[i] > 0) & (has_partner[i] == 0);
        },
        [&](const Index i) {
          Index partner = i;
          float best    = strong_share * strongest[i];
          nodes.for_links(start + i, [&](const Index j, const float g) {
            if (g > best && j >= start && j < start + sets.size &&
                strongest[j - start] > 0)
              {
                best    = g;
                partner = j - start;
              }
          });
          sets.join(i, partner);
        });

      std::vector<Cell> cells;
      const Node       *parents = sets.parents.data();
      nodes.for_nodes(
        first,
        last,
        [=](const Index i) { return parents[i - start] == Node(i - start); },
        [&](const Index i, const Cell &cell) {
          aggregates[i] = cells.size();
          cells.push_back(
            {cell[0] >> joined[0], cell[1] >> joined[1], cell[2] >> joined[2]});
        });
      for_selected(
        sets.size,
        [=](const Index i) { return parents[i] != Node(i); },
        [=](const Index i) {
          aggregates[start + i] = aggregates[start + parents[i]];
        });
      return cells;
    }

    /// The links from one aggregate to another. Their two ends add them up in
    /// different orders. In double precision they agree, where any difference
    /// would act as a source.
    struct LinkSum
    {
      Node node = no_node;
      /// The next in a list of those that found their direction taken.
      Node   next        = no_node;
      double conductance = 0;
    };

    /// Write the @p usual sums of a node, and its list of @p extra ones, as
    /// links.
    void write_links(const Node                  own,
                     const LinkSum              *usual,
                     const std::vector<LinkSum> &extra,
                     std::vector<LinkSum>       &row,
                     GraphPart                  &part)
    {
      // Unused sums get different numbers here, so that a match is rare.
      std::array<std::uint64_t, usual_links> keys;
      bool                                   has_twins = false;
#pragma GCC unroll 6
      for (unsigned int k = 0; k < usual_links; ++k)
        {
          keys[k] =
            usual[k].node + std::uint64_t(k) * (usual[k].node == no_node);
#pragma GCC unroll 5
          for (unsigned int j = 0; j < k; ++j)
            has_twins |= keys[j] == keys[k];
        }

      const auto write = [&](const LinkSum *sums, const std::size_t n) {
        for (std::size_t k = 0; k < n; ++k)
          {
            Link &link       = part.links.emplace_back();
            link.node        = node_or(sums[k].node, own);
            link.conductance = static_cast<float>(sums[k].conductance);
          }
        part.n_links.push_back(n);
      };
      if (!has_twins && usual->next == no_node)
        return write(usual, usual_links);

      row.assign(usual, usual + usual_links);
      for (unsigned int k = 1; k < usual_links && has_twins; ++k)
        for (unsigned int j = 0; j < k; ++j)
          if (keys[j] == keys[k])
            row[j].conductance += std::exchange(row[k], {}).conductance;
      for (Node e = usual->next; e != no_node; e = extra[e].next)
        {
          const auto find = [&](const Node node) {
            return std::find_if(
              row.begin(), row.end(), [=](const LinkSum &sum) {
                return sum.node == node;
              });
          };
          if (const auto same = find(extra[e].node); same != row.end())
            same->conductance += extra[e].conductance;
          else if (const auto unused = find(no_node); unused != row.end())
            *unused = extra[e];
          else
            row.push_back(extra[e]);
        }
      write(row.data(), row.size());
    }

    /// Add up the links of a band's aggregates, whose numbers start at @p
    /// offset.
    template <typename Nodes>
    [[gnu::flatten]] void link_band(const Nodes &nodes,
                                    const Index  first,
                                    const Index  last,
                                    const Node  *aggregates,
                                    const Node   offset,
                                    GraphPart   &part)
    {
      // An aggregate mostly has one neighbour in each direction.
      std::vector<LinkSum> usual(usual_links * part.cells.size()), extra;
      const auto           add = [&](const Node         own,
                           const Node         other,
                           const float        g,
                           const unsigned int direction) {
        LinkSum *const sums = &usual[usual_links * std::size_t(own - offset)];
        LinkSum       &sum = sums[std::min(direction, usual_links - 1)];
        if (std::min(~sum.node, sum.node ^ other) == 0)
          {
            sum.node = other;
            sum.conductance += g;
          }
        else
          {
            extra.push_back({other, sums->next, g});
            sums->next = extra.size() - 1;
          }
      };
      const Node count     = part.cells.size();
      const auto is_inside = [=](const Node aggregate) {
        return aggregate - offset < count;
      };
      nodes.for_crossings(first,
                          last,
                          aggregates,
                          is_inside,
                          [&](const Node         own,
                              const Node         other,
                              const float        g,
                              const unsigned int direction) {
                            add(own, other, g, direction);
                            if (is_inside(other))
                              add(other, own, g, direction ^ 1);
                          });
      part.n_links.reserve(part.cells.size());
      part.links.reserve(usual.size() + extra.size());
      std::vector<LinkSum> row;
      for (std::size_t a = 0; a < part.cells.size(); ++a)
        write_links(offset + a, &usual[usual_links * a], extra, row, part);
    }

    /// @p share_aggregates copies the aggregates' numbers to the other ranks.
    template <typename Nodes, typename Share>
    Graph coarsen_bands(const Nodes              &nodes,
                        const std::vector<Index> &bands,
                        const Joined             &joined,
                        MPI_Comm                  communicator,
                        Node                     *aggregates,
                        const Share              &share_aggregates)
    {
      std::vector<GraphPart> parts(bands.size() - 1);
      const auto             for_bands = [&](const auto &work) {
        for_ranges(
          parts.size(), 1, [&](const std::size_t from, const std::size_t to) {
            for (std::size_t b = from; b < to; ++b)
              work(b);
          });
      };
      const auto renumber = [&](const auto &shift_of_band) {
        for_bands([&](const std::size_t b) {
          const Node  shift = shift_of_band(b);
          const auto  span  = nodes.span(bands[b], bands[b + 1]);
          Node *const own   = aggregates + span[0];
          const Index n     = shift == 0 ? 0 : span[1] - span[0];
#pragma omp simd
          for (Index i = 0; i < n; ++i)
            own[i] += own[i] != no_node ? shift : 0;
        });
      };

      for_bands([&](const std::size_t b) {
        parts[b].cells =
          aggregate_band(nodes, bands[b], bands[b + 1], joined, aggregates);
      });
      std::vector<Node> offsets = {0};
      for (const GraphPart &part : parts)
        offsets.push_back(offsets.back() + part.cells.size());
      const Node first = RankShare(offsets.back(), communicator).start;

      renumber([&](const std::size_t b) { return first + offsets[b]; });
      share_aggregates();
      for_bands([&](const std::size_t b) {
        link_band(nodes,
                  bands[b],
                  bands[b + 1],
                  aggregates,
                  first + offsets[b],
                  parts[b]);
      });
      renumber([&](std::size_t) { return -first; });
      return Graph(std::move(parts), communicator);
    }
  } // namespace

  std::array<unsigned int, 3> CellShape::joined_axes() const
  {
    // Doubling an edge within √2 of the shortest brings the two no further
    // apart.
    const double shortest =
      *std::min_element(edges.begin(), edges.begin() + dim);
    Joined joined = {};
    for (unsigned int d = 0; d < dim; ++d)
      joined[d] = edges[d] * edges[d] <= 2 * shortest * shortest;
    return joined;
  }

  CellShape CellShape::coarser() const
  {
    CellShape result = *this;
    for (unsigned int d = 0; d < dim; ++d)
      result.edges[d] *= 1 + joined_axes()[d];
    return result;
  }

  std::vector<Index> bands_of(const Slab &slab)
  {
    const Index first = slab.begin[slab.split_axis],
                last  = slab.end[slab.split_axis];
    std::vector<Index> bands;
    for (Index layer = first; layer <= last; ++layer)
      if (layer == first || layer == last || layer % layers_per_band == 0)
        bands.push_back(slab.n_rows() / (last - first) * (layer - first));
    return bands;
  }

  std::vector<Index> bands_of(const Graph &graph, const unsigned int dim)
  {
    std::vector<Index> bands;
    for (Node i = 0; i <= graph.n_owned(); ++i)
      if (i == 0 || i == graph.n_owned() ||
          graph.cell(i)[dim - 1] / layers_per_band !=
            graph.cell(i - 1)[dim - 1] / layers_per_band)
        bands.push_back(i);
    return bands;
  }

  Graph coarsen(const Network &network, LargeArray<Node> &aggregates)
  {
    const Slab &slab = network.slab;
    aggregates       = LargeArray<Node>::unset(slab.size());
    for_ranges(slab.size(), 1 << 20, [&](const Index from, const Index to) {
      std::fill(aggregates.begin() + from, aggregates.begin() + to, no_node);
    });
    return coarsen_bands(
      VoxelNodes{network, slab},
      bands_of(slab),
      CellShape{slab.grid.dim, network.stretched_edges()}.joined_axes(),
      slab.communicator,
      &aggregates[0],
      [&] { slab.update_halo(aggregates, Slab::Beyond::untouched, 1); });
  }

  bool should_gather(const Graph &graph)
  {
    if (!graph.is_shared())
      return false;
    double n_inner = 0;
    for (Node i = 0; i < graph.n_owned() && n_inner < fewest_to_share; ++i)
      n_inner +=
        std::any_of(graph.begin(i), graph.end(i), [&](const Link &link) {
          return link.node < graph.n_owned() && link.node != i;
        });
    return sum_over_ranks(n_inner, graph.communicator()) < fewest_to_share;
  }

  Graph coarsen(const Graph               &graph,
                const CellShape           &shape,
                const std::vector<double> &ground,
                std::vector<Node>         &aggregates)
  {
    std::vector<std::uint8_t> takes_part(graph.n_owned());
    for_ranges(
      graph.n_owned(), fewest_to_share, [&](const Node from, const Node to) {
        for (Node i = from; i < to; ++i)
          takes_part[i] = graph.strongest_link(i) > strong_share * ground[i];
      });
    aggregates.assign(graph.n_with_ghosts(), no_node);
    return coarsen_bands(GraphNodes{graph, takes_part},
                         bands_of(graph, shape.dim),
                         shape.joined_axes(),
                         graph.communicator(),
                         aggregates.data(),
                         [&] { graph.update_ghosts(aggregates); });
  }
} // namespace Interflux::internal::Scans
