#ifndef interflux_internal_scans_pieces_h
#define interflux_internal_scans_pieces_h

#include <interflux/internal/scans/aggregation.h>

namespace Interflux::internal::Scans
{
  /// The connected pieces of a graph, found by coarsening it until each of them
  /// is a single node. All functions are collective.
  class Pieces
  {
  public:
    Pieces(const Graph &graph, const CellShape &shape);

    /// For each owned node, the sum of @p values over its piece.
    std::vector<double> sum(std::vector<double> values) const;

  private:
    const MPI_Comm          communicator;
    const Node              first;
    const bool              is_gathered;
    Node                    n_aggregates = 0;
    std::vector<Node>       aggregates;
    std::unique_ptr<Pieces> next;
  };
} // namespace Interflux::internal::Scans

#endif
