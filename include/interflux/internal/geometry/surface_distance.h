#ifndef interflux_internal_geometry_surface_distance_h
#define interflux_internal_geometry_surface_distance_h

#include <interflux/internal/geometry/surface_mesh.h>

#include <memory>
#include <optional>

namespace Interflux::internal
{
  /**
   * The signed distance to a closed surface. The sign comes from the number of
   * facets that a ray crosses, so it does not depend on their orientation. All
   * functions may be called from several threads at once.
   */
  class SurfaceDistance
  {
  public:
    /// Facets by their index, as orient_shells() returns them.
    using Shells = std::vector<std::vector<unsigned int>>;

    /// Keeps no reference to @p mesh.
    explicit SurfaceDistance(const SurfaceMesh &mesh);
    ~SurfaceDistance();

    /// The signed distance at a point.
    struct Sample
    {
      double              value;    ///< Negative inside.
      SurfaceMesh::Vector gradient; ///< Zero on the surface.
    };

    /// Search for the nearest facet.
    Sample at(const SurfaceMesh::Vector &position) const;

    /// The enclosed volume.
    double volume(const Shells &shells) const;

    /// A point near which two shells touch or cross, if there is one.
    std::optional<SurfaceMesh::Vector> contact(const Shells &shells) const;

  private:
    struct Search; ///< Keeps CGAL's headers out of other files.
    std::unique_ptr<const Search> search;
  };
} // namespace Interflux::internal

#endif
