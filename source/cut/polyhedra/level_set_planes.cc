#include <interflux/internal/cut/polyhedra/level_set_planes.h>

namespace Interflux::internal
{
  namespace
  {
    /// A plane stands for the zero set where the level set departs from a
    /// linear function by this share of its range. The planes then meet at
    /// about 9 degrees.
    constexpr double flatness = 0.02;

    /// No polygon or polyhedron is halved below this share of the cell's size.
    constexpr double least_share = 1. / 32;

    template <typename Visitor>
    void for_each_polygon(const Polygon &polygon, const Visitor &visit)
    {
      visit(polygon);
    }

    template <typename Visitor>
    void for_each_polygon(const Polyhedron &polyhedron, const Visitor &visit)
    {
      std::for_each(polyhedron.begin(), polyhedron.end(), visit);
    }
  } // namespace

  double LevelSetPlanes::value(const Coordinates &point) const
  {
    return level_set.value(
      shape.unit_point(as_point<3>(point)).value_or(shape.unit_center()));
  }

  Jet<3> LevelSetPlanes::jet(const Coordinates &point) const
  {
    const Point<3> unit =
      shape.unit_point(as_point<3>(point)).value_or(shape.unit_center());
    const Jet<3> result = level_set.jet(unit);
    return {result.value, shape.map(unit).covariant * result.gradient};
  }

  double LevelSetPlanes::mean_over(const Polygon &section) const
  {
    if (section.size() == 2)
      return (value(section[0]) +
              4 * value(between(section[0], section[1], 0.5)) +
              value(section[1])) /
             6;
    double sum = 0, area = 0;
    for_each_triangle(section, [&](const Triangle &triangle) {
      const double weight = length(area_vector(triangle));
      area += 3 * weight;
      for (unsigned int c = 0; c < 3; ++c)
        sum += weight * value(between(triangle[c], triangle[(c + 1) % 3], 0.5));
    });
    return area > 0 ? sum / area : 0;
  }

  template <typename Convex>
  LevelSetPlanes::Verdict LevelSetPlanes::judge(const Convex &convex) const
  {
    const Coordinates center   = measure_of(convex).center;
    const Jet<3>      tangent  = jet(center);
    const Coordinates gradient = coordinates_of(tangent.gradient);

    // The corners alone would miss a saddle.
    double lowest = tangent.value, highest = lowest, departure = 0;
    for_each_polygon(convex, [&](const Polygon &polygon) {
      for (std::size_t k = 0; k < polygon.size(); ++k)
        for (const Coordinates &point :
             {polygon[k],
              between(polygon[k], polygon[(k + 1) % polygon.size()], 0.5)})
          {
            const double linear =
              tangent.value + dot(gradient, difference(point, center));
            lowest    = std::min(lowest, linear);
            highest   = std::max(highest, linear);
            departure = std::max(departure, std::abs(value(point) - linear));
          }
    });
    const double slope = length(gradient);
    if (lowest > departure || highest < -departure)
      return {highest < 0 ? Verdict::negative : Verdict::positive};
    if (const AlignedBox box = bounds_of(convex);
        departure > flatness * (highest - lowest) + 1e-9 &&
        box.longest_side() > least_share * shape.size())
      return {Verdict::too_large, halving_plane(box)};
    if (!(slope > 0))
      return {tangent.value < 0 ? Verdict::negative : Verdict::positive};

    Plane plane = Plane::through(center, scaled(1 / slope, gradient));
    plane.offset -= tangent.value / slope;
    if (const Polygon section = halves_of(convex, plane, 0).section;
        section.size() > 1)
      plane.offset -= mean_over(section) / slope;
    return {Verdict::divided, plane, departure / slope};
  }

  void LevelSetPlanes::divide(
    const Polygon                                    &polygon,
    const double                                      round_off,
    const std::function<void(const Polygon &, bool)> &visit) const
  {
    const Verdict verdict = judge(polygon);
    if (verdict.kind == Verdict::negative || verdict.kind == Verdict::positive)
      return visit(polygon, verdict.kind == Verdict::negative);
    const Halves<Polygon> halves = halves_of(
      polygon, verdict.plane, verdict.kind == Verdict::divided ? round_off : 0);
    for (unsigned int k = 0; k < 2; ++k)
      if (halves.sides[k].empty())
        continue;
      else if (verdict.kind == Verdict::divided)
        visit(halves.sides[k], k == 0);
      else
        divide(halves.sides[k], round_off, visit);
  }

  template LevelSetPlanes::Verdict
  LevelSetPlanes::judge(const Polyhedron &) const;
} // namespace Interflux::internal
