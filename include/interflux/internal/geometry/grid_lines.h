#ifndef interflux_internal_geometry_grid_lines_h
#define interflux_internal_geometry_grid_lines_h

#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/geometry/shapes/geometry.h>

// The lines of a first grid that suits the bodies of a Geometry.

namespace Interflux::internal
{
  /**
   * Set the cells and the grid lines of a @p box with given corners. The lines
   * lie on the largest faces that follow the axes, which then cut no cell, and
   * whose edges fall between cells. They crowd towards the rims of thin plates
   * and rods, as far as @p affordable_cells allow.
   */
  template <int dim>
  void fit_grid(const Geometry<dim> &geometry,
                double               affordable_cells,
                Box<dim>            &box);

  /// For each axis, the width that the cells should have beside a plane, by its
  /// coordinate.
  using Widths = std::array<std::map<double, double>, 3>;

  /// Add grid lines to a @p box that crowd towards some planes, unless that
  /// gives more than @p affordable_cells.
  template <int dim>
  void grade_grid(const Widths &widths, double affordable_cells, Box<dim> &box);

  /// Add the @p widths for the films of a @p box: the layers between two planes
  /// across an axis that are thinner than its cells. In time, u has layers
  /// within and beside them.
  template <int dim>
  void add_film_widths(const Geometry<dim> &geometry,
                       const Box<dim>      &box,
                       Widths              &widths);

  /// For each axis, the coordinates of the formulas' planes across it.
  template <int dim>
  std::array<std::vector<double>, dim>
  planes_across_axes(const Geometry<dim> &geometry);

  /// Whether each level set is a Shape, a solid or a plane across an axis, so
  /// that it is known where the bodies end.
  template <int dim>
  bool has_only_shapes(const Geometry<dim> &geometry);

  /// Whether there are planes across two of the axes, as a box has.
  template <int dim>
  bool has_edges_along_axes(const Geometry<dim> &geometry);

  /// Add grid lines on the planes of a stack of films, of which one cell could
  /// hold only a few.
  template <int dim>
  void separate_films(const Geometry<dim> &geometry, Box<dim> &box);
} // namespace Interflux::internal

#endif
