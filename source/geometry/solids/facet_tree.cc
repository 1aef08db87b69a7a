#include <interflux/internal/geometry/solids/facet_tree.h>

#include <CGAL/AABB_tree.h>
#include <CGAL/Simple_cartesian.h>
#if CGAL_VERSION_MAJOR >= 6
#include <CGAL/AABB_traits_3.h>
#include <CGAL/AABB_triangle_primitive_3.h>
#else
#include <CGAL/AABB_traits.h>
#include <CGAL/AABB_triangle_primitive.h>
#endif

namespace Interflux::internal
{
  namespace
  {
    using Kernel    = CGAL::Simple_cartesian<double>;
    using Point     = Kernel::Point_3;
    using Triangles = std::vector<Kernel::Triangle_3>;
#if CGAL_VERSION_MAJOR >= 6
    using Primitive =
      CGAL::AABB_triangle_primitive_3<Kernel, Triangles::const_iterator>;
    using Tree = CGAL::AABB_tree<CGAL::AABB_traits_3<Kernel, Primitive>>;
#else
    using Primitive =
      CGAL::AABB_triangle_primitive<Kernel, Triangles::const_iterator>;
    using Tree = CGAL::AABB_tree<CGAL::AABB_traits<Kernel, Primitive>>;
#endif
  } // namespace

  struct FacetTree::Search
  {
    explicit Search(const SurfaceMesh &mesh)
    {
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
      // Rounding in to_unit() can flatten the only facets that had an area.
      if (tree.empty())
        tree.insert(Primitive(triangles.cbegin()));

      // The trees are built on first use, which must not be left to threads.
      tree.build();
      tree.accelerate_distance_queries();
      tree.closest_point(Point(CGAL::ORIGIN));
    }

    Point to_unit(const Coordinates &point) const
    {
      const Coordinates offset = difference(point, origin);
      return {offset[0] / scale, offset[1] / scale, offset[2] / scale};
    }

    template <typename Query>
    std::vector<unsigned int> met_by(const Query &query) const
    {
      std::vector<Primitive::Id> found;
      tree.all_intersected_primitives(query, std::back_inserter(found));
      std::vector<unsigned int> facets;
      facets.reserve(found.size());
      for (const Primitive::Id &triangle : found)
        facets.push_back(triangle - triangles.begin());
      return facets;
    }

    Coordinates origin;
    double      scale;
    Triangles   triangles;
    Tree        tree;
  };

  FacetTree::FacetTree(const SurfaceMesh &mesh)
    : search(std::make_unique<Search>(mesh))
  {}

  FacetTree::~FacetTree() = default;

  Coordinates FacetTree::ray_direction()
  {
    return {1, std::sqrt(2.) / 10, std::log(3.) / 10};
  }

  unsigned int FacetTree::nearest(const Coordinates &point) const
  {
    return search->tree.closest_point_and_primitive(search->to_unit(point))
             .second -
           search->triangles.begin();
  }

  std::vector<unsigned int>
  FacetTree::crossed_by_ray(const Coordinates &point) const
  {
    const auto [x, y, z] = ray_direction();
    return search->met_by(
      Kernel::Ray_3(search->to_unit(point), Kernel::Vector_3(x, y, z)));
  }

  std::vector<unsigned int> FacetTree::meeting(const AlignedBox &box) const
  {
    return search->met_by(search->to_unit(box.lower).bbox() +
                          search->to_unit(box.upper).bbox());
  }

  std::vector<unsigned int>
  FacetTree::crossed_by(const std::array<Coordinates, 2> &segment) const
  {
    return search->met_by(Kernel::Segment_3(search->to_unit(segment[0]),
                                            search->to_unit(segment[1])));
  }
} // namespace Interflux::internal
