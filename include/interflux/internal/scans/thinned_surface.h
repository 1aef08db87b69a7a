#ifndef interflux_internal_scans_thinned_surface_h
#define interflux_internal_scans_thinned_surface_h

#include <interflux/internal/scans/surface_flux.h>

namespace Interflux::internal::Scans
{
  /**
   * This rank's share of a surface and its flux at a size that a viewer can
   * open. Vertices of one pair that lie in the same block of voxels and face
   * the same way become one point, with their mean values.
   */
  class ThinnedSurface
  {
  public:
    struct Point
    {
      /// The mean values, and the area of the vertices that they are from.
      SurfaceFlux::Entries entries;
      Surface::Vertex      vertex;
      /// That area without the copies of another rank's vertices.
      float owned_area;
    };

    /// Thin to about @p most_points on all ranks together, or keep all vertices
    /// if there are fewer. Collective.
    ThinnedSurface(const SurfaceFlux &flux,
                   double             most_points,
                   bool               with_cells);

    /// Thin a @p finer one further, without cells.
    ThinnedSurface(const ThinnedSurface &finer, double most_points);

    Vector3 position(const Point &point) const
    {
      return flux.surface.position(point.vertex);
    }

    /// The weights of all ranks' points add up to the area.
    SurfacePoint values(const Point &point) const
    {
      return flux.values_of(point.entries, point.owned_area);
    }

    const SurfaceFlux &flux;
    LargeArray<Point>  points;
    /// The corners of the lines, triangles or quadrilaterals, and where each
    /// one's end.
    std::vector<std::uint32_t> corners, ends;

  private:
    /// The edge of the blocks that leave about @p most_points.
    double edge_for(double most_points) const;

    /**
     * Merge the points `source(i)`, where the layers of blocks start at @p
     * starts. Unless @p point_of is empty, it receives what each one became.
     */
    template <typename Source>
    void merge(const Source                   &source,
               const std::vector<std::size_t> &starts,
               LargeArray<std::uint32_t>      &point_of);

    void add_cells(const LargeArray<std::uint32_t> &point_of);

    const double n_facets; ///< On all ranks.
    const Index  edge;     ///< Of a block, in voxels.
    /// The first point of each layer of blocks, and the end of the last.
    std::vector<std::size_t> layer_starts;
  };
} // namespace Interflux::internal::Scans

#endif
