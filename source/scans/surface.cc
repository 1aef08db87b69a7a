#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/selection.h>
#include <interflux/internal/scans/surface.h>

#include <algorithm>
#include <cassert>
#include <mutex>
#include <numeric>

namespace Interflux::internal::Scans
{
  namespace
  {
    // Eight voxels meet at a corner, numbered by a bit for each axis. Twelve
    // edges join their centres: 4 d + a + 2 b runs along the axis d, on the
    // sides a and b of the next two axes. In 2D the two layers are the same.

    constexpr unsigned int start_of_edge(const unsigned int edge)
    {
      const unsigned int d = edge / 4;
      return (edge & 1) << (d + 1) % 3 | (edge >> 1 & 1) << (d + 2) % 3;
    }

    /// The sheets at a corner. Each parts two groups of connected voxels.
    struct Sheets
    {
      std::uint8_t                 count      = 0;
      std::array<std::uint8_t, 12> of_edge    = {};
      std::array<std::uint8_t, 12> first_edge = {}; ///< Of each sheet.
      float  edge_weight = 0;  ///< One over the number of edges that are cut.
      Float3 middle      = {}; ///< The mean of their middles, from the corner.
    };

    /// @p cuts has a bit for each edge that joins two materials.
    Sheets find_sheets(const unsigned int cuts)
    {
      std::array<unsigned int, 8> group;
      std::iota(group.begin(), group.end(), 0);
      const auto ends = [&](const unsigned int edge) {
        const unsigned int a = group[start_of_edge(edge)],
                           b = group[start_of_edge(edge) | 1 << edge / 4];
        return std::pair(std::min(a, b), std::max(a, b));
      };
      for (unsigned int edge = 0; edge < 12; ++edge)
        if (!(cuts >> edge & 1))
          std::replace(
            group.begin(), group.end(), +ends(edge).second, +ends(edge).first);

      Sheets sheets;
      for (unsigned int edge = 0; edge < 12; ++edge)
        if (cuts >> edge & 1)
          {
            unsigned int like = 0;
            while (!(cuts >> like & 1) || ends(like) != ends(edge))
              ++like;
            if (like == edge)
              sheets.first_edge[sheets.count] = edge;
            sheets.of_edge[edge] =
              like == edge ? sheets.count++ : sheets.of_edge[like];
            sheets.edge_weight = 1.f / __builtin_popcount(cuts);
            sheets.middle[(edge / 4 + 1) % 3] +=
              sheets.edge_weight * ((edge & 1) - 0.5f);
            sheets.middle[(edge / 4 + 2) % 3] +=
              sheets.edge_weight * ((edge >> 1 & 1) - 0.5f);
          }
      return sheets;
    }

    const std::vector<Sheets> &sheets_by_cuts()
    {
      static const std::vector<Sheets> table = [] {
        std::vector<Sheets> all;
        for (unsigned int cuts = 0; cuts < 1 << 12; ++cuts)
          all.push_back(find_sheets(cuts));
        return all;
      }();
      return table;
    }

    /// The steps from the last voxel at a corner to the first of each edge.
    std::array<Index, 12> edge_offsets(const Slab &slab)
    {
      std::array<Index, 12> offsets = {};
      for (unsigned int edge = 0; edge < 12; ++edge)
        for (unsigned int d = 0; d < 3; ++d)
          offsets[edge] -= start_of_edge(edge) >> d & 1 ? 0 : slab.stride[d];
      return offsets;
    }
    /// A corner is known by the voxel after it, which may be in the halo.
    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    mark_cuts(const Index                n,
              const MaterialIndex       *after,
              const std::array<Index, 3> stride,
              const std::uint16_t        wanted,
              std::uint16_t             *cuts)
    {
      const MaterialIndex *first = after - stride[0] - stride[1] - stride[2];
      const Index          y = stride[1], z = stride[2];
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        {
          const auto voxel = [&](const unsigned int bits) {
            return first[i + (bits & 1) + (bits >> 1 & 1) * y +
                         (bits >> 2) * z];
          };
          const auto cut = [&](const unsigned int edge) -> std::uint8_t {
            const unsigned int start = start_of_edge(edge);
            return -(voxel(start) != voxel(start | 1 << edge / 4)) &
                   1 << edge % 8;
          };
          const std::uint8_t low = cut(0) | cut(1) | cut(2) | cut(3) | cut(4) |
                                   cut(5) | cut(6) | cut(7),
                             high = cut(8) | cut(9) | cut(10) | cut(11);
          cuts[i]                 = (low | high << 8) & wanted;
        }
    }

