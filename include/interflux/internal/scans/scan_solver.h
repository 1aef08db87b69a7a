#ifndef interflux_internal_scans_scan_solver_h
#define interflux_internal_scans_scan_solver_h

#include <interflux/internal/scans/outflows.h>

namespace Interflux::internal::Scans
{
  /// A solution, with its totals in the problem's own units.
  struct ScanField
  {
    /// Zero in voids. The halo continues it smoothly beyond the image's faces.
    LargeArray<double> u;
    Vector3 rise = {}; ///< Of u over one period, along each periodic axis.
    /// What it solves. It is empty for an effective conductivity.
    Loads loads;
    /// In time, c du/dt by voxel. It is empty in a steady problem.
    LargeArray<float> storing;

    /// The least and the greatest value that a boundary or a reaction ties u
    /// to.
    std::array<double, 2> tied_values = {INFINITY, -INFINITY};
    /// The integral of β |grad u|² + q u², with that of R (v·n)² over the
    /// contacts and the transfers. Each material counts with its
    /// ContactLinks::scale().
    double       dissipation = 0;
    Outflows     outflows;
    unsigned int iterations = 0;
    bool         converged  = true;
    /// The pieces of material that nothing ties to a value. They have mean
    /// zero.
    std::uint64_t n_floating = 0;
    /// The largest share of such a piece's sources that did not cancel. It is
    /// taken out evenly.
    double unbalanced_share = 0;
  };

  /**
   * The problems that can be solved on a microstructure. They share one network
   * and one multigrid. All functions are collective.
   */
  class ScanSolver
  {
  public:
    /// It sets the @p network's boundary links for each problem.
    explicit ScanSolver(Network &network);

    /**
     * Hold the two faces normal to @p axis at the values of that coordinate,
     * from the lower face, and insulate the others. Pieces that do not touch
     * both are constant, so if none does, no iteration is needed and no flux is
     * left.
     */
    ScanField between_plates(unsigned int            axis,
                             const IterationControl &control);

    /// Find u as the coordinate along @p axis plus a periodic function.
    ScanField cell_problem(unsigned int axis, const IterationControl &control);

    /// Solve -div(β grad u) + q u = f with further @p terms, from a @p guess
    /// unless that is null. The skins must have the kinds of conditions that
    /// the network's laws say. Only the @p measured boundaries get their
    /// outflows.
    ScanField boundary_value_problem(const Loads              &loads,
                                     const LinearTerms        &terms,
                                     const LargeArray<double> *guess,
                                     const IterationControl   &control,
                                     Measured                  measured);

    /// The field of given values @p u, such as initial ones, without a solve.
    ScanField field_of(LargeArray<double> u) const
    {
      return finish({std::move(u)}, {});
    }

    /// The energy of a @p change of u in the matrix of the last problem, with
    /// zero on the boundaries.
    double energy_of(LargeArray<double> change) const;

  private:
    /// By part, the sum of `value(index)` over the voxels of its piece.
    template <typename Value>
    std::vector<double> sum_over_pieces(const Value &value) const;

    /// By part, the conductance from its piece to the given faces' values, and
    /// to the voxels' grounds.
    std::vector<double>
    ground_of_pieces(const std::vector<unsigned int> &faces) const;

    void insulate();

    /// Call `work(value, is_tied)` for the values that a @p problem may tie its
    /// unknowns to.
    template <typename Work>
    void for_tied_values(NetworkProblem &problem, const Work &work) const;

    /// The least and the greatest of those.
    std::array<double, 2> tied_values(NetworkProblem &problem) const;

    void          guess_constants(const std::vector<double> &ground,
                                  NetworkProblem            &problem) const;
    double        balance_floating(const std::vector<double> &ground,
                                   LargeArray<double>        &load) const;
    std::uint64_t count_floating(const std::vector<double> &ground) const;
    void          centre_floating(const std::vector<double> &ground,
                                  LargeArray<double>        &u) const;
    ScanField     finish(NetworkSolution solution, const Vector3 &rise) const;

    const Slab   &slab;
    Network      &links;
    NetworkSolver solver;
  };
} // namespace Interflux::internal::Scans

#endif
