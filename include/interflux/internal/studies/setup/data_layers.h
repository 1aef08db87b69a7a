#ifndef interflux_internal_studies_setup_data_layers_h
#define interflux_internal_studies_setup_data_layers_h

#include <interflux/internal/geometry/grid_lines.h>
#include <interflux/internal/studies/narrow_data.h>

namespace Interflux::internal
{
  /// The two ends of a stretch of an axis.
  using Stretch = std::array<double, 2>;

  /// The steep stretches of a @p formula whose halves are not steep, on the
  /// line through a @p point along an @p axis, where it @p holds.
  template <int dim>
  std::vector<Stretch>
  steep_stretches(const EnclosedFormula                         &formula,
                  const std::function<bool(const Point<dim> &)> &holds,
                  const Point<dim>                              &point,
                  unsigned int                                   axis,
                  const Stretch                                 &whole);

  /// A point of Richtmyer's sequence, which fills the unit cell evenly.
  template <int dim>
  Point<dim> scattered_point(unsigned int number);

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
