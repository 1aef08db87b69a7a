#ifndef interflux_internal_scans_pieces_h
#define interflux_internal_scans_pieces_h

#include <interflux/internal/scans/graph.h>

namespace Interflux::internal::Scans
{
  /**
   * The connected pieces of a graph. Each rank finds and numbers its own parts
   * of them, and all learn how those at the ranks' borders join.
   */
  class Pieces
  {
  public:
    /// Threads share the @p bands, which are given by their first nodes and
    /// the end of the last. Collective.
    Pieces(const Graph &graph, const std::vector<Index> &bands);

    /// The number of this rank's parts.
    Node size() const
    {
      return n_parts;
    }

    /// The part of an owned node.
    Node of(const Node node) const
    {
      return part_of[node];
    }

    /// For each part, the sum of @p values over all parts of its piece.
    /// Collective.
    std::vector<double> sum(std::vector<double> values) const;

    /// The same for values that are given by node.
    std::vector<double> sum_of_nodes(const std::vector<double> &values) const;

    /// Like sum(), with the greatest of the @p values, which are not negative.
    std::vector<double> max(std::vector<double> values) const;

  private:
    /// @p operation is what `combine` does, and zero is neutral in it.
    template <typename Combine>
    std::vector<double> reduce(std::vector<double> values,
                               const Combine      &combine,
                               MPI_Op              operation) const;

    /// @p names has, for each node and ghost, the first node of its part.
    void join_ranks(const Graph &graph, const std::vector<Node> &names);

    const MPI_Comm    communicator;
    std::vector<Node> part_of;
    Node              n_parts = 0;
    /// This rank's parts that go on elsewhere, each with a number below
    /// `n_shared` that all parts of its piece have.
    std::vector<std::array<Node, 2>> shared;
    Node                             n_shared = 0;
  };
} // namespace Interflux::internal::Scans

#endif
