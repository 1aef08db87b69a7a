#ifndef interflux_internal_solvers_multigrid_h
#define interflux_internal_solvers_multigrid_h

#include <interflux/internal/solvers/band_blocks.h>
#include <interflux/internal/solvers/band_solver.h>
#include <interflux/internal/solvers/smoother.h>

namespace Interflux::internal
{
  /**
   * A symmetric multigrid cycle. It smooths the bulk with Jacobi and the band
   * with BandBlocks, then corrects in the same kind of space at degree 1, by
   * algebraic multigrid or, if that is small, directly.
   */
  class Multigrid : public SparseSolver
  {
  public:
    struct Options
    {
      /// How much more a typical cell conducts along one axis than another.
      double anisotropy = 1;
      /**
       * If set, the same problem in the doubled space. It gives the coarse
       * level, and the band is solved exactly. The immersed space needs both at
       * a high contrast, where its functions of low energy are neither of
       * degree 1 nor local along the band.
       */
      const ElementMatrices *doubled  = nullptr;
      unsigned int           n_cycles = 1;
    };

    /**
     * Collective. @p embedding holds the degree-1 shape functions at a cell's
     * nodes. @p matrix and @p coarse must outlive this object.
     */
    Multigrid(const MatrixFreeOperator &matrix,
              const Unknowns           &coarse,
              const Matrix             &embedding,
              const BandLayout         &layout,
              const Options            &options);

    void solve(const DistributedVector &rhs,
               DistributedVector       &solution) const override;

    void recalibrate() override;

  private:
    void make_smoothers(const BandLayout &layout, const Options &options);
    void calibrate(unsigned int n_probes);
    void make_coarse_solver(const Matrix     &embedding,
                            const BandLayout &layout,
                            const Options    &options);
    void make_transfer(const Matrix &embedding);
    void correct(DistributedVector &solution) const;

    const MatrixFreeOperator           &matrix;
    const Unknowns                     &coarse;
    const unsigned int                  n_cycles;
    ElementMatrices                     coarse_matrices;
    std::unique_ptr<MatrixFreeOperator> coarse_operator;
    std::unique_ptr<SparseSolver>       coarse_solver;
    std::optional<BandBlocks>           blocks;
    std::optional<BandSolver>           band_solver;
    DistributedVector                   inverse_diagonal;
    std::vector<Smoother>               smoothers;

    /// For each owned unknown, its weights of the coarse ones.
    std::vector<unsigned int> transfer_starts, transfer_indices;
    std::vector<double>       transfer_weights;

    mutable DistributedVector residual, correction, coarse_rhs, coarse_solution;
  };
} // namespace Interflux::internal

#endif
