#include <interflux/internal/analysis/truncation.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// Whether flux can leave through the end of a plane problem's exterior.
    template <int dim>
    bool leaks_in_plane(const Equation<dim> &equation)
    {
      return dim < 3 && !equation.grid().is_axial && has_held_end(equation);
    }
  } // namespace

  template <int dim>
  double estimate_truncation(const Field<dim>    &u,
                             const Equation<dim> &equation,
                             const double         energy,
                             const double         range)
  {
    const CutGrid<dim> &grid = u.grid;
    if (!grid.exterior || !(energy > 0))
      return 0;
    const Exterior<dim> &exterior = *grid.exterior;
    // The departure's energy, its square and the volume, in the last layer.
    std::vector<double> sums(3);
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        if (exterior.depth(grid.shape_of(part).center()) > exterior.rim)
          for (const UnitPoint<dim> &q : grid.rule(part))
            {
              const MappedPoint<dim> at      = grid.shape_of(part).map(q.unit);
              const auto [value, gradient]   = u.at(part, q.unit, at);
              const Tensor<1, dim> departure = gradient - exterior.gradient;
              const double         weight    = grid.volume(part, q);
              sums[0] += weight * departure *
                         equation.conductivity({part, q.unit, at.point}) *
                         departure;
              sums[1] +=
                weight *
                std::pow((value - exterior.value.value_or(value)) / range, 2);
              sums[2] += weight;
            }
    });
    Utilities::MPI::sum(sums, grid.communicator, sums);
    const double share = sums[0] / energy,
                 left  = sums[2] > 0 ? sums[1] / sums[2] : 0;

    constexpr double safety = 2;
    return leaks_in_plane(equation) ?
             std::sqrt(share) :
             safety * share * exterior.rim / (exterior.end - exterior.rim) +
               left;
  }

  template <int dim>
  void check_truncation(const Equation<dim> &equation,
                        const double         error,
                        const double         indicator)
  {
    // A coarse grid leaves a net flux of up to the second multiple of its
    // indicator. A field that does not decay has an error above the first.
    constexpr double largest = 0.01, of_grid = 10;
    if (error <= largest + (leaks_in_plane(equation) ?
                              std::min(of_grid * indicator, 5 * largest) :
                              0))
      return;
    std::string cause =
      "u does not settle to this formula far away. It must agree with the "
      "walls, voids, layers and sources that go on for ever.";
    if (leaks_in_plane(equation))
      cause += " In a plane problem no net flux can leave to infinity either, "
               "so what the electrodes and sources give must cancel, unless a "
               "ground plane takes it up. Analysis/Conductance matrix needs no "
               "such balance between two or more terminals.";
    else if (has_held_end(equation))
      cause += " Between two insulating walls no net flux can leave to "
               "infinity either.";
    if (dim == 3 && equation.grid().has_far_field())
      cause += " A uniform field must not cross a rod that goes on for ever. "
               "Give the rod ends, or solve its cross-section in 2D.";
    throw InputError("Boundary/Open", cause);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template double estimate_truncation(                                         \
    const Field<dim> &, const Equation<dim> &, double, double);                \
  template void check_truncation(const Equation<dim> &, double, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
