#include <interflux/internal/scans/thinned_surface.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

namespace Interflux::internal::Scans
{
  namespace
  {
    constexpr std::uint32_t none = -1;

    /// The edge of the blocks that leave about @p most_points.
    double edge_for(const Surface &surface, const double most_points)
    {
      return std::max(1.,
                      std::pow(surface.microstructure.n_facets() / most_points,
                               1. / (surface.slab.grid.dim - 1)));
    }

    Float4 offset(const Surface::Vertex &from, const Surface::Vertex &to)
    {
      return Float4{to.point[0], to.point[1], to.point[2], 0} -
             Float4{from.point[0], from.point[1], from.point[2], 0};
    }
  } // namespace

  ThinnedSurface::ThinnedSurface(const SurfaceFlux &flux,
                                 const double       most_points)
    : flux(flux)
    , edge(std::ceil(edge_for(flux.surface, most_points)))
    , layers(layer_of(flux.surface.slab.n_layers()) + 1)
  {}

  ThinnedSurface::ThinnedSurface(const ThinnedSurface &finer,
                                 const double          most_points)
    : flux(finer.flux)
    , edge(finer.edge *
           std::ceil(edge_for(flux.surface, most_points) / finer.edge))
    , layers(layer_of(flux.surface.slab.n_layers()) + 1)
  {
    for_ranges(layers.size(), 1, [&](const Index from, const Index to) {
      Clusters clusters(flux.surface.slab.grid, edge);
      for (Index layer = from; layer < to; ++layer)
        {
          for (Index k = first_plane(layer); k < first_plane(layer + 1);
               k       = finer.first_plane(finer.layer_of(k) + 1))
            for (const Point &point : finer.layers[finer.layer_of(k)].points)
              clusters.add(point.means, point.vertex, point.owned_area);
          layers[layer].points = clusters.take();
        }
    });
  }

  Index ThinnedSurface::layer_of(const Index k) const
  {
    const Slab &slab = flux.surface.slab;
    return (slab.begin[slab.split_axis] % edge + k) / edge;
  }

  Index ThinnedSurface::first_plane(const Index layer) const
  {
    const Slab &slab = flux.surface.slab;
    return std::clamp<Index>(layer * edge - slab.begin[slab.split_axis] % edge,
                             0,
                             slab.n_layers() + 1);
  }

  ThinnedSurface::Clusters::Clusters(const ImageGrid &grid, const Index edge)
    : merges(edge > 1)
  {
    const Index width = grid.extent[0] / edge + 1;
    for (Index x = 0; x <= grid.extent[0]; ++x)
      block_of[0].push_back(x / edge);
    for (Index y = 0; y <= grid.extent[1]; ++y)
      block_of[1].push_back(grid.dim == 2 ? 0 : y / edge * width);
    latest.assign(block_of[1].back() + width, none);
  }

  [[gnu::always_inline]] inline std::uint32_t
  ThinnedSurface::Clusters::add(const SurfaceValues   &means,
                                const Surface::Vertex &vertex,
                                const float            owned_area)
  {
    std::uint32_t &head =
      latest[block_of[0][vertex.corner(0)] + block_of[1][vertex.corner(1)]];
    for (std::uint32_t c = head; c != none; c = open[c].earlier)
      if (Cluster &cluster = open[c];
          cluster.first.pair == vertex.pair &&
          dot(means.normal, cluster.integrals.normal) >= 0)
        {
          cluster.integrals += means.integrals();
          cluster.moment += means.area() * offset(cluster.first, vertex) +
                            Float4{0, 0, 0, owned_area};
          return c;
        }
    const std::uint32_t number = open.size();
    open.push_back(
      {means.integrals(), Float4{0, 0, 0, owned_area}, vertex, head});
    head = merges ? number : none;
    return number;
  }

