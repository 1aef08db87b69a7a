#include <interflux/internal/scans/thinned_surface.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal::Scans
{
  namespace
  {
    constexpr std::uint32_t none = -1;

    /// The points that become one.
    struct Cluster
    {
      /// The first one's vertex, with the sums by area of all.
      ThinnedSurface::Point sum;
      /// The sum by area of their offsets from that vertex.
      Float3        moment;
      std::uint32_t earlier; ///< The one before it in the same block.

      void add(const ThinnedSurface::Point &point)
      {
        const float area = SurfaceFlux::add_to(point.entries, sum.entries);
#pragma GCC unroll 3
        for (unsigned int d = 0; d < 3; ++d)
          moment[d] += area * (point.vertex.point[d] - sum.vertex.point[d]);
        sum.owned_area += point.owned_area;
      }

      ThinnedSurface::Point mean() const
      {
        ThinnedSurface::Point point  = sum;
        const float           factor = SurfaceFlux::make_mean(point.entries);
        for (unsigned int d = 0; d < 3; ++d)
          point.vertex.point[d] += factor * moment[d];
        return point;
      }
    };
  } // namespace

  ThinnedSurface::ThinnedSurface(const SurfaceFlux &flux,
                                 const double       most_points,
                                 const bool         with_cells)
    : flux(flux)
    , n_facets(sum_over_ranks(flux.surface.facets().size(),
                              flux.surface.slab.communicator))
    , edge(std::ceil(edge_for(most_points)))
  {
    const Surface            &surface = flux.surface;
    LargeArray<std::uint32_t> point_of(with_cells ? surface.vertices().size() :
                                                    0);
    merge(
      [&, first_owned = surface.first_owned_vertex()](const std::size_t v) {
        const SurfaceFlux::Entries &entries = flux.entries(v);
        return Point{entries,
                     surface.vertices()[v],
                     v >= first_owned ? SurfaceFlux::weight_of(entries) : 0};
      },
      surface.vertex_layers(edge),
      point_of);
    if (with_cells)
      add_cells(point_of);
  }

  ThinnedSurface::ThinnedSurface(const ThinnedSurface &finer,
                                 const double          most_points)
    : flux(finer.flux)
    , n_facets(finer.n_facets)
    , edge(finer.edge * std::ceil(edge_for(most_points) / finer.edge))
  {
    const Slab &slab     = flux.surface.slab;
    const Index first    = slab.begin[slab.split_axis] / finer.edge,
                n_layers = finer.layer_starts.size() - 1;
    std::vector<std::size_t> starts;
    for (Index k = 0; k <= n_layers; ++k)
      if (k == 0 || k == n_layers || (first + k) * finer.edge % edge == 0)
        starts.push_back(finer.layer_starts[k]);
    LargeArray<std::uint32_t> not_wanted;
    merge([&](const std::size_t i) -> const Point & { return finer.points[i]; },
          starts,
          not_wanted);
  }

  double ThinnedSurface::edge_for(const double most_points) const
  {
    return std::max(
      1.,
      std::pow(n_facets / most_points, 1. / (flux.surface.slab.grid.dim - 1)));
  }

  template <typename Source>
  void ThinnedSurface::merge(const Source                   &source,
                             const std::vector<std::size_t> &starts,
                             LargeArray<std::uint32_t>      &point_of)
  {
    const ImageGrid &grid  = flux.surface.slab.grid;
    const Index      width = grid.extent[0] / edge + 1,
                height     = grid.dim == 2 ? 1 : grid.extent[1] / edge + 1;
    std::vector<std::uint32_t> block_of(
      std::max(grid.extent[0], grid.extent[1]) + 1);
    for (std::size_t corner = 0; corner < block_of.size(); ++corner)
      block_of[corner] = corner / edge;

    std::vector<std::vector<Point>> layers(starts.size() - 1);
    for_ranges(
      layers.size(), 1, [&](const std::size_t from, const std::size_t to) {
        // Each block has a linked list of its clusters.
        std::vector<std::uint32_t> latest;
        std::vector<Cluster>       open;
        for (std::size_t layer = from; layer < to; ++layer)
          {
            latest.assign(width * height, none);
            open.clear();
            for (std::size_t i = starts[layer]; i < starts[layer + 1]; ++i)
              {
                const Point   &point = source(i);
                std::uint32_t &head =
                  latest[block_of[point.vertex.corner(0)] +
                         (height == 1 ?
                            0 :
                            width * block_of[point.vertex.corner(1)])];
                std::uint32_t c = edge > 1 ? head : none;
                while (c != none &&
                       (open[c].sum.vertex.pair != point.vertex.pair ||
                        !SurfaceFlux::face_alike(point.entries,
                                                 open[c].sum.entries)))
                  c = open[c].earlier;
                if (c == none)
                  {
                    open.push_back({{{}, point.vertex, 0}, {}, head});
                    c = head = open.size() - 1;
                  }
                open[c].add(point);
                if (!point_of.empty())
                  point_of[i] = c;
              }
            layers[layer].reserve(open.size());
            for (const Cluster &cluster : open)
              layers[layer].push_back(cluster.mean());
          }
      });

    layer_starts = {0};
    for (const std::vector<Point> &layer : layers)
      layer_starts.push_back(layer_starts.back() + layer.size());
    points = LargeArray<Point>::unset(layer_starts.back());
    for_ranges(
      layers.size(), 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t layer = from; layer < to; ++layer)
          {
            std::copy(layers[layer].begin(),
                      layers[layer].end(),
                      points.begin() + layer_starts[layer]);
            for (std::size_t i = starts[layer];
                 i < starts[layer + 1] && !point_of.empty();
                 ++i)
              point_of[i] += layer_starts[layer];
          }
      });
  }

  void ThinnedSurface::add_cells(const LargeArray<std::uint32_t> &point_of)
  {
    struct Cells
    {
      std::vector<std::uint32_t> corners;
      std::vector<std::uint8_t>  counts;
    };
    const Surface     &surface = flux.surface;
    const unsigned int n       = surface.vertices_per_facet(),
                       fewest  = surface.slab.grid.dim;
    const auto batches =
      surface.by_batches(0,
                         surface.facets().size(),
                         Cells(),
                         [&](const std::size_t f, Cells &cells) {
                           const auto &vertices = surface.facets()[f].vertices;
                           std::array<std::uint32_t, 5> own;
                           unsigned int                 count = 0;
                           std::uint32_t before = point_of[vertices[n - 1]];
                           for (unsigned int v = 0; v < n; ++v)
                             {
                               const std::uint32_t point = own[count] =
                                 point_of[vertices[v]];
                               count += point != before;
                               before = point;
                             }
                           if (count < fewest)
                             return;
                           for (unsigned int k = 0; k < count; ++k)
                             cells.corners.push_back(own[k]);
                           cells.counts.push_back(count);
                         });
    for (const Cells &cells : batches)
      {
        std::uint32_t end = corners.size();
        corners.insert(
          corners.end(), cells.corners.begin(), cells.corners.end());
        for (const std::uint8_t count : cells.counts)
          ends.push_back(end += count);
      }
  }
} // namespace Interflux::internal::Scans
