#ifndef interflux_internal_geometry_solids_convex_h
#define interflux_internal_geometry_solids_convex_h

#include <interflux/internal/geometry/solids/coordinates.h>

#include <boost/container/small_vector.hpp>

#include <vector>

// Convex polygons and polyhedra in space, and how a plane divides them.

namespace Interflux::internal
{
  /// The corners of a convex polygon, in their order round it.
  using Polygon = boost::container::small_vector<Coordinates, 6>;

  /// The faces of a convex polyhedron, which may face either way.
  using Polyhedron = std::vector<Polygon>;

  /// An area or a volume, and its centroid.
  struct Measure
  {
    double      size = 0;
    Coordinates center{};
  };

  Measure measure_of(const Polygon &polygon);
  Measure measure_of(const Polyhedron &polyhedron);

  AlignedBox bounds_of(const Polygon &polygon);
  AlignedBox bounds_of(const Polyhedron &polyhedron);

  /// The least and the greatest height of the corners over a plane.
  std::array<double, 2> heights_of(const Polygon &polygon, const Plane &plane);
  std::array<double, 2> heights_of(const Polyhedron &polyhedron,
                                   const Plane      &plane);

  /// What lies behind a plane and in front of it, of which one may be empty.
  template <typename Convex>
  struct Halves
  {
    std::array<Convex, 2> sides;
    /// What lies on the plane. That of a polygon has two corners.
    Polygon section;
  };

  /// Corners within @p round_off of the @p plane lie on it. A polygon within
  /// the plane counts as behind.
  Halves<Polygon>
  halves_of(const Polygon &polygon, const Plane &plane, double round_off);
  Halves<Polyhedron>
  halves_of(const Polyhedron &polyhedron, const Plane &plane, double round_off);

  /// The plane across the longest side of a @p box, near its middle. It avoids
  /// the round numbers at which faces lie.
  Plane halving_plane(const AlignedBox &box);

  /// Call `visit(triangle)` for triangles that fill a @p polygon.
  template <typename Visitor>
  void for_each_triangle(const Polygon &polygon, const Visitor &visit)
  {
    for (std::size_t k = 2; k < polygon.size(); ++k)
      visit(Triangle{polygon[0], polygon[k - 1], polygon[k]});
  }

  /// Call `visit(apex, base)` for pyramids that fill a @p polyhedron.
  template <typename Visitor>
  void for_each_pyramid(const Polyhedron &polyhedron, const Visitor &visit)
  {
    // The faces at the apex need none, so it is a corner of the face with the
    // most.
    const Coordinates &apex =
      std::max_element(
        polyhedron.begin(),
        polyhedron.end(),
        [](const Polygon &a, const Polygon &b) { return a.size() < b.size(); })
        ->front();
    for (const Polygon &base : polyhedron)
      if (std::find(base.begin(), base.end(), apex) == base.end())
        visit(apex, base);
  }
} // namespace Interflux::internal

#endif
