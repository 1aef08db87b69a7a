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
   * conjugate gradients with its cycle, which find the factor (Notay's
   * K-cycle), wherever the levels have shrunk enough to pay for that.
   *
   * Coarsening goes on until each connected piece of material is a single node,
   * which a sweep solves exactly. So there is no coarsest matrix to factorize,
   * pieces that float need no anchor, and the levels know the pieces.
   */
  class CoarseLevel
  {
  public:
    /**
     * @p budget is the number of nodes that the last level above with two steps
     * has, or the number of voxels. Collective.
     */
    CoarseLevel(Graph graph, const CellShape &shape, double budget);

    Node n_owned() const
    {
      return graph.n_owned();
    }

    /// Set the ground of the owned nodes. Collective.
    void set_ground(std::vector<double> conductances);

    /// The right-hand side of solve(), for the owned nodes.
    double *load()
    {
      return right.data();
    }

    /// Solve roughly, and return the owned nodes' values. Collective.
    const double *solve();

    /// For each owned node, the sum of @p values over its piece. Collective.
    std::vector<double> sum_over_pieces(std::vector<double> values) const;

  private:
    using Vector = std::vector<double>;

    void cycle(const Vector &b, Vector &x);
    void add_coarse_correction(const Vector &b, Vector &x);

    /// Relax node @p i, with the neighbours' values from `value(node)`.
    template <typename Value>
    double relaxed(Node i, double b, double x, const Value &value) const;

    /// Row @p i of the matrix times @p x.
    double apply(Node i, const Vector &x) const;

    /// Call `work(first, last)` for each band, on all threads.
    template <typename Work>
    void for_bands(const Work &work) const;

    /// Add up what `work(node, sums)` adds, over all ranks.
    template <std::size_t n, typename Work>
    std::array<double, n> sum_nodes(const Work &work) const;

    /// Add up values by aggregate, or gather them if the next level is whole.
    Vector restrict_values(const Vector &values) const;

    const Graph              graph;
    const std::vector<Index> bands;
    /// A small level is copied to every rank as the next, to save messages.
    const bool is_gathered;
    const bool takes_two_steps;

    std::vector<Node>            aggregates;
    std::unique_ptr<CoarseLevel> next;

    std::vector<float> ground, inverse_diagonal;
    Vector             right, solution, second, product, before_sweep;
  };
} // namespace Interflux::internal::Scans

#endif