    /// Call `work(voxel)` for the voxels of a row that differ from the next
    /// along an axis.
    template <typename Work>
    void for_changes(const Microstructure &microstructure,
                     const Row            &row,
                     const unsigned int    axis,
                     const Work           &work)
    {
      const MaterialIndex *m    = &microstructure.material(row.start),
                          *next = m + microstructure.slab.stride[axis];
      for_selected(
        microstructure.slab.grid.extent[0],
        [=](const Index x) { return m[x] != next[x]; },
        [&](const Index x) { work(row.start + x); });
    }

  } // namespace

  Surface::Surface(const Microstructure            &microstructure,
                   const std::vector<MaterialPair> &oriented)
    : microstructure(microstructure)
    , slab(microstructure.slab)
  {
    assert(slab.size() <= UINT32_MAX);
    find_pairs(oriented);
  }

  void Surface::find_pairs(const std::vector<MaterialPair> &oriented)
  {
    const unsigned int n = microstructure.voxel_counts().size();
    std::vector<int>   touches(n * n);
    std::mutex         mutex;
    for_ranges(slab.n_rows(),
               1 + slab.n_rows() / 64,
               [&](const Index from, const Index to) {
                 std::vector<int> own(n * n);
                 // Mostly all materials touch, which the first rows show.
                 unsigned int n_unseen = n * (n - 1);
                 for (Index number = from; number < to && n_unseen > 0;
                      ++number)
                   for (unsigned int d = 0; d < slab.grid.dim; ++d)
                     for_changes(microstructure,
                                 slab.row(number),
                                 d,
                                 [&, step = slab.stride[d]](const Index i) {
                                   if (int &seen =
                                         own[microstructure.material(i) * n +
                                             microstructure.material(i + step)];
                                       seen == 0)
                                     {
                                       seen = 1;
                                       --n_unseen;
                                     }
                                 });
                 const std::lock_guard<std::mutex> lock(mutex);
                 for (std::size_t k = 0; k < own.size(); ++k)
                   touches[k] |= own[k];
               });
    MPI_Allreduce(
      MPI_IN_PLACE, touches.data(), n * n, MPI_INT, MPI_MAX, slab.communicator);

    pair_indices.resize(n * n);
    for (unsigned int a = 0; a < n; ++a)
      for (unsigned int b = 0; b < a; ++b)
        if (touches[a * n + b] || touches[b * n + a])
          {
            pair_indices[a * n + b] = pair_indices[b * n + a] = touching.size();
            MaterialPair pair = {MaterialIndex(b), MaterialIndex(a)};
            if (std::find(oriented.begin(), oriented.end(), pair) ==
                oriented.end())
              std::swap(pair[0], pair[1]);
            touching.push_back(pair);
          }
  }

