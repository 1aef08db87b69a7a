#include <interflux/internal/scans/thinned_surface.h>

#include <algorithm>

namespace Interflux::internal::Scans
{
  namespace
  {
    using Point = ThinnedSurface::Point;

    constexpr std::uint32_t none = -1;

    double dot(const Vector3 &a, const Vector3 &b)
    {
      return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    /// Move all but the weight of @p mean a @p share of the way to @p point.
    void blend(const Point &point, const double share, Point &mean)
    {
      const auto move = [share](const auto &to, auto &values) {
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] += share * (to[i] - values[i]);
      };
      move(point.position, mean.position);
      move(point.values.normal, mean.values.normal);
      move(point.values.u, mean.values.u);
      move(point.values.flux[0], mean.values.flux[0]);
      move(point.values.flux[1], mean.values.flux[1]);
      mean.values.normal_flux +=
        share * (point.values.normal_flux - mean.values.normal_flux);
    }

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
    std::vector<std::uint32_t> earlier, point_of(with_cells ? n_vertices : 0);
    std::vector<double>        areas;
    ThinnedSurface             result;
    result.points.reserve(n_vertices / (edge > 1 ? 2 : 1));
    int open_layer = -1;
    for (std::size_t v = 0; v < n_vertices; ++v)
      {
        const Surface::Vertex &vertex = surface.vertices()[v];
        const Point point = {surface.position(vertex), flux.at(v), vertex.pair};
        const auto  block_along = [&](const unsigned int d) {
          return static_cast<int>(vertex.point[d] + 0.5f) / edge;
        };
        if (const int layer = block_along(grid.dim - 1); layer != open_layer)
          {
            open_layer = layer;
            std::fill(latest.begin(), latest.end(), none);
          }
        std::uint32_t &head =
          latest[block_along(0) + (grid.dim == 2 ? 0 : width * block_along(1))];
        std::uint32_t p = edge > 1 ? head : none;
        while (p != none &&
               (result.points[p].pair != point.pair ||
                dot(result.points[p].values.normal, point.values.normal) < 0))
          p = earlier[p];

        if (p == none)
          {
            earlier.push_back(head);
            p = head = result.points.size();
            result.points.emplace_back(point).values.weight = 0;
            areas.push_back(point.values.weight);
          }
        else if (point.values.weight > 0)
          blend(point,
                point.values.weight / (areas[p] += point.values.weight),
                result.points[p]);
        if (v >= surface.first_owned_vertex())
          result.points[p].values.weight += point.values.weight;
        if (with_cells)
          point_of[v] = p;
      }

    for (Point &point : result.points)
      if (const double length =
            std::sqrt(dot(point.values.normal, point.values.normal));
          length > 0)
        for (double &component : point.values.normal)
          component /= length;
    if (with_cells)
      add_cells(surface, point_of, result);
    return result;
  }
} // namespace Interflux::internal::Scans
