#ifndef interflux_internal_application_data_layers_h
#define interflux_internal_application_data_layers_h

#include <interflux/internal/geometry/grid_lines.h>
#include <interflux/internal/studies/narrow_data.h>

namespace Interflux::internal
{
  /**
   * The smooth layers across the axes of a @p box in which the data of the
   * materials change, and which are far thinner than its cells. Refining whole
   * cells down to such a layer would take too many of them.
   */
  template <int dim>
  Widths find_data_layers(const std::vector<DataFormula> &formulas,
                          const Geometry<dim>            &geometry,
                          const Materials<dim>           &materials,
                          const Box<dim>                 &box);
} // namespace Interflux::internal

#endif
