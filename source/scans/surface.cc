#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/surface.h>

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
      std::uint8_t                 count   = 0;
      std::array<std::uint8_t, 12> of_edge = {};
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
            sheets.of_edge[edge] =
              like == edge ? sheets.count++ : sheets.of_edge[like];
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
    VoxelField<std::uint32_t> first_vertex(slab.size());
    VoxelField<std::uint16_t> cuts(slab.size());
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
    for (Index number = 0; number < slab.n_rows(); ++number)
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        {
          const MaterialIndex *m =
            &microstructure.material(slab.row(number).start);
          for (Index x = 0, step = slab.stride[d], end = slab.grid.extent[0];
               x < end;
               ++x)
            touches[m[x] * n + m[x + step]] = 1;
        }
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
  void Surface::make_vertices(VoxelField<std::uint32_t> &first_vertex,
                              VoxelField<std::uint16_t> &cuts)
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

    vertex_starts.assign(n_planes + 1, 0);
    for_corner_rows([&](const Index plane, const auto &, const Index start) {
      for (unsigned int edge = 0; edge < 4 * slab.grid.dim; ++edge)
        mark_cuts(n,
                  &microstructure.material(start + offsets[edge]),
                  slab.stride[edge / 4],
                  1 << edge,
                  &cuts[start]);
      std::uint32_t count = vertex_starts[plane + 1];
      for (Index i = start; i < start + n; ++i)
        {
          first_vertex[i] = count;
          count += sheets[cuts[i]].count;
        }
      vertex_starts[plane + 1] = count;
    });
    std::partial_sum(
      vertex_starts.begin(), vertex_starts.end(), vertex_starts.begin());

    all_vertices.resize(vertex_starts.back());
    for_corner_rows(
      [&](const Index plane, std::array<Index, 3> corner, const Index start) {
        for (Index i = start; i < start + n; ++i, ++corner[0])
          if (cuts[i] != 0)
            {
              Vertex *const at_corner =
                &all_vertices[first_vertex[i] += vertex_starts[plane]];
              Float3 shift = {};
              float  count = 0;
              for (unsigned int rest = cuts[i]; rest != 0;
                   rest &= rest - 1, ++count)
                {
                  const unsigned int edge = __builtin_ctz(rest), d = edge / 4;
                  const Index        from = i + offsets[edge],
                              to          = from + slab.stride[d];
                  at_corner[sheets[cuts[i]].of_edge[edge]].pair =
                    pair_of(from, to);
                  shift[d] += microstructure.share(from, to) - 0.5f;
                  shift[(d + 1) % 3] += (edge & 1) - 0.5f;
                  shift[(d + 2) % 3] += (edge >> 1 & 1) - 0.5f;
                }
              Float3 point;
              for (unsigned int d = 0; d < 3; ++d)
                point[d] = corner[d] +
                           (microstructure.is_smooth() ? shift[d] / count : 0);
              for (unsigned int s = 0; s < sheets[cuts[i]].count; ++s)
                at_corner[s].point = point;
            }
      });
  }

  void Surface::make_facets(const VoxelField<std::uint32_t> &first_vertex,
                            const VoxelField<std::uint16_t> &cuts)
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

    all_facets.resize(row_starts.back());
    slab.for_rows([&](const Row &row) {
      Facet *facet = all_facets.data() + row_starts[row.number];
      for (unsigned int d = 0; d < slab.grid.dim; ++d)
        for (Index i    = row.start,
                   end  = i + slab.grid.extent[0],
                   step = slab.stride[d];
             i < end;
             ++i)
          if (microstructure.material(i) != microstructure.material(i + step))
            {
              const Crossing crossing = microstructure.crossing(i, d);
              facet->voxel            = i;
              facet->axis             = d;
              facet->pair             = pair_of(i, i + step);
              facet->is_reversed =
                touching[facet->pair][0] != microstructure.material(i);
              facet->area = crossing.normal[d];
              for (unsigned int e = 0; e < 3; ++e)
                facet->normal[e] =
                  facet->is_reversed ? -crossing.normal[e] : crossing.normal[e];
              for (unsigned int v = 0, n = vertices_per_facet(); v < n; ++v)
                {
                  const unsigned int edge =
                    edges[d][facet->is_reversed ? n - 1 - v : v];
                  const Index corner = i - offsets[edge];
                  facet->vertices[v] =
                    first_vertex[corner] + sheets[cuts[corner]].of_edge[edge];
                }
              ++facet;
            }
    });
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
