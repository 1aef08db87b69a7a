#ifndef interflux_internal_studies_setup_data_shapes_h
#define interflux_internal_studies_setup_data_shapes_h

#include <interflux/internal/studies/narrow_data.h>
#include <interflux/internal/studies/setup/boundaries.h>

namespace Interflux::internal
{
  /**
   * Give the conditions in the formulas of a @p problem a place in its
   * geometry: those in a material's data become its zones, and those on
   * boundaries and contacts become borders. Returns the data that still vary
   * with the position.
   */
  template <int dim>
  FormulaData add_data_shapes(const Case             &used,
                              const Boundaries       &boundaries,
                              const BoundingBox<dim> &domain,
                              bool                    with_zones,
                              Problem<dim>           &problem);
} // namespace Interflux::internal

#endif
