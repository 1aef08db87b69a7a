#ifndef interflux_internal_output_painter_h
#define interflux_internal_output_painter_h

#include <interflux/internal/output/survey.h>

namespace Interflux::internal
{
  /**
   * Fill the pixels of the slices and the view of @p survey, whose frames are
   * set. Each rank paints its own cells, and rank zero gets the whole.
   */
  template <int dim>
  void paint(const Solution<dim> &solution, Survey &survey);
} // namespace Interflux::internal

#endif
