#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/scans/pieces.h>

#include <functional>
#include <set>

namespace Interflux::internal::Scans
{
  Pieces::Pieces(const Graph &graph)
    : communicator(graph.communicator())
    , part_of(graph.n_owned())
  {
    DisjointSets sets(graph.n_owned());
    for (Node i = 0; i < graph.n_owned(); ++i)
      graph.for_links(
        i,
        [i](const Link &link) { return link.node < i; },
        [&](const Link &link, unsigned int) { sets.join(i, link.node); });

    std::vector<Node> &names = sets.parents;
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
    for (Node i = 0; i < graph.n_owned(); ++i)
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
    std::vector<double> own(n_parts), totals(n_shared);
    for (std::size_t i = 0; i < values.size(); ++i)
      own[part_of[i]] = combine(own[part_of[i]], values[i]);
    for (const auto &[part, piece] : shared)
      totals[piece] = combine(totals[piece], own[part]);
    MPI_Allreduce(MPI_IN_PLACE,
                  totals.data(),
                  n_shared,
                  MPI_DOUBLE,
                  operation,
                  communicator);
    for (const auto &[part, piece] : shared)
      own[part] = totals[piece];
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = own[part_of[i]];
    return values;
  }

  std::vector<double> Pieces::sum(std::vector<double> values) const
  {
    return reduce(std::move(values), std::plus<>(), MPI_SUM);
  }

  std::vector<double> Pieces::max(std::vector<double> values) const
  {
    return reduce(
      std::move(values),
      [](const double a, const double b) { return std::max(a, b); },
      MPI_MAX);
  }
} // namespace Interflux::internal::Scans
