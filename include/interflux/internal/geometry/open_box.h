#ifndef interflux_internal_geometry_open_box_h
#define interflux_internal_geometry_open_box_h

#include <interflux/internal/geometry/domain.h>

// The grid of a box with layers of growing cells beyond its open faces.

namespace Interflux::internal
{
  /// The layers round a box. Each is the surface of the box, blown up.
  template <int dim>
  struct Layers
  {
    std::array<bool, 2 * dim> is_open{}; ///< By face of the box.
    /// How far each layer's outer side lies beyond the open faces.
    std::vector<double> depths = {};
    /// The point from which the surface is blown up. It lies on the closed face
    /// of an axis that has one.
    dealii::Point<dim> center = {};
  };

  /**
   * Depths for the layers round a @p box. The last one doubles the depth, from
   * about a multiple of its radius, the @p reach. The share of a field's energy
   * beyond a radius falls like one over it or faster, so the outer layers grow
   * faster. Elements of this @p degree then come close to the @p tolerance in
   * them.
   */
  template <int dim>
  std::vector<double> layer_depths(const Box<dim> &box,
                                   double          reach,
                                   unsigned int    degree,
                                   double          tolerance);

  /// Like make_box(), with the @p layers round it. Their end gets the boundary
  /// id 2 dim, and the closed faces go on with their own ids.
  template <int dim>
  void make_open_box(const Box<dim>             &box,
                     const Layers<dim>          &layers,
                     dealii::Triangulation<dim> &triangulation);
} // namespace Interflux::internal

#endif
