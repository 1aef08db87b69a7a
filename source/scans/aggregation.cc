#include <interflux/internal/scans/aggregation.h>

#include <algorithm>
#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    /**
     * The least share of the strongest link at a node that makes a link strong.
     * The two-level condition number is about its inverse at worst, while a
     * larger share would split uniform material at its ragged edges.
     */
    constexpr float strong_share = 0.15;

    using Joined = std::array<unsigned int, 3>;

    /// The voxels, as the nodes that the algorithm below works on.
    struct VoxelNodes
    {
      const Network &network;
      const Slab    &slab;

      /// The range of indices that holds the rows from @p first to @p last.
      std::array<Index, 2> span(const Index first, const Index last) const
      {
        return {slab.row(first).start,
                slab.row(last - 1).start + slab.grid.extent[0]};
      }

      template <typename Work>
      void
      for_nodes(const Index first, const Index last, const Work &work) const
      {
        for (Index number = first; number < last; ++number)
          {
            const Row row = slab.row(number);
            for (Index x = 0, n = slab.grid.extent[0]; x < n; ++x)
              if (network.laws.conductivity(
                    network.microstructure.material(row.start + x)) > 0)
                work(row.start + x, Cell{Node(x), Node(row.y), Node(row.z)});
          }
      }

      /// Some of these links may have no conductance.
      template <typename Work>
      void for_links(const Index i, const Work &work) const
      {
#pragma GCC unroll 3
        for (unsigned int d = 0; d < 3; ++d)
          {
            const Index step = slab.stride[d];
            work(i - step, network.links(d)[i - step]);
            work(i + step, network.links(d)[i]);
          }
      }

      /// The links to earlier nodes in the same coarse cell.
      template <typename Work>
      void for_links_in_cell(const Index   i,
                             const Cell   &cell,
                             const Joined &joined,
                             const Work   &work) const
      {
#pragma GCC unroll 3
        for (unsigned int d = 0; d < 3; ++d)
          if (cell[d] & joined[d])
            work(i - slab.stride[d], network.links(d)[i - slab.stride[d]]);
      }
    };

    /// The same view of the nodes of a graph that take part.
    struct GraphNodes
    {
      const Graph                     &graph;
      const std::vector<std::uint8_t> &takes_part;

      std::array<Index, 2> span(const Index first, const Index last) const
      {
        return {first, last};
      }

      template <typename Work>
      void
      for_nodes(const Index first, const Index last, const Work &work) const
      {
        for (Index i = first; i < last; ++i)
          if (takes_part[i])
            work(i, graph.cell(i));
      }

      template <typename Work>
      void for_links(const Index i, const Work &work) const
      {
        for (const Link *link = graph.begin(i); link != graph.end(i); ++link)
          work(link->node, link->conductance);
      }

      template <typename Work>
      void for_links_in_cell(const Index   i,
                             const Cell   &cell,
                             const Joined &joined,
                             const Work   &work) const
      {
        for_links(i, [&](const Index j, const float conductance) {
          if (j >= i || !takes_part[j])
            return;
          const Cell &other = graph.cell(j);
          if (((cell[0] ^ other[0]) >> joined[0] |
               (cell[1] ^ other[1]) >> joined[1] |
               (cell[2] ^ other[2]) >> joined[2]) == 0)
            work(j, conductance);
        });
      }
    };

    /// Disjoint sets of indices, each of which is known by its least member.
    class DisjointSets
    {
    public:
      explicit DisjointSets(const Node size)
        : parents(size)
      {
        std::iota(parents.begin(), parents.end(), 0);
      }

      Node find(Node i)
      {
        while (parents[i] != i)
          i = parents[i] = parents[parents[i]];
        return i;
      }

      void unite(const Node i, const Node j)
      {
        const Node a = find(i), b = find(j);
        parents[std::max(a, b)] = std::min(a, b);
      }

    private:
      std::vector<Node> parents;
    };

    /// Number the aggregates of one band from zero, and return their cells.
    template <typename Nodes>
    std::vector<Cell> aggregate_band(const Nodes  &nodes,
                                     const Index   first,
                                     const Index   last,
                                     const Joined &joined,
                                     Node         *aggregates)
    {
      const Index start = nodes.span(first, last)[0],
                  size  = nodes.span(first, last)[1] - start;
      // This stays zero where the span holds no node of the band.
      std::vector<float>        strongest(size);
      std::vector<std::uint8_t> has_partner(size);
      DisjointSets              sets(size);
      nodes.for_nodes(first, last, [&](const Index i, const Cell &cell) {
        float own = 0;
        nodes.for_links(i,
                        [&](Index, const float g) { own = std::max(own, g); });
        strongest[i - start] = own;
        nodes.for_links_in_cell(
          i, cell, joined, [&](const Index j, const float g) {
            if (g > strong_share * std::max(own, strongest[j - start]))
              {
                sets.unite(i - start, j - start);
                has_partner[i - start] = has_partner[j - start] = true;
              }
          });
      });

      nodes.for_nodes(first, last, [&](const Index i, const Cell &) {
        if (has_partner[i - start])
          return;
        Index partner = i;
        float best    = strong_share * strongest[i - start];
        nodes.for_links(i, [&](const Index j, const float g) {
          if (g > best && j >= start && j < start + size &&
              strongest[j - start] > 0)
            {
              best    = g;
              partner = j;
            }
        });
        sets.unite(i - start, partner - start);
      });

      std::vector<Cell> cells;
      nodes.for_nodes(first, last, [&](const Index i, const Cell &cell) {
        const Index root = start + sets.find(i - start);
        aggregates[i]    = root == i ? cells.size() : aggregates[root];
        if (root == i)
          cells.push_back(
            {cell[0] >> joined[0], cell[1] >> joined[1], cell[2] >> joined[2]});
      });
      return cells;
    }

    /// Add up the links of a band's aggregates, whose numbers start at @p
    /// offset.
    template <typename Nodes>
    void link_band(const Nodes &nodes,
                   const Index  first,
                   const Index  last,
                   const Node  *aggregates,
                   const Node   offset,
                   GraphPart   &part)
    {
      const Index       start = nodes.span(first, last)[0];
      std::vector<Node> ends(part.cells.size() + 1);
      nodes.for_nodes(first, last, [&](const Index i, const Cell &) {
        ++ends[aggregates[i] - offset + 1];
      });
      std::partial_sum(ends.begin(), ends.end(), ends.begin());
      std::vector<Node> members(ends.back());
      nodes.for_nodes(first, last, [&](const Index i, const Cell &) {
        members[ends[aggregates[i] - offset]++] = i - start;
      });

      part.n_links.reserve(part.cells.size());
      part.links.reserve(6 * part.cells.size());
      // The two ends of a link add up its terms in different orders. In double
      // precision they agree, where any difference would act as a source.
      std::vector<std::pair<Node, double>> row;
      for (Node a = 0, k = 0; a < part.cells.size(); ++a)
        {
          row.clear();
          for (; k < ends[a]; ++k)
            nodes.for_links(
              start + members[k], [&](const Index j, const float g) {
                const Node other = aggregates[j];
                if ((other == a + offset) | (other == no_node) | (g == 0))
                  return;
                for (auto &[node, sum] : row)
                  if (node == other)
                    {
                      sum += g;
                      return;
                    }
                row.emplace_back(other, g);
              });
          for (const auto &[node, sum] : row)
            part.links.push_back({node, static_cast<float>(sum)});
          part.n_links.push_back(row.size());
        }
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
          const Node shift = shift_of_band(b);
          if (shift != 0)
            nodes.for_nodes(
              bands[b], bands[b + 1], [&](const Index i, const Cell &) {
                aggregates[i] += shift;
              });
        });
      };

      for_bands([&](const std::size_t b) {
        parts[b].cells =
          aggregate_band(nodes, bands[b], bands[b + 1], joined, aggregates);
      });
      std::vector<Node> offsets = {0};
      for (const GraphPart &part : parts)
        offsets.push_back(offsets.back() + part.cells.size());
      Node first;
      MPI_Scan(&offsets.back(), &first, 1, MPI_UINT32_T, MPI_SUM, communicator);
      first -= offsets.back();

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

  Graph coarsen(const Network &network, VoxelField<Node> &aggregates)
  {
    const Slab &slab = network.slab;
    aggregates       = VoxelField<Node>(slab.size());
    std::fill_n(&aggregates[0], slab.size(), no_node);
    return coarsen_bands(
      VoxelNodes{network, slab},
      bands_of(slab),
      CellShape{slab.grid.dim, slab.grid.spacing}.joined_axes(),
      slab.communicator,
      &aggregates[0],
      [&] { slab.update_halo(aggregates, Slab::Beyond::untouched, 1); });
  }

  bool should_gather(const Graph &graph)
  {
    if (!graph.is_shared())
      return false;
    double n_inner = 0;
    for (Node i = 0; i < graph.n_owned(); ++i)
      n_inner +=
        std::any_of(graph.begin(i), graph.end(i), [&](const Link &link) {
          return link.node < graph.n_owned();
        });
    return sum_over_ranks(n_inner, graph.communicator()) < fewest_to_share;
  }

  Graph coarsen(const Graph               &graph,
                const CellShape           &shape,
                const std::vector<double> &ground,
                std::vector<Node>         &aggregates)
  {
    std::vector<std::uint8_t> takes_part(graph.n_owned());
    for (Node i = 0; i < graph.n_owned(); ++i)
      takes_part[i] =
        std::any_of(graph.begin(i), graph.end(i), [&](const Link &link) {
          return ground.empty() || link.conductance > strong_share * ground[i];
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
