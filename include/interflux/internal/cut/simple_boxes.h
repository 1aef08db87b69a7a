#ifndef interflux_internal_cut_simple_boxes_h
#define interflux_internal_cut_simple_boxes_h

#include <interflux/internal/cut/cell_level_set.h>

#include <deal.II/base/bounding_box.h>

namespace Interflux::internal
{
  /**
   * Split the unit cell into boxes in which the interface is absent, or is a
   * graph of moderate slope. A smooth interface leaves most cells whole.
   *
   * dealii::NonMatching decides this from a Taylor expansion at the centre,
   * which loses pieces of a rough level set, and it accepts slopes so steep
   * that Gauss rules converge slowly. Bernstein coefficients give true bounds.
   */
  template <int dim>
  std::vector<BoundingBox<dim>>
  simple_boxes(const CellLevelSet<dim> &level_set);
} // namespace Interflux::internal

#endif
