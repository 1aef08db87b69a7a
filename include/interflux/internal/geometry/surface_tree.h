#ifndef interflux_internal_geometry_surface_tree_h
#define interflux_internal_geometry_surface_tree_h

#include <interflux/internal/geometry/surface_mesh.h>

#include <memory>

namespace Interflux::internal
{
  /**
   * Searches among the facets of a surface, with CGAL's tree of bounding boxes.
   * Facets without an area are left out. All functions may be called from
   * several threads at once.
   */
  class FacetTree
  {
  public:
    using Vector = SurfaceMesh::Vector; ///< A point.

    /// Keeps no reference to @p mesh, which needs a facet with an area.
    explicit FacetTree(const SurfaceMesh &mesh);
    ~FacetTree();

    /// The vector to @p point from the nearest point of the surface.
    Vector offset(const Vector &point) const;

    /**
     * The rays' direction. Its components have irrational ratios, so a ray from
     * a grid point meets an edge to within rounding only by a chance of that
     * size. It is close to an axis, so it crosses few bounding boxes.
     */
    static Vector ray_direction();

    /// The facets that a ray from @p point crosses, in no particular order.
    std::vector<unsigned int> crossed_by_ray(const Vector &point) const;

    /// The facets that meet the box @p bounds once it is widened by @p margin.
    std::vector<unsigned int> near(const std::array<Vector, 2> &bounds,
                                   double                       margin) const;

  private:
    struct Search; ///< Keeps CGAL's headers out of other files.
    std::unique_ptr<const Search> search;
  };
} // namespace Interflux::internal

#endif
