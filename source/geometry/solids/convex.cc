#include <interflux/internal/geometry/solids/convex.h>

namespace Interflux::internal
{
  namespace
  {
    void add_measure(const double size, const Coordinates &center, Measure &sum)
    {
      if (!(size > 0))
        return;
      sum.size += size;
      sum.center = between(sum.center, center, size / sum.size);
    }

    /// Put points of a plane, which lie round a convex polygon, into their
    /// order.
    void sort_round(const Coordinates &normal, Polygon &points)
    {
      std::sort(points.begin(), points.end());
      points.erase(std::unique(points.begin(), points.end()), points.end());
      Coordinates middle{};
      for (std::size_t k = 0; k < points.size(); ++k)
        middle = between(middle, points[k], 1 / static_cast<double>(k + 1));

      // This key rises with the angle round the middle.
      const std::array<Coordinates, 2> axes = tangents_of(normal);
      boost::container::small_vector<std::pair<double, Coordinates>, 12> keyed;
      for (const Coordinates &point : points)
        {
          const double x    = dot(axes[0], difference(point, middle)),
                       y    = dot(axes[1], difference(point, middle)),
                       size = std::abs(x) + std::abs(y);
          keyed.emplace_back(size > 0 ? std::copysign(1 - x / size, y) : 0,
                             point);
        }
      std::sort(keyed.begin(), keyed.end());
      for (std::size_t k = 0; k < keyed.size(); ++k)
        points[k] = keyed[k].second;
    }
  } // namespace

  Measure measure_of(const Polygon &polygon)
  {
    Measure sum{0, polygon[0]};
    for_each_triangle(polygon, [&](const Triangle &triangle) {
      add_measure(length(area_vector(triangle)), centroid_of(triangle), sum);
    });
    return sum;
  }

  Measure measure_of(const Polyhedron &polyhedron)
  {
    Measure sum{0, polyhedron[0][0]};
    for_each_pyramid(
      polyhedron, [&](const Coordinates &apex, const Polygon &base) {
        for_each_triangle(base, [&](const Triangle &triangle) {
          add_measure(std::abs(dot(area_vector(triangle),
                                   difference(triangle[0], apex))) /
                        3,
                      between(apex, centroid_of(triangle), 0.75),
                      sum);
        });
      });
    return sum;
  }

  AlignedBox bounds_of(const Polygon &polygon)
  {
    return AlignedBox::round(polygon);
  }

  AlignedBox bounds_of(const Polyhedron &polyhedron)
  {
    AlignedBox box;
    for (const Polygon &face : polyhedron)
      for (const Coordinates &corner : face)
        box.include(corner);
    return box;
  }

  std::array<double, 2> heights_of(const Polygon &polygon, const Plane &plane)
  {
    std::array<double, 2> range = {AlignedBox::unbounded,
                                   -AlignedBox::unbounded};
    for (const Coordinates &corner : polygon)
      {
        const double height = plane.height(corner);
        range = {std::min(range[0], height), std::max(range[1], height)};
      }
    return range;
  }

  std::array<double, 2> heights_of(const Polyhedron &polyhedron,
                                   const Plane      &plane)
  {
    std::array<double, 2> range = {AlignedBox::unbounded,
                                   -AlignedBox::unbounded};
    for (const Polygon &face : polyhedron)
      {
        const auto [lowest, highest] = heights_of(face, plane);
        range = {std::min(range[0], lowest), std::max(range[1], highest)};
      }
    return range;
  }

  Halves<Polygon>
  halves_of(const Polygon &polygon, const Plane &plane, const double round_off)
  {
    Halves<Polygon> halves;
    if (const auto [lowest, highest] = heights_of(polygon, plane);
        lowest >= -round_off || highest <= round_off)
      {
        halves.sides[highest <= round_off ? 0 : 1] = polygon;
        for (const Coordinates &corner : polygon)
          if (std::abs(plane.height(corner)) <= round_off)
            halves.section.push_back(corner);
        return halves;
      }

    const auto add_to_all = [&](const Coordinates &point) {
      for (Polygon &side : halves.sides)
        side.push_back(point);
      halves.section.push_back(point);
    };
    const Coordinates *last = &polygon.back();
    for (const Coordinates &corner : polygon)
      {
        // Both faces at an edge must find the same point, so it is always
        // reached from behind.
        const double from = plane.height(*last), to = plane.height(corner);
        if (from < -round_off && to > round_off)
          add_to_all(between(*last, corner, from / (from - to)));
        else if (to < -round_off && from > round_off)
          add_to_all(between(corner, *last, to / (to - from)));
        if (std::abs(to) <= round_off)
          add_to_all(corner);
        else
          halves.sides[to < 0 ? 0 : 1].push_back(corner);
        last = &corner;
      }
    return halves;
  }

  Halves<Polyhedron> halves_of(const Polyhedron &polyhedron,
                               const Plane      &plane,
                               const double      round_off)
  {
    Halves<Polyhedron> halves;
    if (const auto [lowest, highest] = heights_of(polyhedron, plane);
        lowest >= -round_off || highest <= round_off)
      {
        halves.sides[highest <= round_off ? 0 : 1] = polyhedron;
        return halves;
      }

    for (Polyhedron &side : halves.sides)
      side.reserve(polyhedron.size() + 1);
    for (const Polygon &face : polyhedron)
      {
        Halves<Polygon> parts = halves_of(face, plane, round_off);
        halves.section.insert(
          halves.section.end(), parts.section.begin(), parts.section.end());
        for (unsigned int k = 0; k < 2; ++k)
          if (!parts.sides[k].empty())
            halves.sides[k].push_back(std::move(parts.sides[k]));
      }
    sort_round(plane.normal, halves.section);
    for (Polyhedron &side : halves.sides)
      if (halves.section.size() > 2)
        side.push_back(halves.section);
    return halves;
  }

  Plane halving_plane(const AlignedBox &box)
  {
    const Coordinates sides = difference(box.upper, box.lower);
    Coordinates       normal{};
    normal[std::max_element(sides.begin(), sides.end()) - sides.begin()] = 1;
    return Plane::through(between(box.lower, box.upper, std::sqrt(0.24)),
                          normal);
  }
} // namespace Interflux::internal
