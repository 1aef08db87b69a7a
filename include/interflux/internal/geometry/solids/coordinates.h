#ifndef interflux_internal_geometry_solids_coordinates_h
#define interflux_internal_geometry_solids_coordinates_h

#include <interflux/internal/base/dense.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

// Arithmetic with points in space, for code that is not templated on the
// dimension and for files that do without deal.II's headers.

namespace Interflux::internal
{
  /// A point or a direction.
  using Coordinates = std::array<double, 3>;

  /// The vector from @p b to @p a.
  inline Coordinates difference(const Coordinates &a, const Coordinates &b)
  {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
  }

  /// The Euclidean norm.
  inline double length(const Coordinates &a)
  {
    return std::sqrt(dot(a, a));
  }

  /// The point @p factor times @p direction away from @p start.
  inline Coordinates moved(const Coordinates &start,
                           const double       factor,
                           const Coordinates &direction)
  {
    return {start[0] + factor * direction[0],
            start[1] + factor * direction[1],
            start[2] + factor * direction[2]};
  }

  inline Coordinates scaled(const double factor, const Coordinates &a)
  {
    return {factor * a[0], factor * a[1], factor * a[2]};
  }

  /// The point at the @p share of the way from @p a to @p b.
  inline Coordinates
  between(const Coordinates &a, const Coordinates &b, const double share)
  {
    return moved(a, share, difference(b, a));
  }

  /// The vector of length 1 along @p a, or zero.
  inline Coordinates normalized(const Coordinates &a)
  {
    const double size = length(a);
    return size > 0 ? scaled(1 / size, a) : Coordinates{};
  }

  /// The vector product.
  inline Coordinates cross(const Coordinates &a, const Coordinates &b)
  {
    return {a[1] * b[2] - a[2] * b[1],
            a[2] * b[0] - a[0] * b[2],
            a[0] * b[1] - a[1] * b[0]};
  }

  /// Two unit vectors that make a right-handed frame with the unit @p normal.
  inline std::array<Coordinates, 2> tangents_of(const Coordinates &normal)
  {
    const Coordinates first = normalized(cross(
      normal,
      std::abs(normal[0]) < 0.6 ? Coordinates{1, 0, 0} : Coordinates{0, 1, 0}));
    return {first, cross(normal, first)};
  }

  /// A box along the axes, which is empty at first.
  struct AlignedBox
  {
    void include(const Coordinates &point)
    {
      for (unsigned int d = 0; d < 3; ++d)
        {
          lower[d] = std::min(lower[d], point[d]);
          upper[d] = std::max(upper[d], point[d]);
        }
    }

    template <typename Points>
    static AlignedBox round(const Points &points)
    {
      AlignedBox box;
      for (const Coordinates &point : points)
        box.include(point);
      return box;
    }

    AlignedBox grown(const double margin) const
    {
      return {moved(lower, -margin, {1, 1, 1}),
              moved(upper, margin, {1, 1, 1})};
    }

    bool meets(const AlignedBox &other) const
    {
      for (unsigned int d = 0; d < 3; ++d)
        if (other.upper[d] < lower[d] || other.lower[d] > upper[d])
          return false;
      return true;
    }

    double diagonal() const
    {
      return length(difference(upper, lower));
    }

    double longest_side() const
    {
      return std::max(
        {upper[0] - lower[0], upper[1] - lower[1], upper[2] - lower[2]});
    }

    static constexpr double unbounded = std::numeric_limits<double>::infinity();

    Coordinates lower = {unbounded, unbounded, unbounded};
    Coordinates upper = {-unbounded, -unbounded, -unbounded};
  };

  /// The points x with normal · x = offset. The normal has unit length and
  /// points to the front.
  struct Plane
  {
    static Plane through(const Coordinates &point, const Coordinates &normal)
    {
      return {normal, dot(normal, point)};
    }

    /// The signed distance, which is positive in front.
    double height(const Coordinates &point) const
    {
      return dot(normal, point) - offset;
    }

    Coordinates normal{};
    double      offset = 0;
  };

  /// A triangle's corners, or a vector at each of them.
  using Triangle = std::array<Coordinates, 3>;

  /// The normal by the right-hand rule, times the area.
  inline Coordinates area_vector(const Triangle &triangle)
  {
    return scaled(0.5,
                  cross(difference(triangle[1], triangle[0]),
                        difference(triangle[2], triangle[0])));
  }

  /// The sum of the @p triangle's corners with the given @p weights.
  inline Coordinates combination(const Triangle              &triangle,
                                 const std::array<double, 3> &weights)
  {
    return moved(
      moved(scaled(weights[0], triangle[0]), weights[1], triangle[1]),
      weights[2],
      triangle[2]);
  }

  inline Coordinates centroid_of(const Triangle &triangle)
  {
    return combination(triangle, {1. / 3, 1. / 3, 1. / 3});
  }

  /// The point of a triangle that is closest to another point.
  struct ClosestPoint
  {
    ClosestPoint(const Triangle &triangle, const Coordinates &point);

    std::array<double, 3> weights{}; ///< Its barycentric coordinates.
    double                distance = AlignedBox::unbounded;
  };
} // namespace Interflux::internal

#endif
