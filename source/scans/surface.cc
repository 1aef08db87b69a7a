#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/selection.h>
#include <interflux/internal/scans/surface.h>
#include <mutex>

#include <algorithm>
#include <cassert>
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

    /// The step from the last voxel at a corner to the first of an edge.
    Index edge_offset(const Slab &slab, const unsigned int edge)
    {
      Index offset = 0;
      for (unsigned int d = 0; d < 3; ++d)
        offset -= start_of_edge(edge) >> d & 1 ? 0 : slab.stride[d];
      return offset;
    }

    INTERFLUX_VECTORIZED void mark_cuts(const Index          n,
                                        const MaterialIndex *m,
                                        const Index          step,
                                        const std::uint16_t  bit,
                                        std::uint16_t       *cuts)
    {
#pragma omp simd
      for (Index i = 0; i < n; ++i)
        cuts[i] |= m[i] != m[i + step] ? bit : 0;
    }

    INTERFLUX_VECTORIZED unsigned int
    count_changes(const Index n, const MaterialIndex *m, const Index step)
    {
      unsigned int count = 0;
#pragma omp simd reduction(+ : count)
      for (Index i = 0; i < n; ++i)
        count += m[i] != m[i + step];
      return count;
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

    /// The facets after the voxels of a row. A mirrored halo adds none.
    std::size_t facets_of_row(const Microstructure &microstructure,
                              const Row            &row)
    {
      const Slab &slab  = microstructure.slab;
      std::size_t count = 0;
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        count += count_changes(slab.grid.extent[0],
                               &microstructure.material(row.start),
                               slab.stride[d]);
      return count;
    }
  } // namespace

  Surface::Surface(const Microstructure            &microstructure,
                   const std::vector<MaterialPair> &oriented)
    : microstructure(microstructure)
    , slab(microstructure.slab)
  {
    assert(slab.size() <= UINT32_MAX);
    find_pairs(oriented);
    auto first_vertex = LargeArray<std::uint32_t>::unset(slab.size());
    LargeArray<std::uint16_t> cuts(slab.size());
    make_vertices(first_vertex, cuts);
    make_facets(first_vertex, cuts);
  }

  double Surface::count_facets(const Microstructure &microstructure)
  {
    return microstructure.slab.sum_rows<1>([&](const Row &row) {
      return std::array<double, 1>{1. * facets_of_row(microstructure, row)};
    })[0];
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
                 for (Index number = from; number < to; ++number)
                   for (unsigned int d = 0; d < slab.grid.dim; ++d)
                     for_changes(microstructure,
                                 slab.row(number),
                                 d,
                                 [&, step = slab.stride[d]](const Index i) {
                                   if (int &seen =
                                         own[microstructure.material(i) * n +
                                             microstructure.material(i + step)];
                                       seen == 0)
                                     seen = 1;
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

  /// A corner is known by the voxel after it, which may be in the halo.
  void Surface::make_vertices(LargeArray<std::uint32_t> &first_vertex,
                              LargeArray<std::uint16_t> &cuts)
  {
    const unsigned int last            = slab.split_axis;
    const Index        n               = slab.grid.extent[0] + 1;
    const Index        n_planes        = slab.end[last] - slab.begin[last] + 1;
    const auto         for_corner_rows = [&](const auto &work) {
      for_ranges(n_planes, 1, [&](const Index from, const Index to) {
        for (Index plane = from; plane < to; ++plane)
          for (Index y = 0; y <= (last == 2 ? slab.grid.extent[1] : 0); ++y)
            {
              std::array<Index, 3> corner = {0, y, 0};
              corner[last]                = slab.begin[last] + plane;
              work(plane, corner, slab.index(corner));
            }
      });
    };
    const std::vector<Sheets> &sheets = sheets_by_cuts();
    std::array<Index, 12>      offsets;
    for (unsigned int edge = 0; edge < 12; ++edge)
      offsets[edge] = edge_offset(slab, edge);

    const auto for_cut_corners = [&](const Index start, const auto &work) {
      const std::uint16_t *own = &cuts[start];
      for_selected(
        n,
        [=](const Index x) { return own[x] != 0; },
        [&](const Index x) { work(start + x); });
    };

    vertex_starts.assign(n_planes + 1, 0);
    for_corner_rows([&](const Index plane, const auto &, const Index start) {
      for (unsigned int edge = 0; edge < 4 * slab.grid.dim; ++edge)
        mark_cuts(n,
                  &microstructure.material(start + offsets[edge]),
                  slab.stride[edge / 4],
                  1 << edge,
                  &cuts[start]);
      std::uint32_t count = vertex_starts[plane + 1];
      for_cut_corners(start, [&](const Index i) {
        first_vertex[i] = count;
        count += sheets[cuts[i]].count;
      });
      vertex_starts[plane + 1] = count;
    });
    std::partial_sum(
      vertex_starts.begin(), vertex_starts.end(), vertex_starts.begin());

    all_vertices = LargeArray<Vertex>::unset(vertex_starts.back());
    for_corner_rows([&](const Index                 plane,
                        const std::array<Index, 3> &corner,
                        const Index                 start) {
      for_cut_corners(start, [&](const Index i) {
        const Sheets &here = sheets[cuts[i]];
        Float3 point = {float(i - start), float(corner[1]), float(corner[2])};
        if (microstructure.is_smooth())
#pragma GCC unroll 3
          for (unsigned int d = 0; d < 3; ++d)
            {
              float shift = 0;
              for (unsigned int rest = cuts[i] & 15 << 4 * d; rest != 0;
                   rest &= rest - 1)
                {
                  const Index from = i + offsets[__builtin_ctz(rest)];
                  shift +=
                    microstructure.share(from, from + slab.stride[d]) - 0.5f;
                }
              point[d] += here.middle[d] + here.edge_weight * shift;
            }
        first_vertex[i] += vertex_starts[plane];
        for (unsigned int s = 0; s < here.count; ++s)
          {
            const unsigned int edge           = here.first_edge[s];
            const Index        from           = i + offsets[edge];
            all_vertices[first_vertex[i] + s] = {
              point, pair_of(from, from + slab.stride[edge / 4])};
          }
      });
    });
  }

  void Surface::make_facets(const LargeArray<std::uint32_t> &first_vertex,
                            const LargeArray<std::uint16_t> &cuts)
  {
    std::vector<std::size_t> row_starts(slab.n_rows() + 1);
    slab.for_rows([&](const Row &row) {
      row_starts[row.number + 1] = facets_of_row(microstructure, row);
    });
    std::partial_sum(row_starts.begin(), row_starts.end(), row_starts.begin());
    const Index rows_per_layer = slab.grid.dim == 2 ? 1 : slab.grid.extent[1];
    for (Index number = 0; number <= slab.n_rows(); number += rows_per_layer)
      facet_starts.push_back(row_starts[number]);

    // For each axis, the face's edge as seen from its corners, anticlockwise.
    std::array<std::array<unsigned int, 4>, 3> edges = {
      {{3, 2, 0, 1}, {7, 6, 4, 5}, {11, 10, 8, 9}}};
    if (slab.grid.dim == 2)
      edges = {{{1, 0}, {4, 6}}};
    std::array<Index, 12> offsets;
    for (unsigned int edge = 0; edge < 12; ++edge)
      offsets[edge] = edge_offset(slab, edge);
    const std::vector<Sheets> &sheets = sheets_by_cuts();

    all_facets           = LargeArray<Facet>::unset(row_starts.back());
    const unsigned int n = vertices_per_facet();
    slab.for_rows([&](const Row &row) {
      Facet *facet = all_facets.begin() + row_starts[row.number];
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        for_changes(microstructure, row, d, [&](const Index i) {
          const Crossing      crossing = microstructure.crossing(i, d);
          const std::uint16_t pair     = pair_of(i, i + slab.stride[d]);
          const bool          is_reversed =
            touching[pair][0] != microstructure.material(i);
          const float sign = 1 - 2 * is_reversed;
          *facet           = {std::uint32_t(i),
                              std::uint8_t(d),
                              is_reversed,
                              pair,
                              float(crossing.normal[d]),
                              {sign * float(crossing.normal[0]),
                               sign * float(crossing.normal[1]),
                               sign * float(crossing.normal[2])},
                              {}};
          // A reversed facet goes round the other way.
          const unsigned int turn = is_reversed * (n - 1);
          for (unsigned int v = 0; v < n; ++v)
            {
              const unsigned int edge   = edges[d][v];
              const Index        corner = i - offsets[edge];
              facet->vertices[v ^ turn] =
                first_vertex[corner] + sheets[cuts[corner]].of_edge[edge];
            }
          ++facet;
        });
    });
  }

  std::vector<std::size_t> Surface::vertex_layers(const Index edge) const
  {
    std::vector<std::size_t> starts;
    for (Index plane = 0, n = vertex_starts.size() - 1; plane <= n; ++plane)
      if (plane == 0 || plane == n ||
          (slab.begin[slab.split_axis] + plane) % edge == 0)
        starts.push_back(vertex_starts[plane]);
    return starts;
  }

  Vector3 Surface::position(const Vertex &vertex) const
  {
    Vector3 point = {};
    for (unsigned int d = 0; d < slab.grid.dim; ++d)
      point[d] = slab.grid.origin[d] + vertex.point[d] * slab.grid.spacing[d];
    return point;
  }

  void Surface::add_shared(float *sums, const unsigned int n) const
  {
    // Two ranks list the vertices of the plane between them in the same order.
    const std::array<std::size_t, 2> planes = {0, vertex_starts.size() - 2};
    const std::array<int, 2>         ranks  = {
               slab.rank > 0 ? slab.rank - 1 : MPI_PROC_NULL,
      slab.rank + 1 < slab.n_ranks ? slab.rank + 1 : MPI_PROC_NULL};
    const auto size = [&](const unsigned int side) {
      return n *
             (vertex_starts[planes[side] + 1] - vertex_starts[planes[side]]);
    };
    std::array<std::vector<float>, 2> received = {std::vector<float>(size(0)),
                                                  std::vector<float>(size(1))};
    for (const unsigned int side : {0, 1})
      MPI_Sendrecv(sums + n * vertex_starts[planes[side]],
                   size(side),
                   MPI_FLOAT,
                   ranks[side],
                   side,
                   received[1 - side].data(),
                   size(1 - side),
                   MPI_FLOAT,
                   ranks[1 - side],
                   side,
                   slab.communicator,
                   MPI_STATUS_IGNORE);
    for (const unsigned int side : {0, 1})
      for (std::size_t i = 0; i < size(side); ++i)
        sums[n * vertex_starts[planes[side]] + i] += received[side][i];
  }
} // namespace Interflux::internal::Scans
