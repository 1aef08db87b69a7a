#ifndef interflux_internal_scans_thinned_surface_h
#define interflux_internal_scans_thinned_surface_h

#include <interflux/internal/scans/flux_window.h>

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
      SurfaceValues   means;
      Surface::Vertex vertex;
      /// That area without the copies of another rank's vertices.
      float owned_area;
    };

    /// One layer of blocks.
    struct Layer
    {
      std::vector<Point> points;
      /// The corners of the lines, triangles or quadrilaterals. They count from
      /// the layer's first point, and on into the next layer.
      std::vector<std::uint32_t> corners;
      std::vector<std::uint8_t>  n_corners; ///< Of each cell.
    };

    class Builder;

    /// An empty one, whose builders will leave about @p most_points on all
    /// ranks together, or all vertices if there are fewer.
    ThinnedSurface(const SurfaceFlux &flux, double most_points);

    /// Thin a @p finer one further, without cells.
    ThinnedSurface(const ThinnedSurface &finer, double most_points);

    Vector3 position(const Point &point) const
    {
      return flux.surface.position(point.vertex);
    }

    /// The weights of all ranks' points add up to the area.
    [[gnu::always_inline]] SurfacePoint values(const Point &point) const
    {
      return flux.values_of(point.means, point.owned_area);
    }

    /// The layer of blocks in which this rank's plane @p k lies.
    Index layer_of(Index k) const;

    /// The first plane of a layer, or the end of the last.
    Index first_plane(Index layer) const;

    const SurfaceFlux &flux;
    const Index        edge; ///< Of a block, in voxels.
    std::vector<Layer> layers;

  private:
    /// The points of one layer of blocks, while they are merged.
    class Clusters
    {
    public:
      Clusters(const ImageGrid &grid, Index edge);

      /// Add a point, and return the number of its cluster.
      std::uint32_t add(const SurfaceValues   &means,
                        const Surface::Vertex &vertex,
                        float                  owned_area);

      /// Return the clusters' means, and start again.
      std::vector<Point> take();

    private:
      struct Cluster
      {
        SurfaceValues integrals;
        /// The integral of the offset from the first vertex, with the owned
        /// area.
        Float4          moment;
        Surface::Vertex first;
        std::uint32_t   earlier; ///< The one before it in the same block.
      };

      const bool merges;
      /// What a corner's x and y add to the number of its block.
      std::array<std::vector<std::uint32_t>, 2> block_of;
      std::vector<std::uint32_t> latest; ///< The last cluster of each block.
      std::vector<Cluster>       open;
    };
  };

  /// Fills consecutive layers of a ThinnedSurface on one thread.
  class ThinnedSurface::Builder
  {
  public:
    Builder(ThinnedSurface &thinned, bool with_cells);

    /// Add the first plane of a layer, or else the one after the last.
    void add_plane(FluxWindow &window, Index k);

    /// Call this after the last plane of a layer.
    void finish(FluxWindow &window);

  private:
    /// The numbers of the later plane's points go up by @p shift.
    void            add_cells(const std::vector<Surface::Facet> &facets,
                              std::uint32_t                      shift,
                              Layer                             &layer);
    ThinnedSurface &thinned;
    const bool      with_cells;
    Clusters        clusters;
    /// The points that the vertices of the last two planes became.
    std::array<std::vector<std::uint32_t>, 2> point_of;
    Index                                     last_plane = -1;
    /// Scratch for add_cells().
    std::vector<std::uint32_t> corners;
    std::vector<std::uint8_t>  n_corners;
  };
} // namespace Interflux::internal::Scans

#endif
