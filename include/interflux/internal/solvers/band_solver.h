#ifndef interflux_internal_solvers_band_solver_h
#define interflux_internal_solvers_band_solver_h

#include <interflux/internal/solvers/matrix_free_operator.h>
#include <interflux/internal/solvers/sparse_solver.h>

namespace Interflux::internal
{
  /// Solves exactly on the band and the cells that touch it, with the rest
  /// held.
  class BandSolver
  {
  public:
    /// Collective.
    explicit BandSolver(const MatrixFreeOperator &matrix);

    /// Collective: improve @p solution, and keep @p residual up to date.
    void smooth(DistributedVector &solution, DistributedVector &residual) const;

  private:
    const MatrixFreeOperator     &matrix;
    Unknowns                      band;
    std::unique_ptr<SparseSolver> solver;
    mutable DistributedVector     update;
  };
} // namespace Interflux::internal

#endif
