#ifndef interflux_internal_cut_film_h
#define interflux_internal_cut_film_h

#include <interflux/internal/cut/cut_grid.h>

namespace Interflux::internal
{
  /// Whether a part is a thin layer between two facets of its cell.
  template <int dim>
  bool is_film(const CutGrid<dim> &grid, const Part part)
  {
    constexpr double largest_fraction = 0.25, opposed = -0.7;
    if (grid.fraction(part) > largest_fraction)
      return false;
    std::optional<Tensor<1, dim>> first;
    for (const unsigned int k : grid.facets_of(grid.cell_of(part)))
      for (const Side side : both_sides)
        if (const Facet<dim> &facet = grid.facets()[k];
            facet.parts[side] == part)
          {
            const Tensor<1, dim> outward =
              side == inside ? facet.normal : -facet.normal;
            if (outward * first.value_or(outward) < opposed)
              return true;
            first = first.value_or(outward);
          }
    return false;
  }

} // namespace Interflux::internal

#endif
