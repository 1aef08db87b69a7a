#ifndef interflux_internal_solvers_system_solver_h
#define interflux_internal_solvers_system_solver_h

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/solvers/matrix_free_operator.h>
#include <interflux/internal/solvers/sparse_solver.h>

namespace Interflux::internal
{
  /**
   * Solves a LinearSystem by conjugate gradients. The preconditioner is
   * multigrid, or a factorisation, whose round-off the iteration then removes.
   */
  template <int dim>
  class SystemSolver
  {
  public:
    /// Collective: choose the method and build the preconditioner.
    SystemSolver(const LinearSystem<dim> &system, const Settings &settings);

    /**
     * Collective: add to the complete vector @p solution, which holds the
     * prescribed values, so that it solves the system.
     *
     * A @p reduction above zero is for a good first guess: the iteration then
     * stops once the error has fallen by that factor, and shows no progress.
     *
     * @return The number of iterations, or zero for the direct method.
     */
    unsigned int solve(DistributedVector &solution, double reduction = 0) const;

    /// This rank's contributions to rhs - A × @p solution, in all rows.
    DistributedVector local_residual(const DistributedVector &solution) const;

    /// Collective: uᵀ A v for complete vectors.
    double energy(const DistributedVector &u, const DistributedVector &v) const;

    const Solver method;

  private:
    const LinearSystem<dim>      &system;
    const Settings               &settings;
    const MatrixFreeOperator      matrix;
    std::unique_ptr<Nodes>        coarse_nodes;
    std::unique_ptr<Unknowns>     coarse_unknowns;
    std::unique_ptr<SparseSolver> preconditioner;
  };
} // namespace Interflux::internal

#endif
