// The members of LinearSystem that act where nothing sets the level of u.

#include <interflux/internal/assembly/linear_system.h>
#include <interflux/internal/problem/refusals.h>

namespace Interflux::internal
{
  template <int dim>
  void LinearSystem<dim>::balance_floating_components()
  {
    const unsigned int  size = connected.size();
    std::vector<double> net(size), volumes(size), sizes(size),
      gross = loads.gross;
    DistributedVector shares(numbering.partitioner);
    for (unsigned int i = 0; i < numbering.n_local(); ++i)
      if (connected.of_unknown(i) != no_index)
        net[connected.of_unknown(i)] += load.local_element(i);
    for (const Part part : grid.owned_parts())
      {
        sizes[connected.of(part)] += grid.fraction(part);
        for (unsigned int i = 0; i < space.basis.size && grid.is_whole(part);
             ++i)
          {
            const double share =
              space.basis.nodes.weight(i) *
              determinant(grid.shape_of(part).edge_matrix()) *
              grid.sweep(grid.shape_of(part).center());
            shares.local_element(numbering.of(part)[i]) += share;
            volumes[connected.of(part)] += share;
          }
      }
    for (std::vector<double> *sums : {&net, &volumes, &sizes, &gross})
      Utilities::MPI::sum(*sums, grid.communicator, *sums);

    // Do not warn of an island whose volume is at the level of round-off.
    const auto   is_piece = [](const double cells) { return cells > 1e-6; };
    const auto   n_pieces = std::count_if(sizes.begin(), sizes.end(), is_piece);
    unsigned int n_floating = 0;
    double       worst = 0, excess = 0;
    for (unsigned int k = 0; k < size; ++k)
      if (floats(k) && is_piece(sizes[k]))
        {
          ++n_floating;
          if (std::abs(net[k]) > worst * gross[k] && gross[k] > 0)
            std::tie(worst, excess) =
              std::pair(std::abs(net[k]) / gross[k], net[k]);
        }

    const std::string imbalance =
      (n_pieces > 1 ? "a piece of material is tied to no value, and its" :
                      "no boundary prescribes a value, and the") +
      std::string(" sources exceed the prescribed outflow by ") +
      to_text(excess);
    if (worst > largest_imbalance)
      throw InputError(
        given.problem().boundary.empty() ?
          "Boundary/Values" :
          key_of(given.problem().boundary.begin()->second),
        "The problem has no solution: " + imbalance +
          ". Balance them, or give Boundary/Values or Boundary/Transfer. If "
          "they do balance, the grid is too coarse to see it.");
    if (worst > 1e-6)
      warning_list.push_back("The data do not quite fit: " + imbalance +
                             ". The excess was removed evenly.");
    if (n_pieces > 1 && n_floating > 0)
      warning_list.push_back(
        "The materials form " + std::to_string(n_pieces) +
        " separate pieces. Nothing ties " + std::to_string(n_floating) +
        " of them to a value, so u has mean zero on " +
        (n_floating == 1 ? "that island." : "each such island."));

    for (unsigned int i = 0; i < numbering.n_local(); ++i)
      if (const unsigned int k = connected.of_unknown(i);
          k != no_index && floats(k) && volumes[k] > 0)
        load.local_element(i) -= net[k] / volumes[k] * shares.local_element(i);
  }

  template <int dim>
  void LinearSystem<dim>::anchor_floating_components()
  {
    // A spring at one point makes the matrix definite. With balanced data it
    // carries no force. It sits in the best conductor, which it holds best.
    std::vector<double> stiffness(connected.size());
    std::vector<Part>   best(connected.size());
    for (const Part part : grid.owned_parts())
      if (const unsigned int k = connected.of(part); floats(k))
        {
          const CellShape<dim> &shape = grid.shape_of(part);
          const double          here =
            magnitude(given.conductivity(first_location(grid, part))) /
            given.scale(part) * grid.sweep(shape.center()) *
            std::pow(shape.size(), dim - 2) *
            (grid.is_whole(part) ? 1 : 1e-3 * grid.fraction(part));
          if (here > stiffness[k])
            std::tie(stiffness[k], best[k]) = std::pair(here, part);
        }

    std::vector<double> largest = stiffness;
    Utilities::MPI::max(largest, grid.communicator, largest);
    const unsigned int rank =
      Utilities::MPI::this_mpi_process(grid.communicator);
    std::vector<unsigned int> holders(connected.size());
    for (unsigned int k = 0; k < holders.size(); ++k)
      holders[k] = stiffness[k] == largest[k] ? rank : no_index;
    Utilities::MPI::min(holders, grid.communicator, holders);

    for (unsigned int k = 0; k < holders.size(); ++k)
      if (floats(k) && holders[k] == rank)
        {
          const Rule<dim> &rule = grid.rule(best[k]);
          LocalSystem      spring(space.basis.size);
          add_gram(stiffness[k],
                   space.basis.values_at({grid.is_whole(best[k]) ?
                                            Point<dim>() :
                                            rule[rule.size() / 2].unit}),
                   spring.matrix);
          add({best[k]}, std::move(spring), false);
        }
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void LinearSystem<dim>::balance_floating_components();              \
  template void LinearSystem<dim>::anchor_floating_components();
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
