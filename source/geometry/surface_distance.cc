#include <interflux/internal/geometry/surface_distance.h>

#include <CGAL/AABB_traits.h>
#include <CGAL/AABB_tree.h>
#include <CGAL/AABB_triangle_primitive.h>
#include <CGAL/Simple_cartesian.h>

#include <algorithm>
#include <atomic>

namespace Interflux::internal
{
  namespace
  {
    using Kernel   = CGAL::Simple_cartesian<double>;
    using Point    = Kernel::Point_3;
    using Triangle = Kernel::Triangle_3;
    using Primitive =
      CGAL::AABB_triangle_primitive<Kernel,
                                    std::vector<Triangle>::const_iterator>;
    using Tree = CGAL::AABB_tree<CGAL::AABB_traits<Kernel, Primitive>>;

    /**
     * The rays' direction. Its components have irrational ratios, so a ray from
     * a grid point meets an edge to within rounding only by a chance of that
     * size. It is close to an axis, so it crosses few bounding boxes.
     */
    Kernel::Vector_3 ray_direction()
    {
      return {1, std::sqrt(2.) / 10, std::log(3.) / 10};
    }

    /// A thread's latest query, from which the next can often take its sign.
    struct Query
    {
      std::uint64_t surface = 0;
      Point         point   = CGAL::ORIGIN;
      double        value   = 0;
    };
  } // namespace

  struct SurfaceDistance::Search
  {
    explicit Search(const SurfaceMesh &mesh)
    {
      static std::atomic<std::uint64_t> n_surfaces = 0;
      id                                           = ++n_surfaces;

      const auto [lower, upper] = mesh.bounds();
      origin                    = lower;
      // A power of two, so that scaling is exact.
      scale = std::exp2(std::ceil(std::log2(length(difference(upper, lower)))));

      triangles.reserve(mesh.facets.size());
      for (const SurfaceMesh::Facet &facet : mesh.facets)
        triangles.emplace_back(to_unit(mesh.vertices[facet[0]]),
                               to_unit(mesh.vertices[facet[1]]),
                               to_unit(mesh.vertices[facet[2]]));
      for (auto triangle = triangles.cbegin(); triangle != triangles.cend();
           ++triangle)
        if (!triangle->is_degenerate())
          tree.insert(Primitive(triangle));

      // The trees are built on first use, which must not be left to threads.
      tree.build();
      tree.accelerate_distance_queries();
      tree.closest_point(Point(CGAL::ORIGIN));
      box = tree.bbox();
    }

    Point to_unit(const SurfaceMesh::Vector &point) const
    {
      const SurfaceMesh::Vector offset = difference(point, origin);
      return {offset[0] / scale, offset[1] / scale, offset[2] / scale};
    }

    bool encloses(const Point &point) const
    {
      return CGAL::do_overlap(box, point.bbox()) &&
             tree.number_of_intersected_primitives(
               Kernel::Ray_3(point, ray_direction())) %
                 2 ==
               1;
    }

    std::uint64_t         id;
    SurfaceMesh::Vector   origin;
    double                scale;
    std::vector<Triangle> triangles;
    Tree                  tree;
    CGAL::Bbox_3          box;
  };

  SurfaceDistance::SurfaceDistance(const SurfaceMesh &mesh)
    : search(std::make_unique<Search>(mesh))
  {}

  SurfaceDistance::~SurfaceDistance() = default;

  SurfaceDistance::Sample
  SurfaceDistance::at(const SurfaceMesh::Vector &position) const
  {
    const Point  point    = search->to_unit(position);
    const auto   offset   = point - search->tree.closest_point(point);
    const double distance = std::sqrt(offset.squared_length());

    // No surface passes between two points whose empty balls overlap. The
    // margin is for rounding.
    thread_local Query latest;
    const bool         same_side =
      latest.surface == search->id &&
      std::sqrt(CGAL::squared_distance(point, latest.point)) + 1e-9 <
        distance + std::abs(latest.value) &&
      std::abs(latest.value) > 1e-9;
    const bool is_inside =
      same_side ? latest.value < 0 : search->encloses(point);
    latest              = {search->id, point, is_inside ? -distance : distance};
    const auto gradient = distance > 0 ? offset / latest.value : offset;
    return {latest.value * search->scale,
            {gradient[0], gradient[1], gradient[2]}};
  }

  double SurfaceDistance::volume(const Shells &shells) const
  {
    const Point corner = CGAL::ORIGIN;
    double      total  = 0;
    for (const std::vector<unsigned int> &shell : shells)
      {
        double          sum     = 0;
        const Triangle *largest = &search->triangles[shell[0]];
        for (const unsigned int f : shell)
          {
            const Triangle &triangle = search->triangles[f];
            sum += CGAL::volume(corner, triangle[0], triangle[1], triangle[2]);
            if (triangle.squared_area() > largest->squared_area())
              largest = &triangle;
          }
        if (largest->is_degenerate())
          continue;

        // The shell counts negatively if its normals point into the body.
        const Triangle &probe = *largest;
        const auto normal     = CGAL::unit_normal(probe[0], probe[1], probe[2]);
        total +=
          search->encloses(CGAL::centroid(probe) + 1e-9 * normal) ? -sum : sum;
      }
    return total * std::pow(search->scale, 3);
  }

  std::optional<SurfaceMesh::Vector>
  SurfaceDistance::contact(const Shells &shells) const
  {
    if (shells.size() < 2)
      return {};
    const std::vector<Triangle> &triangles = search->triangles;
    std::vector<unsigned int>    shell_of(triangles.size());
    for (unsigned int s = 0; s < shells.size(); ++s)
      for (const unsigned int f : shells[s])
        shell_of[f] = s;

    std::vector<Primitive::Id> nearby;
    for (std::size_t f = 0; f < triangles.size(); ++f)
      {
        if (triangles[f].is_degenerate())
          continue;
        nearby.clear();
        search->tree.all_intersected_primitives(triangles[f].bbox(),
                                                std::back_inserter(nearby));
        for (const Primitive::Id &other : nearby)
          if (shell_of[other - triangles.begin()] > shell_of[f] &&
              CGAL::do_intersect(triangles[f], *other))
            {
              const Point         center = CGAL::centroid(triangles[f]);
              SurfaceMesh::Vector point  = search->origin;
              for (int axis = 0; axis < 3; ++axis)
                point[axis] += center[axis] * search->scale;
              return point;
            }
      }
    return {};
  }
} // namespace Interflux::internal
