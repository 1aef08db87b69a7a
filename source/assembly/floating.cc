// What LinearSystem does if nothing sets the level of u.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/base/packed.h>

#include <numeric>

namespace Interflux::internal
{
  template <int dim>
  void LinearSystem<dim>::anchor()
  {
    const double net = Utilities::MPI::sum(
      std::accumulate(rhs.begin(), rhs.begin() + unknowns.n_local(), 0.),
      grid.communicator);
    const double gross = Utilities::MPI::sum(gross_load, grid.communicator);
    // Quadrature alone leaves an imbalance, most of all at corners.
    if (gross > 0 && std::abs(net) > 1e-3 * gross)
      throw InputError(
        problem.boundary.empty() ? "Boundary/Values" :
                                   key_of(problem.boundary.begin()->second),
        "The problem has no solution: no boundary prescribes a value, and the "
        "sources exceed the prescribed outflow by " +
          to_text(net) +
          ". Balance them, or give Boundary/Values or Boundary/Transfer. If "
          "they do balance, the grid is too coarse to see it.");
    if (gross > 0 && std::abs(net) > 1e-6 * gross)
      warnings.push_back("No boundary prescribes a value, and the sources "
                         "exceed the prescribed outflow by " +
                         to_text(net) +
                         ". The excess was removed evenly from the domain.");

    Values volumes(unknowns.partitioner);
    double volume = 0;
    for (unsigned int c = 0; c < grid.n_owned; ++c)
      if (!grid.is_cut(c) || space.kind != Space::doubled)
        for (unsigned int i = 0; i < space.basis.size; ++i)
          {
            const double share = space.basis.nodes.weight(i) *
                                 determinant(grid.shapes[c].edge_matrix());
            volumes.local_element(unknowns.at(space.nodes.of_cell(c)[i],
                                              grid.uncut_side[c])) += share;
            volume += share;
          }
    volume = Utilities::MPI::sum(volume, grid.communicator);
    for (unsigned int i = 0; i < unknowns.n_local() && volume > 0; ++i)
      rhs.local_element(i) -= net / volume * volumes.local_element(i);

    // A spring at one vertex makes the matrix definite. With balanced data it
    // carries no force. It sits in the better conductor, which it holds best.
    Part   best;
    double stiffness = 0;
    for (unsigned int c = 0; c < grid.n_owned; ++c)
      {
        const Side       side = grid.side_at(c, Point<dim>());
        const Point<dim> x = grid.shapes[c].point(grid.rule(c, side)[0].unit);
        const double     here = magnitude(materials[side].conductivity(x)) *
                            std::pow(grid.shapes[c].size(), dim - 2) *
                            (grid.is_cut(c) ? 1e-3 : 1.);
        if (here > stiffness)
          std::tie(stiffness, best) = std::pair(here, Part{c, side});
      }
    if (Utilities::MPI::min_max_avg(stiffness, grid.communicator).max_index ==
        Utilities::MPI::this_mpi_process(grid.communicator))
      {
        Matrix spring(space.basis.size, space.basis.size);
        spring[0][0] = stiffness;
        matrices.stored.push_back({{best}, pack_symmetric(spring), false});
      }
  }

  template void LinearSystem<1>::anchor();
  template void LinearSystem<2>::anchor();
  template void LinearSystem<3>::anchor();
} // namespace Interflux::internal
