#include <interflux/internal/cut/polyhedra/cell_hull.h>
#include <interflux/internal/cut/polyhedra/convex_rules.h>
#include <interflux/internal/cut/polyhedra/rule_thinning.h>
#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// The error that the rule on one member of a curved body may add to a
    /// moment of the whole. The facets themselves are far less exact.
    constexpr double curved_tolerance = 1e-6;

    const Rule<1> &line_rule(const unsigned int n_points)
    {
      static const std::vector<Rule<1>> all = [] {
        std::vector<Rule<1>> rules;
        for (unsigned int n = 1; n <= 10; ++n)
          rules.push_back(gauss_rule<1>(n));
        return rules;
      }();
      return all.at(n_points - 1);
    }

    /// The Gauss points along an axis for a member with this @p share of the
    /// whole's measure and this @p width in the whole's. The error of n points
    /// falls like (width / 4)^2n.
    unsigned int
    points_for(const double share, const double width, const unsigned int most)
    {
      unsigned int n = 1;
      while (n < most && share * std::pow(width / 4, 2 * n) > curved_tolerance)
        ++n;
      return n;
    }

    /// A quadrilateral of a polygon's corners, with its bilinear map from the
    /// unit square. The last two corners of a triangle are the same.
    struct Quadrilateral
    {
      Quadrilateral(const Polygon &polygon, const std::size_t second)
        : corners{polygon[0],
                  polygon[second],
                  polygon[second + 1],
                  polygon[std::min(second + 2, polygon.size() - 1)]}
      {}

      Coordinates at(const double s, const double t) const
      {
        return between(between(corners[0], corners[1], s),
                       between(corners[3], corners[2], s),
                       t);
      }

      /// The normal, times the area for each area of the square.
      Coordinates area_at(const double s, const double t) const
      {
        return cross(difference(at(1, t), at(0, t)),
                     difference(at(s, 1), at(s, 0)));
      }

      std::array<Coordinates, 4> corners;
    };

    /// Call `visit(second, s, t, weight)` for the Gauss points of the
    /// Quadrilaterals that fill a polygon.
    template <typename Visitor>
    void for_each_gauss_point(const Polygon     &polygon,
                              const unsigned int n_points,
                              const Visitor     &visit)
    {
      for (std::size_t second = 1; second + 1 < polygon.size(); second += 2)
        for (const UnitPoint<1> &s : line_rule(n_points))
          for (const UnitPoint<1> &t : line_rule(n_points))
            visit(second, s.unit[0], t.unit[0], s.weight * t.weight);
    }

    /// The monomials of a product of a polynomial of degree @p each along each
    /// of @p n_axes axes and one of the @p total degree.
    std::vector<Exponents> exponents_of(const unsigned int n_axes,
                                        const unsigned int each,
                                        const unsigned int total)
    {
      std::vector<Exponents> list;
      const auto             excess = [each](const unsigned int k) {
        return std::max(k, each) - each;
      };
      for (unsigned int i = 0; i <= each + total; ++i)
        for (unsigned int j = 0; j <= each + total; ++j)
          for (unsigned int k = 0; k <= (n_axes == 3 ? each + total : 0); ++k)
            if (excess(i) + excess(j) + excess(k) <= total)
              list.push_back({i, j, k});
      return list;
    }

    /// Points of the unit cell with their weights.
    struct WeightedPoints
    {
      void add(const Coordinates &point, const double weight)
      {
        if (!(weight > 0))
          return;
        points.push_back(point);
        weights.push_back(weight);
      }

      std::vector<Coordinates> points;
      std::vector<double>      weights;
    };

    void add_box(const AlignedBox  &box,
                 const unsigned int n_points,
                 WeightedPoints    &rule)
    {
      const Coordinates sides = difference(box.upper, box.lower);
      for (const UnitPoint<1> &x : line_rule(n_points))
        for (const UnitPoint<1> &y : line_rule(n_points))
          for (const UnitPoint<1> &z : line_rule(n_points))
            rule.add(moved(box.lower,
                           1,
                           {x.unit[0] * sides[0],
                            y.unit[0] * sides[1],
                            z.unit[0] * sides[2]}),
                     x.weight * y.weight * z.weight * sides[0] * sides[1] *
                       sides[2]);
    }

    void add_pyramids(const Polyhedron  &polyhedron,
                      const unsigned int n_points,
                      WeightedPoints    &rule)
    {
      // The Jacobian adds two degrees along the way from the apex.
      const Rule<1> &along = line_rule(n_points + 1);
      for_each_pyramid(
        polyhedron, [&](const Coordinates &apex, const Polygon &base) {
          for_each_gauss_point(
            base,
            n_points,
            [&](const std::size_t second,
                const double      s,
                const double      t,
                const double      weight) {
              const Quadrilateral quadrilateral(base, second);
              const Coordinates ray = difference(quadrilateral.at(s, t), apex);
              const double      volume =
                weight * std::abs(dot(ray, quadrilateral.area_at(s, t)));
              for (const UnitPoint<1> &r : along)
                rule.add(moved(apex, r.unit[0], ray),
                         volume * r.weight * r.unit[0] * r.unit[0]);
            });
        });
    }

    /// Turns points of a cell into those of the unit cell, quickly if the cell
    /// is affine.
    class InverseMap
    {
    public:
      explicit InverseMap(const CellShape<3> &shape)
        : shape(shape)
        , corner(shape.map({}))
      {}

      Coordinates operator()(const Coordinates &point) const
      {
        return coordinates_of(
          shape.is_affine() ?
            clamped(Point<3>((as_point<3>(point) - corner.point) *
                             corner.covariant)) :
            unit_point_in(shape, point));
      }

    private:
      const CellShape<3>  &shape;
      const MappedPoint<3> corner;
    };
  } // namespace

  Rule<3> polyhedra_rule(const std::vector<const Polyhedron *> &polyhedra,
                         const CellShape<3>                    &shape,
                         const unsigned int                     degree,
                         const bool                             is_exact)
  {
    // An affine map keeps them convex, and makes boxes of those that follow the
    // cell.
    const InverseMap         to_unit(shape);
    std::vector<Polyhedron>  members;
    std::vector<double>      volumes;
    std::vector<Coordinates> centers;
    AlignedBox               whole;
    for (const Polyhedron *polyhedron : polyhedra)
      {
        for (Polygon &face : members.emplace_back(*polyhedron))
          for (Coordinates &corner : face)
            whole.include(corner =
                            shape.is_affine() ? to_unit(corner) : corner);
        const Measure measure = measure_of(members.back());
        volumes.push_back(measure.size);
        centers.push_back(measure.center);
      }
    const double total = std::accumulate(volumes.begin(), volumes.end(), 0.);

    WeightedPoints     fine;
    const unsigned int most = std::max(3U, 2 * degree);
    for (std::size_t k = 0; k < members.size(); ++k)
      {
        const AlignedBox  box   = bounds_of(members[k]);
        const Coordinates sides = difference(box.upper, box.lower);
        if (volumes[k] > (1 - 1e-11) * sides[0] * sides[1] * sides[2])
          add_box(box, degree + 1, fine);
        else if (const unsigned int n_points =
                   is_exact ?
                     most :
                     points_for(volumes[k] / total,
                                box.longest_side() / whole.longest_side(),
                                most);
                 n_points == 1 || volumes[k] < 1e-14 * total)
          fine.add(centers[k], volumes[k]);
        else
          add_pyramids(members[k], n_points, fine);
      }
    for (std::size_t q = 0; q < fine.points.size() && !shape.is_affine(); ++q)
      {
        fine.points[q] = to_unit(fine.points[q]);
        fine.weights[q] /= shape.map(as_point<3>(fine.points[q])).volume;
      }

    Rule<3> rule;
    for (const auto &[q, weight] : thinned_rule(
           fine.points, fine.weights, exponents_of(3, degree, degree - 1)))
      rule.push_back({as_point<3>(fine.points[q]), weight});
    return rule;
  }

  SurfaceRule<3> tiles_rule(const std::vector<Tile> &tiles,
                            const CellShape<3>      &shape,
                            const unsigned int       degree)
  {
    std::vector<double> areas;
    AlignedBox          whole;
    Coordinates         mean{};
    bool                is_flat = true;
    for (const Tile &tile : tiles)
      {
        mean = moved(mean,
                     areas.emplace_back(measure_of(tile.corners).size),
                     tile.normals[0]);
        for (std::size_t c = 0; c < tile.corners.size(); ++c)
          {
            whole.include(tile.corners[c]);
            is_flat =
              is_flat && dot(tile.normals[c], tiles[0].normals[0]) > 1 - 1e-10;
          }
      }
    const double total = std::accumulate(areas.begin(), areas.end(), 0.);

    // The moments are those in the coordinates along the surface.
    const std::array<Coordinates, 2> axes = tangents_of(normalized(mean));
    const unsigned int               most = std::max(3U, 2 * degree);
    WeightedPoints                   fine;
    std::vector<std::array<Coordinates, 2>> places;
    for (std::size_t k = 0; k < tiles.size(); ++k)
      {
        const Tile        &tile = tiles[k];
        const unsigned int n_points =
          is_flat ? most :
                    std::max(2U,
                             points_for(areas[k] / total,
                                        bounds_of(tile.corners).longest_side() /
                                          whole.longest_side(),
                                        most));
        for_each_gauss_point(
          tile.corners,
          n_points,
          [&](const std::size_t second,
              const double      s,
              const double      t,
              const double      weight) {
            const Quadrilateral quadrilateral(tile.corners, second);
            const Coordinates   point = quadrilateral.at(s, t),
                              area    = quadrilateral.area_at(s, t),
                              normal  = normalized(
                                Quadrilateral(tile.normals, second).at(s, t));
            fine.add({dot(axes[0], point), dot(axes[1], point), 0},
                     weight * (tile.is_projected ?
                                 std::abs(dot(area, normal)) :
                                 length(area) * length(normal)));
            places.resize(fine.points.size(), {point, normal});
          });
      }

    const InverseMap to_unit(shape);
    SurfaceRule<3>   rule;
    for (const auto &[q, weight] :
         thinned_rule(fine.points,
                      fine.weights,
                      exponents_of(2, 0, (is_flat ? 3 : 2) * degree)))
      rule.push_back({as_point<3>(to_unit(places[q][0])),
                      as_point<3>(places[q][0]),
                      as_point<3>(places[q][1]),
                      weight});
    return rule;
  }
} // namespace Interflux::internal
