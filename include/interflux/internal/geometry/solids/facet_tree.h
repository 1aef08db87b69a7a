#ifndef interflux_internal_geometry_solids_facet_tree_h
#define interflux_internal_geometry_solids_facet_tree_h

#include <interflux/internal/geometry/solids/surface_mesh.h>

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
    /// Keeps no reference to @p mesh, which needs a facet with an area.
    explicit FacetTree(const SurfaceMesh &mesh);
    ~FacetTree();

    /// The facet that is closest to @p point.
    unsigned int nearest(const Coordinates &point) const;

    /**
     * The rays' direction. Its components have irrational ratios, so a ray from
     * a grid point meets an edge to within rounding only by a chance of that
     * size. It is close to an axis, so it crosses few bounding boxes.
     */
    static Coordinates ray_direction();

    /// The facets that a ray from @p point crosses, in no particular order.
    std::vector<unsigned int> crossed_by_ray(const Coordinates &point) const;

    /// The facets that meet a @p box, and perhaps others within its diagonal.
    std::vector<unsigned int> meeting(const AlignedBox &box) const;

    /// The facets that a @p segment crosses.
    std::vector<unsigned int>
    crossed_by(const std::array<Coordinates, 2> &segment) const;

  private:
    struct Search; ///< Keeps CGAL's headers out of other files.
    std::unique_ptr<const Search> search;
  };
} // namespace Interflux::internal

#endif
