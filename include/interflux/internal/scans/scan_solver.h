#ifndef interflux_internal_scans_scan_solver_h
#define interflux_internal_scans_scan_solver_h

#include <interflux/internal/scans/network_solver.h>

namespace Interflux::internal::Scans
{
  /// A function of position in a material. Several threads may call it at once.
  using MaterialFunction =
    std::function<double(const Vector3 &, MaterialIndex)>;

  /// A condition on one face of the image, for the outward flux v·n.
  struct FaceCondition
  {
    enum Kind
    {
      value,   ///< u = data
      flux,    ///< v·n = data
      transfer ///< v·n = coefficient (u - data)
    };

    Kind             kind        = flux;
    MaterialFunction data        = {}; ///< Empty means zero.
    MaterialFunction coefficient = {}; ///< Empty means zero.
  };

  /// A solution, with its totals in the problem's own units.
  struct ScanField
  {
    /// Zero in voids. The halo continues it smoothly beyond the image's faces.
    LargeArray<double> u;
    /// The integral of β |grad u|², with that of R (v·n)² over the contacts.
    double                dissipation = 0;
    std::array<double, 6> face_fluxes = {}; ///< The outward integrals of v·n.
    /// What the iteration leaves of the balance of those fluxes and the
    /// sources.
    double       imbalance  = 0;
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

    /// Solve -div(β grad u) = @p source, which may be empty.
    ScanField boundary_value_problem(const std::array<FaceCondition, 6> &faces,
                                     const MaterialFunction             &source,
                                     const IterationControl &control);

  private:
    /// Call `work(index, voxel)` for the owned voxels that conduct.
    template <typename Work>
    void for_conductors(const Work &work) const;

    /// By part, the sum of `value(index)` over the voxels of its piece.
    template <typename Value>
    std::vector<double> sum_over_pieces(const Value &value) const;

    /// By part, the conductance from its piece to the given faces' values.
    std::vector<double>
    ground_of_pieces(const std::vector<unsigned int> &faces) const;

    Vector3 centre(const std::array<Index, 3> &voxel) const;
    void    insulate();
    double  impose(unsigned int         face,
                   const FaceCondition &condition,
                   NetworkProblem      &problem);
    double  subtract_offset(LargeArray<double> &u) const;

    void          guess_constants(const std::vector<double> &ground,
                                  LargeArray<double>        &u) const;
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
