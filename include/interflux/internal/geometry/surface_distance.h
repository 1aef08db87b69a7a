#ifndef interflux_internal_geometry_surface_distance_h
#define interflux_internal_geometry_surface_distance_h

#include <interflux/internal/geometry/surface_box.h>
#include <interflux/internal/geometry/surface_solids.h>

#include <cstdint>

namespace Interflux::internal
{
  /**
   * The signed distance to the interface that some solids make in the domain.
   * It may be evaluated from several threads at once.
   */
  class SurfaceDistance
  {
  public:
    /**
     * The distance is measured to @p interface, which is the boundary of the
     * @p solids without the facets on the @p flush faces of the domain.
     */
    SurfaceDistance(std::shared_ptr<const Solids> solids,
                    const SurfaceMesh            &interface,
                    const FlushFaces             &flush);

    /// The signed distance at a point.
    struct Sample
    {
      double              value;    ///< Negative inside.
      SurfaceMesh::Vector gradient; ///< Zero on the surface.
    };

    /// Search for the nearest facet.
    Sample at(const SurfaceMesh::Vector &point) const;

  private:
    /// For a @p point that is @p distance away from the interface.
    bool is_inside(const SurfaceMesh::Vector &point, double distance) const;

    const std::shared_ptr<const Solids> solids;
    const FacetTree                     tree;
    const FlushFaces                    flush;
    const double margin; ///< A length well above double precision's rounding.
    const std::uint64_t id; ///< Differs between all objects.
  };
} // namespace Interflux::internal

#endif
