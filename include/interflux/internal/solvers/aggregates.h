#ifndef interflux_internal_solvers_aggregates_h
#define interflux_internal_solvers_aggregates_h

#include <interflux/internal/solvers/sparse_solver.h>

namespace Interflux::internal
{
  /**
   * Group a rank's unknowns into those of the next level of algebraic
   * multigrid. Returns each row's group, counted from zero, or -1 for a row
   * without neighbours. Columns beyond the rows belong to other ranks.
   *
   * A floating conductor is nearly at one potential. That has little energy on
   * the next level only if no group holds parts of two conductors, and if even
   * the nodes of its slivers are in one of its groups. ML's own rule fails at
   * this, and 100 conductors then take 180 iterations.
   */
  std::vector<int> aggregates_of(const SparseRows &matrix);
} // namespace Interflux::internal

#endif
