#include <interflux/internal/scans/pieces.h>

namespace Interflux::internal::Scans
{
  Pieces::Pieces(const Graph &graph, const CellShape &shape)
    : communicator(graph.communicator())
    , first(graph.first())
    , is_gathered(should_gather(graph))
  {
    if (is_gathered)
      next = std::make_unique<Pieces>(graph.gather(), shape);
    else if (const Graph coarse = coarsen(graph, shape, {}, aggregates);
             coarse.n_global() > 0)
      {
        n_aggregates = coarse.n_owned();
        next         = std::make_unique<Pieces>(coarse, shape.coarser());
      }
  }

  std::vector<double> Pieces::sum(std::vector<double> values) const
  {
    if (!next)
      return values;
    if (is_gathered)
      {
        const std::vector<double> all =
          next->sum(concatenate(values, communicator));
        return {all.begin() + first, all.begin() + first + values.size()};
      }

    std::vector<double> sums(n_aggregates);
    for (Node i = 0; i < values.size(); ++i)
      if (aggregates[i] != no_node)
        sums[aggregates[i]] += values[i];
    sums = next->sum(std::move(sums));
    for (Node i = 0; i < values.size(); ++i)
      if (aggregates[i] != no_node)
        values[i] = sums[aggregates[i]];
    return values;
  }
} // namespace Interflux::internal::Scans
