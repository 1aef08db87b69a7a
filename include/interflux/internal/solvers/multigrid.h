#ifndef interflux_internal_solvers_multigrid_h
#define interflux_internal_solvers_multigrid_h

#include <interflux/internal/solvers/band_blocks.h>
#include <interflux/internal/solvers/sparse_solver.h>

namespace Interflux::internal
{
  /// Chebyshev iteration on the unknowns of one region.
  class Smoother
  {
  public:
    /// Adds an approximate inverse times its first argument to its second.
    using Inverse = std::function<void(const Values &, Values &)>;

    /// Collective. It damps eigenvalues above the largest over @p range.
    Smoother(const MatrixFreeOperator  &matrix,
             MatrixFreeOperator::Region region,
             Inverse                    inverse,
             const Values              &diagonal,
             unsigned int               steps,
             double                     range);

    /// Collective: improve @p solution, and keep @p residual up to date.
    void smooth(Values &solution, Values &residual) const;

  private:
    double largest_eigenvalue(const Values &diagonal) const;

    /// Call @p f with each owned index of the region.
    template <typename F>
    void for_region(const F &f) const;

    const MatrixFreeOperator                          &matrix;
    const MatrixFreeOperator::Region                   region;
    const Inverse                                      inverse;
    const unsigned int                                 steps;
    std::vector<std::pair<unsigned int, unsigned int>> ranges;
    double                                             upper = 0, lower = 0;
    mutable Values                                     update;
  };

  /**
   * A symmetric multigrid cycle. It smooths the bulk with Jacobi and the band
   * with BandBlocks, then corrects in the same kind of space at degree 1, by
   * algebraic multigrid or, if that is small, directly.
   */
  class Multigrid : public SparseSolver
  {
  public:
    /**
     * Collective. @p embedding holds the degree-1 shape functions at a cell's
     * nodes. @p matrix and @p coarse must outlive this object.
     */
    Multigrid(const MatrixFreeOperator &matrix,
              const Unknowns           &coarse,
              const Matrix             &embedding,
              const BandLayout         &layout,
              unsigned int              n_cycles = 1);

    void solve(const Values &rhs, Values &solution) const override;

  private:
    void make_coarse_solver(const Matrix &embedding, const BandLayout &layout);
    void make_transfer(const Matrix &embedding);
    void correct(Values &solution) const;

    const MatrixFreeOperator           &matrix;
    const Unknowns                     &coarse;
    const unsigned int                  n_cycles;
    ElementMatrices                     coarse_matrices;
    std::unique_ptr<MatrixFreeOperator> coarse_operator;
    std::unique_ptr<SparseSolver>       coarse_solver;
    const BandBlocks                    blocks;
    Values                              inverse_diagonal;
    std::vector<Smoother>               smoothers;

    /// For each owned unknown, its weights of the coarse ones.
    std::vector<unsigned int> transfer_starts, transfer_indices;
    std::vector<double>       transfer_weights;

    mutable Values residual, correction, coarse_rhs, coarse_solution;
  };
} // namespace Interflux::internal

#endif
