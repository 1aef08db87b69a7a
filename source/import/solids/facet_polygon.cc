#include <interflux/internal/import/solids/facet_polygon.h>

#include <CGAL/Constrained_triangulation_2.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Polygon_2_algorithms.h>
#include <CGAL/Triangulation_vertex_base_with_info_2.h>

#include <algorithm>

namespace Interflux::internal
{
  namespace
  {
    using Kernel        = CGAL::Exact_predicates_inexact_constructions_kernel;
    using Outline       = std::vector<Kernel::Point_2>;
    using Triangulation = CGAL::Constrained_triangulation_2<
      Kernel,
      CGAL::Triangulation_data_structure_2<
        CGAL::Triangulation_vertex_base_with_info_2<unsigned int, Kernel>,
        CGAL::Constrained_triangulation_face_base_2<Kernel>>,
      CGAL::No_constraint_intersection_requiring_constructions_tag>;

    /// The polygon as seen along the axis nearest its normal. No coordinate is
    /// rounded.
    Outline project(const std::vector<unsigned int> &corners,
                    const SurfaceMesh               &mesh)
    {
      Coordinates normal = {};
      for (std::size_t c = 2; c < corners.size(); ++c)
        normal = moved(
          normal,
          1,
          area_vector(mesh.corners({corners[0], corners[c - 1], corners[c]})));
      unsigned int axis = 0;
      for (const unsigned int other : {1, 2})
        if (std::abs(normal[other]) > std::abs(normal[axis]))
          axis = other;

      Outline outline;
      for (const unsigned int v : corners)
        outline.emplace_back(mesh.vertices[v][(axis + 1) % 3],
                             mesh.vertices[v][(axis + 2) % 3]);
      return outline;
    }

    bool is_strictly_convex(const Outline &outline)
    {
      const std::size_t n = outline.size();
      for (std::size_t c = 0; c < n; ++c)
        if (CGAL::collinear(
              outline[c], outline[(c + 1) % n], outline[(c + 2) % n]))
          return false;
      return CGAL::is_convex_2(outline.begin(), outline.end(), Kernel());
    }

    /// An edge that is run along twice does not separate inside from outside.
    bool encloses(const Outline &outline, const Kernel::Point_2 &point)
    {
      bool is_inside = false;
      for (std::size_t c = 0; c < outline.size(); ++c)
        {
          const Kernel::Point_2 &a = outline[c],
                                &b = outline[(c + 1) % outline.size()];
          if ((a.y() > point.y()) != (b.y() > point.y()) &&
              CGAL::left_turn(a, b, point) == (b.y() > a.y()))
            is_inside = !is_inside;
        }
      return is_inside;
    }

    /// False if the edges cross.
    bool triangulate(const Outline                   &outline,
                     const std::vector<unsigned int> &corners,
                     Triangulation                   &triangulation)
    {
      std::vector<Triangulation::Vertex_handle> handles;
      for (std::size_t c = 0; c < corners.size(); ++c)
        handles.emplace_back(triangulation.insert(outline[c]))->info() =
          corners[c];
      try
        {
          for (std::size_t c = 0; c < corners.size(); ++c)
            if (const auto next = handles[(c + 1) % corners.size()];
                next != handles[c])
              triangulation.insert_constraint(handles[c], next);
        }
      catch (const Triangulation::Intersection_of_constraints_exception &)
        {
          return false;
        }
      return true;
    }
  } // namespace

  bool add_polygon(const std::vector<unsigned int> &corners, SurfaceMesh &mesh)
  {
    if (corners.size() > 3)
      if (const Outline outline = project(corners, mesh);
          !is_strictly_convex(outline))
        {
          Triangulation triangulation;
          const bool is_simple = triangulate(outline, corners, triangulation);
          if (is_simple && triangulation.dimension() == 2)
            {
              for (const auto face : triangulation.finite_face_handles())
                if (encloses(outline,
                             CGAL::centroid(triangulation.triangle(face))))
                  mesh.facets.push_back({face->vertex(0)->info(),
                                         face->vertex(1)->info(),
                                         face->vertex(2)->info()});
              return true;
            }
          // A twisted quadrilateral can seem to cross itself.
          if (!is_simple && corners.size() > 4)
            return false;
        }

    for (std::size_t c = 2; c < corners.size(); ++c)
      mesh.facets.push_back({corners[0], corners[c - 1], corners[c]});
    return true;
  }
} // namespace Interflux::internal
