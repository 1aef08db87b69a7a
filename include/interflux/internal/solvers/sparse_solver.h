#ifndef interflux_internal_solvers_sparse_solver_h
#define interflux_internal_solvers_sparse_solver_h

#include <interflux/internal/assembly/element_matrices.h>

namespace Interflux::internal
{
  /// An exact or approximate inverse of an assembled matrix.
  class SparseSolver
  {
  public:
    virtual ~SparseSolver() = default;

    /// Collective.
    virtual void solve(const DistributedVector &rhs,
                       DistributedVector       &solution) const = 0;

    /// Collective: take more care to be positive definite, where that is open.
    virtual void recalibrate()
    {}
  };

  /**
   * Collective: a sparse factorisation. On one rank that is CHOLMOD's Cholesky,
   * which throws unless all pivots are positive, and on several MUMPS's LU.
   */
  std::unique_ptr<SparseSolver> direct_solver(const ElementMatrices &matrices,
                                              const Unknowns        &unknowns);

  /// Collective: one cycle of Trilinos ML, for matrices of degree 1.
  std::unique_ptr<SparseSolver>
  algebraic_multigrid(const ElementMatrices &matrices,
                      const Unknowns        &unknowns);

  /// This rank's contributions to a matrix, by local rows and columns.
  struct SparseRows
  {
    SparseRows() = default;

    /// Owned rows without an equation get a one on the diagonal.
    SparseRows(const ElementMatrices &matrices,
               const Unknowns        &unknowns,
               bool                   lower_triangle);

    std::vector<std::size_t> starts;
    std::vector<int>         columns;
    std::vector<double>      values;
  };

  /// What direct_solver() returns on one rank.
  std::unique_ptr<SparseSolver> cholmod_solver(const ElementMatrices &matrices,
                                               const Unknowns        &unknowns);
} // namespace Interflux::internal

#endif
