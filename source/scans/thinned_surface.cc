#include <interflux/internal/scans/thinned_surface.h>

#include <algorithm>

namespace Interflux::internal::Scans
{
  namespace
  {
    constexpr std::uint32_t none = -1;

    /// The vertices that become one point.
    struct Cluster
    {
      SurfaceFlux::Entries sum = {};
      Surface::Vertex      centre;
      float                area       = 0;
      double               owned_area = 0;
      std::uint32_t        earlier; ///< The one before it in the same block.
    };

    void add_cells(const Surface                    &surface,
                   const std::vector<std::uint32_t> &point_of,
                   ThinnedSurface                   &result)
    {
      const unsigned int n = surface.vertices_per_facet();
      for (const Surface::Facet &facet : surface.facets())
        {
          std::array<std::uint32_t, 5> corners;
          unsigned int                 count = 0;
          for (unsigned int v = 0; v < n; ++v)
            {
              corners[count] = point_of[facet.vertices[v]];
              count += corners[count] !=
                       point_of[facet.vertices[v == 0 ? n - 1 : v - 1]];
            }
          if (count >= surface.slab.grid.dim)
            {
              result.corners.insert(
                result.corners.end(), corners.begin(), corners.begin() + count);
              result.ends.push_back(result.corners.size());
            }
        }
    }
  } // namespace

  ThinnedSurface
  thin(const SurfaceFlux &flux, const double most_points, const bool with_cells)
  {
    const Surface    &surface    = flux.surface;
    const ImageGrid  &grid       = surface.slab.grid;
    const std::size_t n_vertices = surface.vertices().size();
    const double      excess =
      sum_over_ranks(surface.facets().size(), surface.slab.communicator) /
      most_points;
    const int edge =
      std::max(1., std::ceil(std::pow(excess, 1. / (grid.dim - 1))));

    // Vertices come plane by plane, so one layer of blocks is open at a time.
    // Each block has a linked list of its points.
    const Index                width = grid.extent[0] / edge + 1;
    std::vector<std::uint32_t> latest(
      width * (grid.dim == 2 ? 1 : grid.extent[1] / edge + 1), none);
    std::vector<std::uint32_t> point_of(with_cells ? n_vertices : 0);
    std::vector<int>           block_of(
      *std::max_element(grid.extent.begin(), grid.extent.end()) + 1);
    for (std::size_t corner = 0; corner < block_of.size(); ++corner)
      block_of[corner] = corner / edge;

    ThinnedSurface       result;
    std::vector<Cluster> open;
    int                  open_layer  = 0;
    const auto           close_layer = [&] {
      for (const Cluster &cluster : open)
        {
          result.points.push_back({surface.position(cluster.centre),
                                   flux.mean_of(cluster.sum),
                                   cluster.centre.pair});
          result.points.back().values.weight = cluster.owned_area;
        }
      open.clear();
      std::fill(latest.begin(), latest.end(), none);
    };
    for (std::size_t v = 0; v < n_vertices; ++v)
      {
        const Surface::Vertex &vertex      = surface.vertices()[v];
        const auto             block_along = [&](const unsigned int d) {
          return block_of[static_cast<int>(std::floor(vertex.point[d] + 0.5f))];
        };
        if (const int layer = block_along(grid.dim - 1); layer != open_layer)
          {
            close_layer();
            open_layer = layer;
          }
        std::uint32_t &head =
          latest[block_along(0) + (grid.dim == 2 ? 0 : width * block_along(1))];
        std::uint32_t c = edge > 1 ? head : none;
        while (c != none && (open[c].centre.pair != vertex.pair ||
                             !flux.faces_like(v, open[c].sum)))
          c = open[c].earlier;
        if (c == none)
          {
            open.push_back({{}, vertex, 0, 0, head});
            c = head = open.size() - 1;
          }

        Cluster &cluster = open[c];
        if (const float area = flux.add_to(v, cluster.sum); area > 0)
          {
            const float share = area / (cluster.area += area);
            for (unsigned int d = 0; d < 3; ++d)
              cluster.centre.point[d] +=
                share * (vertex.point[d] - cluster.centre.point[d]);
          }
        if (v >= surface.first_owned_vertex())
          cluster.owned_area += flux.area(v);
        if (with_cells)
          point_of[v] = result.points.size() + c;
      }
    close_layer();
    if (with_cells)
      add_cells(surface, point_of, result);
    return result;
  }
} // namespace Interflux::internal::Scans
