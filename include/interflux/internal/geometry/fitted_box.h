#ifndef interflux_internal_geometry_fitted_box_h
#define interflux_internal_geometry_fitted_box_h

#include <interflux/internal/geometry/shapes/geometry.h>

#include <deal.II/base/bounding_box.h>

// Boxes round the bodies of a Geometry.

namespace Interflux::internal
{
  /// The margin round the materials, as a share of each side.
  constexpr double box_margin = 0.0173;

  /// A box round what lies of a @p set in a @p box, as far as the solids and
  /// the Shapes bound it.
  template <int dim>
  AlignedBox bounds_in_box(const Geometry<dim> &geometry,
                           const PointSet      &set,
                           const AlignedBox    &box);

  /// A box round those ends of the materials and the surfaces that lie @p
  /// within a box whose sides may be infinite, as far as the solids and the
  /// Shapes tell them. Along an axis without such an end it is empty.
  template <int dim>
  AlignedBox finite_ends(const Geometry<dim> &geometry,
                         const AlignedBox    &within);

  /// A box with a small margin round the materials that conduct. Empty unless
  /// they all are bounded by solids and by the Shapes.
  template <int dim>
  std::optional<BoundingBox<dim>>
  box_round_materials(const Geometry<dim>  &geometry,
                      const Materials<dim> &materials);
} // namespace Interflux::internal

#endif
