#ifndef interflux_internal_scans_coarse_level_h
#define interflux_internal_scans_coarse_level_h

#include <interflux/internal/scans/aggregation.h>

namespace Interflux::internal::Scans
{
  /**
   * A coarse level of the multigrid, which owns the levels below it. Its matrix
   * is (A x)_i = ground_i x_i + Σ g_ij (x_i - x_j), where the ground is the
   * conductance to the boundary values.
   *
   * A cycle is a Gauss-Seidel sweep, a correction from the next level, and a
   * sweep back. Constant prolongation gives corrections that are too small, by
   * a factor that compounds from level to level. So a level takes two steps of
   * length a with its cycle, wherever the levels have shrunk enough to pay for
   * that. This maps an eigenvalue λ in (0, 1] to 1 - (1 - aλ)², which lifts the
   * small ones and stays in that range. Lengths from conjugate gradients would
   * suit the good conductors alone, and amplify the errors in the poor ones.
   *
   * Coarsening goes on until each connected piece of material is a single node,
   * which a sweep solves exactly. So there is no coarsest matrix to factorize.
   */
  class CoarseLevel
  {
  public:
    /**
     * @p budget is the number of nodes that the last level above with two steps
     * has, or the number of voxels. @p graph must outlive this. Collective.
     */
    CoarseLevel(const Graph               &graph,
                const CellShape           &shape,
                const std::vector<double> &ground,
                double                     budget);

    /// Zero the right-hand side of solve(), for the owned nodes, and return it.
    double *clear_load();

    /// Solve roughly, and return the owned nodes' values. Collective.
    const float *solve();

  private:
    /// Improve the solution.
    void cycle();

    void add_coarse_correction();

    /// Call `work(first, last)` for every @p stride th band from @p first_band
    /// to before @p end_band, on all threads.
    template <typename Work>
    void for_bands(std::size_t first_band,
                   std::size_t end_band,
                   std::size_t stride,
                   const Work &work) const;

    /// The same for all bands.
    template <typename Work>
    void for_bands(const Work &work) const;

    void                     sweep(bool is_forward);
    const Graph             &graph;
    const std::vector<Index> bands;

    /// A small level is copied to every rank as the next, to save messages.
    const bool is_gathered;
    const bool takes_two_steps;

    std::vector<Node>            aggregates;
    std::unique_ptr<Graph>       next_graph;
    std::unique_ptr<CoarseLevel> next;

    std::vector<float>  ground, inverse_diagonal, solution, after_first;
    std::vector<double> right;
  };
} // namespace Interflux::internal::Scans

#endif
