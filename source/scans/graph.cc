#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/scans/graph.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cassert>
#include <numeric>
#include <utility>

namespace Interflux::internal::Scans
{
  Graph::Graph(std::vector<GraphPart> parts, MPI_Comm communicator)
    : ranks(communicator)
  {
    std::vector<std::array<std::size_t, 2>> firsts = {{0, 0}};
    for (const GraphPart &part : parts)
      firsts.push_back({firsts.back()[0] + part.cells.size(),
                        firsts.back()[1] + part.links.size()});
    const std::size_t n_nodes = firsts.back()[0], n_links = firsts.back()[1];
    collectively(ranks, [&] {
      if (n_links >= no_node)
        throw ComputationError("The image has too many connections for a rank "
                               "to number. Use more ranks.");
    });
    cells       = LargeArray<Cell>::unset(n_nodes);
    starts      = LargeArray<std::uint32_t>(n_nodes + 1);
    links       = LargeArray<Link>::unset(n_links);
    rank_starts = concatenate(std::vector<Node>{n_owned()}, ranks);
    rank_starts.insert(rank_starts.begin(), 0);
    std::partial_sum(
      rank_starts.begin(), rank_starts.end(), rank_starts.begin());
    int rank;
    MPI_Comm_rank(ranks, &rank);
    first_owned = rank_starts[rank];

    std::vector<std::vector<std::array<Node, 2>>> by_part(parts.size());
    for_ranges(
      parts.size(), 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t p = from; p < to; ++p)
          by_part[p] =
            store(std::exchange(parts[p], {}), firsts[p][0], firsts[p][1]);
      });
    std::vector<std::array<Node, 2>> to_ghosts;
    for (const auto &some : by_part)
      to_ghosts.insert(to_ghosts.end(), some.begin(), some.end());
    number_ghosts(to_ghosts);
  }

  std::vector<std::array<Node, 2>>
  Graph::store(const GraphPart &part, Node node, std::uint32_t link)
  {
    std::copy(part.cells.begin(), part.cells.end(), cells.begin() + node);
    std::vector<std::array<Node, 2>> to_ghosts;
    const Link                      *given  = part.links.data();
    Link *const                      stored = links.begin();
    const Node                       offset = first_owned, size = n_owned();
    for (const std::uint32_t count : part.n_links)
      {
        for (const std::uint32_t end = link + count; link < end;
             ++link, ++given)
          if (given->node - offset < size)
            stored[link] = {given->node - offset, given->conductance};
          else
            {
              stored[link] = *given;
              to_ghosts.push_back({node, link});
            }
        starts[++node] = link;
      }
    return to_ghosts;
  }

  void Graph::number_ghosts(const std::vector<std::array<Node, 2>> &to_ghosts)
  {
    for (const auto &[node, link] : to_ghosts)
      ghosts.push_back(links[link].node);
    std::sort(ghosts.begin(), ghosts.end());
    ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());

    const auto place = [&](const Node global) -> Node {
      return n_owned() +
             (std::lower_bound(ghosts.begin(), ghosts.end(), global) -
              ghosts.begin());
    };
    for (int rank = 0; rank + 1 < static_cast<int>(rank_starts.size()); ++rank)
      if (const Node from = place(rank_starts[rank]),
          to              = place(rank_starts[rank + 1]);
          to > from)
        partners.push_back({rank, from, to - from, {}});

    // Links run both ways, so each rank knows unasked what the others want.
    const auto add = [](const Node node, std::vector<Node> &list) {
      if (list.empty() || list.back() != node)
        list.push_back(node);
    };
    for (const auto &[node, link] : to_ghosts)
      {
        const Node other = links[link].node = place(links[link].node);
        add(node, border_nodes);
        for (Partner &partner : partners)
          if (other - partner.first_ghost < partner.n_ghosts)
            add(node, partner.wanted);
      }
  }

  Graph Graph::gather() const
  {
    GraphPart own = {
      {cells.begin(), cells.end()}, {}, {links.begin(), links.end()}};
    for (Node node = 0; node < n_owned(); ++node)
      own.n_links.push_back(starts[node + 1] - starts[node]);
    for (Link &link : own.links)
      link.node = link.node < n_owned() ? link.node + first_owned :
                                          ghosts[link.node - n_owned()];
    return Graph({{concatenate(own.cells, ranks),
                   concatenate(own.n_links, ranks),
                   concatenate(own.links, ranks)}},
                 MPI_COMM_SELF);
  }

  template <typename Number>
  void Graph::update_ghosts(std::vector<Number> &values) const
  {
    assert(values.size() == n_with_ghosts());
    if (partners.empty())
      return;
    std::vector<std::vector<Number>> messages(partners.size());
    std::vector<MPI_Request>         requests(2 * partners.size());
    for (std::size_t p = 0; p < partners.size(); ++p)
      {
        const Partner &partner = partners[p];
        for (const Node node : partner.wanted)
          messages[p].push_back(values[node]);
        MPI_Irecv(&values[partner.first_ghost],
                  partner.n_ghosts * sizeof(Number),
                  MPI_BYTE,
                  partner.rank,
                  0,
                  ranks,
                  &requests[2 * p]);
        MPI_Isend(messages[p].data(),
                  messages[p].size() * sizeof(Number),
                  MPI_BYTE,
                  partner.rank,
                  0,
                  ranks,
                  &requests[2 * p + 1]);
      }
    MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE);
  }

  template void Graph::update_ghosts(std::vector<float> &) const;
  template void Graph::update_ghosts(std::vector<Node> &) const;
} // namespace Interflux::internal::Scans
