#ifndef interflux_internal_scans_network_solver_h
#define interflux_internal_scans_network_solver_h

#include <interflux/internal/scans/pieces.h>
#include <interflux/internal/scans/selection.h>
#include <interflux/internal/scans/voxel_level.h>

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
    /// If above zero, a rough solve ends once its first error has fallen by
    /// this factor.
    double reduction = 0;
  };

  /// What one solve is given.
  struct NetworkProblem
  {
    /// The first guess, with the boundary values in the halo.
    LargeArray<double> u;
    /// The flux that enters each voxel from sources, in Network::unit.
    LargeArray<double> load;
    /// The value that each voxel's ground ties it to. Empty means zero.
    LargeArray<double> ambient;
    /// By how much u rises over one period, along each periodic axis.
    Vector3 rise = {};
    /// False if u is known to be right in all pieces that nothing ties to a
    /// value.
    bool solves_floating = true;

    /// A dissipation below this is known to stand for zero.
    double least_dissipation = 0;
  };

  /// What one solve gives.
  struct NetworkSolution
  {
    LargeArray<double> u; ///< With one layer of its halo up to date.
    /// The sum of g (u_i - u_j)² over all links and grounds, in Network::unit.
    double       dissipation = 0;
    unsigned int iterations  = 0;
    bool         converged   = true;
  };

  /**
   * Flexible conjugate gradients for a Network, preconditioned by aggregation
   * multigrid. The residual is computed afresh from u in each step, so that
   * the rounding of the multigrid, which works in floats, does not add up.
   *
   * Each step lowers the square of the error's energy norm by a known gain.
   * The gains fall severalfold a step, so their geometric series tells what is
   * left, and the iteration ends when that is small against the dissipation. A
   * residual would not do, since it is blind to errors in poor conductors.
   */
  class NetworkSolver
  {
  public:
    /// Aggregate the voxels. Boundary links and grounds may change afterwards.
    /// Collective.
    explicit NetworkSolver(const Network &network);

    /// The solution takes the @p problem's first guess. Collective.
    NetworkSolution solve(NetworkProblem         &problem,
                          const IterationControl &control) const;

    /// The dissipation of a @p change of u, which must be zero beyond the
    /// image's faces. Collective.
    double energy_of(LargeArray<double> change) const;

    /// Every voxel that conducts is in an aggregate, and that in one piece.
    Node n_aggregates() const
    {
      return voxels.graph.n_owned();
    }

    /// The aggregate of an owned voxel that conducts.
    Node aggregate(const Index voxel) const
    {
      return voxels.aggregate(voxel);
    }

    /// Call `work(index, voxel)` for the owned voxels that conduct. No two
    /// threads have voxels of the same aggregate.
    template <typename Work>
    void for_conductors(const Work &work) const
    {
      const std::vector<Index> bands = bands_of(slab);
      for_ranges(
        bands.size() - 1, 1, [&](const std::size_t from, const std::size_t to) {
          for (Index number = bands[from]; number < bands[to]; ++number)
            {
              const Row           row      = slab.row(number);
              const std::uint8_t *conducts = &network.conducts(row.start);
              for_selected(
                slab.grid.extent[0],
                [=](const Index x) { return conducts[x] != 0; },
                [&](const Index x) {
                  work(row.start + x, std::array<Index, 3>{x, row.y, row.z});
                });
            }
        });
    }

    /// The connected pieces of the aggregates.
    const Pieces &pieces() const
    {
      return connected;
    }

    /// This rank's part of the piece of an owned voxel that conducts.
    Node part(const Index voxel) const
    {
      return connected.of(aggregate(voxel));
    }

  private:
    struct Energies
    {
      double dissipation;
      double rounding; ///< The dissipation of the rounding errors in u.
    };

    /// The step by `length` along z + `keep` p, with what it gains.
    struct Step
    {
      double keep = 0, length = 0, gain = 0;
    };

    /// By aggregate, the conductance to the boundary values that the multigrid
    /// sees.
    std::vector<double> coarse_ground(bool solves_floating) const;

    /// Update one layer of the halo of @p u.
    void continue_beyond(LargeArray<double> &u, const Vector3 &rise) const;

    Energies measure(const LargeArray<double> &ambient,
                     const LargeArray<double> &u) const;

    /// For each row, what Stencil::products() gives.
    using Products = std::vector<std::array<double, 5>>;

    /// The best step along @p z made conjugate to @p p.
    Step best_step(const LargeArray<float> &z,
                   const LargeArray<float> &p,
                   const Products          &products) const;

    const Network   &network;
    const Slab      &slab;
    const VoxelLevel voxels;
    const Pieces     connected;
  };
} // namespace Interflux::internal::Scans

#endif