  [[gnu::flatten]] void Surface::make_plane(const Index k, Plane &plane) const
  {
    const unsigned int last             = slab.split_axis;
    const Index        n                = slab.grid.extent[0] + 1,
                plane_start             = (k + Slab::halo) * slab.stride[last];
    const Sheets *const         sheets  = sheets_by_cuts().data();
    const std::array<Index, 12> offsets = edge_offsets(slab);
    const bool                  is_smooth = microstructure.is_smooth();
    plane.vertices.clear();
    plane.cuts.resize(slab.stride[last]);
    plane.first_vertex.resize(slab.stride[last]);

    for (Index y = 0; y <= (last == 2 ? slab.grid.extent[1] : 0); ++y)
      {
        std::array<Index, 3> corner = {0, y, 0};
        corner[last]                = slab.begin[last] + k;
        const Index          start  = slab.index(corner);
        const Float3         origin = {0, float(corner[1]), float(corner[2])};
        std::uint16_t *const cuts   = &plane.cuts[start - plane_start];
        std::uint32_t *const first_vertex =
          &plane.first_vertex[start - plane_start];
        mark_cuts(n,
                  &microstructure.material(start),
                  slab.stride,
                  (1 << 4 * slab.grid.dim) - 1,
                  cuts);
        for_selected(
          n,
          [=](const Index x) { return cuts[x] != 0; },
          [&](const Index x) {
            const Sheets &here  = sheets[cuts[x]];
            Float3        point = {float(x), origin[1], origin[2]};
            if (is_smooth)
#pragma GCC unroll 3
              for (unsigned int d = 0; d < 3; ++d)
                {
                  float shift = 0;
                  for (unsigned int rest = cuts[x] & 15 << 4 * d; rest != 0;
                       rest &= rest - 1)
                    {
                      const Index from =
                        start + x + offsets[__builtin_ctz(rest)];
                      shift +=
                        microstructure.share(from, from + slab.stride[d]) -
                        0.5f;
                    }
                  point[d] += here.middle[d] + here.edge_weight * shift;
                }
            first_vertex[x] = plane.vertices.size();
            for (unsigned int s = 0; s < here.count; ++s)
              {
                const unsigned int edge   = here.first_edge[s];
                const Index        from   = start + x + offsets[edge];
                Vertex            &vertex = plane.vertices.emplace_back();
                vertex.point              = {point[0], point[1], point[2]};
                vertex.pair = pair_of(from, from + slab.stride[edge / 4]);
              }
          });
      }
  }

  [[gnu::flatten]] void
  Surface::make_layer(const Index                         k,
                      const std::array<const Plane *, 2> &planes,
                      std::vector<Facet>                 &facets) const
  {
    // For each axis, the face's edge as seen from its corners, anticlockwise.
    std::array<std::array<unsigned int, 4>, 3> edges = {
      {{3, 2, 0, 1}, {7, 6, 4, 5}, {11, 10, 8, 9}}};
    if (slab.grid.dim == 2)
      edges = {{{1, 0}, {4, 6}}};
    const std::array<Index, 12> offsets = edge_offsets(slab);
    const Sheets *const         sheets  = sheets_by_cuts().data();
    const unsigned int n = vertices_per_facet(), last = slab.split_axis;
    const Index        rows_per_layer = slab.n_rows() / slab.n_layers();

    facets.clear();
    for (Index number = k * rows_per_layer; number < (k + 1) * rows_per_layer;
         ++number)
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        {
          const Row   row  = slab.row(number);
          const Index step = slab.stride[d];
          const float face = slab.grid.spacing[0] / slab.grid.spacing[d];
          // The corners of the faces along this row.
          struct
          {
            const std::uint16_t *cuts;
            const std::uint32_t *first_vertex;
            unsigned int         edge, plane;
          } corners[4];
          for (unsigned int v = 0; v < n; ++v)
            {
              const unsigned int edge  = edges[d][v],
                                 plane = ~start_of_edge(edge) >> last & 1;
              const Index start        = row.start - offsets[edge] -
                                  (k + plane + Slab::halo) * slab.stride[last];
              corners[v] = {&planes[plane]->cuts[start],
                            &planes[plane]->first_vertex[start],
                            edge,
                            plane};
            }

          for_changes(microstructure, row, d, [&](const Index i) {
            const std::uint16_t pair = pair_of(i, i + step);
            const bool          is_reversed =
              touching[pair][0] != microstructure.material(i);
            const Crossing crossing = microstructure.crossing(i, d);
            const auto     sign     = static_cast<float>(1 - 2 * is_reversed);
            Facet         &facet    = facets.emplace_back();

            facet.voxel       = i;
            facet.axis        = d;
            facet.is_reversed = is_reversed;
            facet.pair        = pair;
            facet.area        = face * crossing.normal[d];
            facet.share       = 0.5f + sign * (crossing.share - 0.5f);
            facet.normal      = sign * crossing.normal;
            // A reversed facet goes round the other way.
            const unsigned int turn = is_reversed * (n - 1);
            const Index        x    = i - row.start;
#pragma GCC unroll 4
            for (unsigned int v = 0; v < 4; ++v)
              if (v < n)
                {
                  const auto &corner = corners[v];
                  facet.vertices[v ^ turn] =
                    2 * (corner.first_vertex[x] +
                         sheets[corner.cuts[x]].of_edge[corner.edge]) +
                    corner.plane;
                }
          });
        }
  }
} // namespace Interflux::internal::Scans
