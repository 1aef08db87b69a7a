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

    /// Halve some primitives along the axis on which their boxes' centres
    /// spread most. CGAL takes the longest axis of their common box, which does
    /// not separate long facets.
    template <typename Iterator>
    void split_by_centers(const Iterator first, const Iterator end)
    {
      const auto center = [](const Primitive &primitive, const int axis) {
        const Kernel::Triangle_3 &triangle = *primitive.id();
        const auto [least, most]           = std::minmax(
          {triangle[0][axis], triangle[1][axis], triangle[2][axis]});
        return least + most;
      };
      AlignedBox box;
      for (Iterator next = first; next != end; ++next)
        box.include({center(*next, 0), center(*next, 1), center(*next, 2)});
      const Coordinates sides = difference(box.upper, box.lower);
      const auto        axis  = static_cast<int>(
        std::max_element(sides.begin(), sides.end()) - sides.begin());
      std::nth_element(first,
                       first + (end - first) / 2,
                       end,
                       [&](const Primitive &a, const Primitive &b) {
                         return center(a, axis) < center(b, axis);
                       });
    }

    /// Three orthogonal unit vectors.
    using Axes = std::array<Coordinates, 3>;

    constexpr Axes usual_axes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

    Coordinates components(const Axes &axes, const Coordinates &vector)
    {
      return {dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)};
    }

    /// The sum of the areas of some facets' bounding boxes. The number of boxes
    /// that a ray meets is proportional to it.
    double box_area(const SurfaceMesh &mesh, const Axes &axes)
    {
      double sum = 0;
      for (unsigned int f = 0; f < mesh.facets.size();
           f += 1 + mesh.facets.size() / 997)
        {
          AlignedBox box;
          for (const Coordinates &corner : mesh.corners(f))
            box.include(components(axes, corner));
          const auto [x, y, z] = difference(box.upper, box.lower);
          sum += x * y + y * z + z * x;
        }
      return sum;
    }

    /// The axes for the tree's boxes. Those of long oblique facets, as on an
    /// extrusion, all overlap unless an axis runs along the facets.
    Axes axes_for(const SurfaceMesh &mesh)
    {
      Axes   best  = usual_axes;
      double least = box_area(mesh, best) / 2;
      for (unsigned int f = 0;
           f < mesh.facets.size() && mesh.facets.size() > 1000;
           f += mesh.facets.size() / 7)
        {
          const Triangle    corners = mesh.corners(f);
          const Coordinates normal  = normalized(area_vector(corners));
          for (unsigned int c = 0; c < 3 && length(normal) > 0.5; ++c)
            {
              const Coordinates along = normalized(
                                  difference(corners[c], corners[(c + 1) % 3])),
                                across = normalized(cross(normal, along));
              const Axes axes          = {along, across, cross(along, across)};
              if (const double area = box_area(mesh, axes); area < least)
                std::tie(least, best) = std::pair(area, axes);
            }
        }
      return best;
    }
  } // namespace

  struct FacetTree::Search
  {
    explicit Search(const SurfaceMesh &mesh)
      : axes(axes_for(mesh))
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
      tree.custom_build(
        tree.traits().compute_bbox_object(),
        [](const auto first, const auto end, const CGAL::Bbox_3 &) {
          split_by_centers(first, end);
        });
      tree.accelerate_distance_queries();
      tree.closest_point(Point(CGAL::ORIGIN));
    }

    Point to_unit(const Coordinates &point) const
    {
      const Coordinates offset = components(axes, difference(point, origin));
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

    const Axes  axes;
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
    const auto [x, y, z] = components(search->axes, ray_direction());
    return search->met_by(
      Kernel::Ray_3(search->to_unit(point), Kernel::Vector_3(x, y, z)));
  }

  std::vector<unsigned int> FacetTree::meeting(const AlignedBox &box) const
  {
    CGAL::Bbox_3 round;
    for (unsigned int c = 0; c < 8; ++c)
      round += search
                 ->to_unit({((c & 1U) != 0 ? box.upper : box.lower)[0],
                            ((c & 2U) != 0 ? box.upper : box.lower)[1],
                            ((c & 4U) != 0 ? box.upper : box.lower)[2]})
                 .bbox();
    return search->met_by(round);
  }

  std::vector<unsigned int>
  FacetTree::crossed_by(const std::array<Coordinates, 2> &segment) const
  {
    return search->met_by(Kernel::Segment_3(search->to_unit(segment[0]),
                                            search->to_unit(segment[1])));
  }
} // namespace Interflux::internal
