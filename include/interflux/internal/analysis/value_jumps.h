#ifndef interflux_internal_analysis_value_jumps_h
#define interflux_internal_analysis_value_jumps_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/cut/edges.h>

namespace Interflux::internal
{
  /// Where two different prescribed values meet. The flux rises like 1/r there,
  /// so the totals on both sides are infinite.
  template <int dim>
  struct ValueJumps
  {
    std::vector<Point<dim>> points;
    double                  cell_size = 0;   ///< The largest at any of them.
    std::set<std::string>   infinite_totals; ///< By their paths.
  };

  /// Collective: the jumps on all ranks that exceed @p least.
  template <int dim>
  ValueJumps<dim> find_value_jumps(const Equation<dim> &equation,
                                   const Edges<dim>    &edges,
                                   double               least);
} // namespace Interflux::internal

#endif
