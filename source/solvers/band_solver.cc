#include <interflux/internal/solvers/band_solver.h>

namespace Interflux::internal
{
  BandSolver::BandSolver(const MatrixFreeOperator &matrix)
    : matrix(matrix)
    , band(matrix.unknowns)
    , update(band.partitioner)
  {
    DistributedVector         is_held(band.partitioner), is_near(is_held);
    std::vector<unsigned int> indices;
    matrix.matrices.for_each({}, [&](const ArrayView<const Part> &parts) {
      indices.clear();
      for (const Part part : parts)
        band.append(part, indices);
      if (std::any_of(indices.begin(),
                      indices.end(),
                      [&](const unsigned int i) { return matrix.in_band(i); }))
        for (const unsigned int index : indices)
          band.expand(index, [&](const unsigned int i, double) {
            is_near.local_element(i) = 1;
          });
      return false;
    });
    sum_and_share(is_near);
    for (unsigned int i = 0; i < band.n_local(); ++i)
      is_held.local_element(i) = is_near.local_element(i) > 0 ? 0 : 1;
    is_held.set_ghost_state(true);
    band.fix(is_held);
    solver = direct_solver(matrix.matrices, band);
  }

  void BandSolver::smooth(DistributedVector &solution,
                          DistributedVector &residual) const
  {
    solver->solve(residual, update);
    for (unsigned int i = 0; i < band.n_owned(); ++i)
      if (!band.is_free(i))
        update.local_element(i) = 0;
    solution += update;
    matrix.add_product(-1, update, residual);
  }
} // namespace Interflux::internal