  std::vector<ThinnedSurface::Point> ThinnedSurface::Clusters::take()
  {
    std::vector<Point> points(open.size());
    for (std::size_t c = 0; c < open.size(); ++c)
      {
        const Cluster &cluster = open[c];
        points[c].means        = cluster.integrals.means();
        points[c].vertex       = cluster.first;
        points[c].owned_area   = cluster.moment[3];
        const float per_area   = 1 / cluster.integrals.area();
        for (unsigned int d = 0; d < 3; ++d)
          points[c].vertex.point[d] += cluster.moment[d] * per_area;
      }
    open.clear();
    std::fill(latest.begin(), latest.end(), none);
    return points;
  }

  ThinnedSurface::Builder::Builder(ThinnedSurface &thinned,
                                   const bool      with_cells)
    : thinned(thinned)
    , with_cells(with_cells)
    , clusters(thinned.flux.surface.slab.grid, thinned.edge)
  {}

  void ThinnedSurface::Builder::add_plane(FluxWindow &window, const Index k)
  {
    // The last plane's points are numbered from the start of its own layer.
    std::uint32_t shift = 0;
    Layer *const  before =
      last_plane < 0 ? nullptr : &thinned.layers[thinned.layer_of(last_plane)];
    assert(before == nullptr ? thinned.first_plane(thinned.layer_of(k)) == k :
                               last_plane + 1 == k);
    if (before != nullptr &&
        thinned.layer_of(k) != thinned.layer_of(last_plane))
      {
        before->points = clusters.take();
        shift          = before->points.size();
      }
    last_plane = k;

    const Surface                      &surface  = thinned.flux.surface;
    const PlaneValues                  &means    = window.means(k);
    const std::vector<Surface::Vertex> &vertices = window.plane(k).vertices;
    const float owned_share = surface.owns_plane(k) ? 1 : 0;
    std::swap(point_of[0], point_of[1]);
    point_of[1].resize(vertices.size());
    // A vertex at a periodic face may have all its facets at the opposite one.
    for (std::size_t v = 0; v < vertices.size(); ++v)
      if (means[v].area() > 0)
        point_of[1][v] =
          clusters.add(means[v], vertices[v], owned_share * means[v].area());
    if (before != nullptr && with_cells)
      add_cells(window.layer(k - 1), shift, *before);
  }

  void ThinnedSurface::Builder::finish(FluxWindow &window)
  {
    // The first plane of the next layer tells which points the cells reach
    // there. Later planes add points but renumber none.
    if (with_cells && last_plane < thinned.flux.surface.slab.n_layers())
      add_plane(window, last_plane + 1);
    else
      thinned.layers[thinned.layer_of(last_plane)].points = clusters.take();
  }

  void
  ThinnedSurface::Builder::add_cells(const std::vector<Surface::Facet> &facets,
                                     const std::uint32_t                shift,
                                     Layer                             &layer)
  {
    const Surface     &surface = thinned.flux.surface;
    const unsigned int n       = surface.vertices_per_facet(),
                       fewest  = surface.slab.grid.dim;
    const std::array points    = {point_of[0].data(), point_of[1].data()};
    const auto       point_at  = [&](const Surface::Facet &facet,
                              const unsigned int    v) {
      return facet.at_vertex(v, points) + (facet.vertices[v] & 1) * shift;
    };

    // Every facet is written, and the next overwrites it if it has collapsed.
    corners.resize(n * facets.size());
    n_corners.resize(facets.size());
    std::uint32_t *next       = corners.data();
    std::uint8_t  *next_count = n_corners.data();
    for (const Surface::Facet &facet : facets)
      {
        unsigned int  count  = 0;
        std::uint32_t before = point_at(facet, n - 1);
#pragma GCC unroll 4
        for (unsigned int v = 0; v < 4; ++v)
          if (v < n)
            {
              const std::uint32_t point = next[count] = point_at(facet, v);
              count += std::exchange(before, point) != point;
            }
        const unsigned int is_kept = count >= fewest;
        *next_count                = count;
        next += count & -is_kept;
        next_count += is_kept;
      }
    layer.corners.insert(layer.corners.end(), corners.data(), next);
    layer.n_corners.insert(layer.n_corners.end(), n_corners.data(), next_count);
  }
} // namespace Interflux::internal::Scans
