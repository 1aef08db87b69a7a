#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/scans/pieces.h>

#include <cassert>
#include <functional>
#include <set>

namespace Interflux::internal::Scans
{
  namespace
  {
    DisjointSets connected_sets(const Graph              &graph,
                                const std::vector<Index> &bands)
    {
      // Until the bands are joined, no set has members in two of them.
      DisjointSets                                  sets(graph.n_owned());
      std::vector<std::vector<std::array<Node, 2>>> to_earlier(bands.size() -
                                                               1);
      for_ranges(to_earlier.size(), 1, [&](const Index from, const Index to) {
        for (Index b = from; b < to; ++b)
          for (Node i = bands[b]; i < bands[b + 1]; ++i)
            graph.for_links(
              i,
              [i](const Link &link) { return link.node < i; },
              [&](const Link &link, unsigned int) {
                if (link.node < bands[b])
                  to_earlier[b].push_back({i, link.node});
                else
                  sets.join(i, link.node);
              });
      });
      for (const auto &links : to_earlier)
        for (const auto &[one, other] : links)
          sets.join(one, other);
      return sets;
    }
  } // namespace

  Pieces::Pieces(const Graph &graph, const std::vector<Index> &bands)
    : communicator(graph.communicator())
    , part_of(graph.n_owned())
  {
    std::vector<Node> names = connected_sets(graph, bands).parents;
    for (Node i = 0; i < graph.n_owned(); ++i)
      {
        names[i]   = names[names[i]];
        part_of[i] = names[i] == i ? n_parts++ : part_of[names[i]];
      }
    if (!graph.is_shared())
      return;
    for (Node &name : names)
      name += graph.first();
    names.resize(graph.n_with_ghosts());
    graph.update_ghosts(names);
    join_ranks(graph, names);
  }

  void Pieces::join_ranks(const Graph &graph, const std::vector<Node> &names)
  {
    using Border = std::array<Node, 2>;
    std::set<Border> own;
    for (const Node i : graph.border())
      for (const Link *link = graph.begin(i); link != graph.end(i); ++link)
        if (link->node >= graph.n_owned())
          own.insert({names[i], names[link->node]});

    // Links run both ways, so every part is the first of some border. It is
    // known by the first such border in the list, which is sorted.
    const std::vector<Border> all =
      concatenate(std::vector<Border>(own.begin(), own.end()), communicator);
    const auto place = [&](const Node name) -> Node {
      return std::lower_bound(all.begin(), all.end(), Border{name, 0}) -
             all.begin();
    };
    n_shared = all.size();
    DisjointSets sets(n_shared);
    for (const auto &[one, other] : all)
      sets.join(place(one), place(other));
    for (const Border &border : own)
      if (const Node part = part_of[border[0] - graph.first()];
          shared.empty() || shared.back()[0] != part)
        shared.push_back({part, sets.root(place(border[0]))});
  }

  template <typename Combine>
  std::vector<double> Pieces::reduce(std::vector<double> values,
                                     const Combine      &combine,
                                     MPI_Op              operation) const
  {
    assert(values.size() == n_parts);
    std::vector<double> totals(n_shared);
    for (const auto &[part, piece] : shared)
      totals[piece] = combine(totals[piece], values[part]);
    MPI_Allreduce(MPI_IN_PLACE,
                  totals.data(),
                  n_shared,
                  MPI_DOUBLE,
                  operation,
                  communicator);
    for (const auto &[part, piece] : shared)
      values[part] = totals[piece];
    return values;
  }

  std::vector<double> Pieces::sum(std::vector<double> values) const
  {
    return reduce(std::move(values), std::plus<>(), MPI_SUM);
  }

  std::vector<double>
  Pieces::sum_of_nodes(const std::vector<double> &values) const
  {
    std::vector<double> sums(n_parts);
    for (std::size_t i = 0; i < values.size(); ++i)
      sums[part_of[i]] += values[i];
    return sum(std::move(sums));
  }

  std::vector<double> Pieces::max(std::vector<double> values) const
  {
    return reduce(
      std::move(values),
      [](const double a, const double b) { return std::max(a, b); },
      MPI_MAX);
  }
} // namespace Interflux::internal::Scans
