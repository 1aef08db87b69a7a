#ifndef interflux_internal_scans_network_solver_h
#define interflux_internal_scans_network_solver_h

#include <interflux/internal/scans/coarse_level.h>
#include <interflux/internal/scans/pieces.h>

#include <functional>

namespace Interflux::internal::Scans
{
  /// When to end the iteration, and whom to tell about it.
  struct IterationControl
  {
    /// The error to reach in the energy norm, relative to the solution's.
    double       tolerance       = 1e-6;
    unsigned int most_iterations = 500;
    /// Is told the iteration and the share of the work that is done.
    std::function<void(unsigned int, double)> progress = {};
  };

  /// What one solve is given.
  struct NetworkProblem
  {
    /// The first guess, with the boundary values in the halo.
    LargeArray<double> u;
    /// The flux that enters each voxel from sources, in Network::unit.
    LargeArray<double> load;
    /// By how much u rises over one period, along each periodic axis.
    Vector3 rise = {};
    /// A dissipation below this is known to stand for zero.
    double least_dissipation = 0;
  };

  /// What one solve gives.
  struct NetworkSolution
  {
    LargeArray<double> u; ///< With one layer of its halo up to date.
    /// The sum of g (u_i - u_j)² over all links, in Network::unit.
    double       dissipation = 0;
    unsigned int iterations  = 0;
    bool         converged   = true;
  };

  /**
   * Flexible conjugate gradients for a Network, preconditioned by aggregation
   * multigrid with a red-black Gauss-Seidel sweep before and after the coarse
   * correction. Each step lowers the square of the error's energy norm by a
   * known gain. The gains fall severalfold a step, so their geometric series
   * tells what is left, and the iteration ends when that is small against the
   * dissipation. A residual would not do, since it is blind to errors in poor
   * conductors.
   */
  class NetworkSolver
  {
  public:
    /// Aggregate the voxels. Boundary links may change afterwards. Collective.
    explicit NetworkSolver(const Network &network);

    /// Collective.
    NetworkSolution solve(NetworkProblem          problem,
                          const IterationControl &control);

    /// Every voxel that conducts is in an aggregate, and that in one piece.
    Node n_aggregates() const
    {
      return graph.n_owned();
    }

    /// The aggregate of an owned voxel that conducts.
    Node aggregate(const Index voxel) const
    {
      return aggregates[voxel];
    }

    /// For each aggregate, the sum of @p values over its connected piece.
    std::vector<double> sum_over_pieces(std::vector<double> values) const
    {
      return pieces.sum(std::move(values));
    }

    /// Add up the boundary links at a face by aggregate.
    void add_ground(unsigned int face, std::vector<double> &sums) const;

  private:
    void give_voids_aggregates();

    /// solve() for data within a float's range, whose guess has this @p
    /// dissipation.
    NetworkSolution iterate(NetworkProblem          problem,
                            double                  dissipation,
                            const IterationControl &control);

    /// Call `work(row)` for the rows of the bands that conduct, a band a
    /// thread.
    template <typename Work>
    void for_conducting_rows(const Work &work) const;

    /// Finish the cycle whose first half-sweep is in @p z, but for its last.
    void precondition(CoarseLevel              &coarse,
                      const LargeArray<double> &r,
                      LargeArray<float>        &z);

    /// Update the halo of @p u, and return the dissipation.
    double measure(LargeArray<double> &u, const Vector3 &rise) const;

    const Network           &network;
    const Slab              &slab;
    const std::vector<Index> bands;
    LargeArray<Node>         aggregates;
    const CellShape          shape; ///< Of the aggregates.
    const Graph              graph; ///< Between the aggregates.
    const Pieces             pieces;
  };
} // namespace Interflux::internal::Scans

#endif
