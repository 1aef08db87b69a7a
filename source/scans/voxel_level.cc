#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/stencil.h>
#include <interflux/internal/scans/voxel_level.h>

#include <algorithm>
#include <cstring>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Of each layer. Three such strips of a large image fit in a core's cache.
    constexpr Index rows_per_tile = 32;

    /// The aggregates correct half of a smooth error, and all of an island's.
    /// This factor leaves a third of either.
    constexpr float overcorrection = 4.f / 3;

    /// Give a void the aggregate of its mate, or else the @p spare one of its
    /// pair.
    INTERFLUX_VECTORIZED void
    fill_voids(const Index n, const Node *spare, Node *row)
    {
#pragma omp simd
      for (Index k = 0; k < n / 2; ++k)
        {
          const Node second = row[2 * k + 1],
                     first  = node_or(node_or(row[2 * k], second), spare[k]);
          row[2 * k]        = first;
          row[2 * k + 1]    = node_or(second, first);
        }
      row[n - 1] = node_or(row[n - 1], spare[0]);
    }

    /**
     * Call `eight(i, owners)` for each eight voxels from i whose four pairs
     * have one @p owner each, and `single(i)` for the other voxels.
     */
    template <typename Eight, typename Single>
    void for_pairs(const Index   n,
                   const Node   *owner,
                   const Eight  &eight,
                   const Single &single)
    {
      Index i = 0;
      for (; i + 8 <= n; i += 8)
        if (const std::array owners = {owner[i],
                                       owner[i + 2],
                                       owner[i + 4],
                                       owner[i + 6]};
            ((owners[0] ^ owner[i + 1]) | (owners[1] ^ owner[i + 3]) |
             (owners[2] ^ owner[i + 5]) | (owners[3] ^ owner[i + 7])) == 0)
          eight(i, owners);
        else
#pragma GCC unroll 8
          for (Index k = 0; k < 8; ++k)
            single(i + k);
      for (; i < n; ++i)
        single(i);
    }

    [[gnu::flatten]] INTERFLUX_VECTORIZED void restrict_row(const Index  n,
                                                            const Node  *owner,
                                                            const float *rest,
                                                            float       *sums)
    {
      for_pairs(
        n,
        owner,
        [=](const Index i, const std::array<Node, 4> &owners) {
          const Float4 pairs =
            Float4{rest[i], rest[i + 2], rest[i + 4], rest[i + 6]} +
            Float4{rest[i + 1], rest[i + 3], rest[i + 5], rest[i + 7]};
#pragma GCC unroll 4
          for (unsigned int k = 0; k < 4; ++k)
            sums[owners[k]] += pairs[k];
        },
        [=](const Index i) { sums[owner[i]] += rest[i]; });
    }

    [[gnu::flatten]] INTERFLUX_VECTORIZED void prolong_row(
      const Index n, const Node *owner, const float *correction, float *z)
    {
      for_pairs(
        n,
        owner,
        [=](const Index i, const std::array<Node, 4> &owners) {
          const float a = correction[owners[0]], b = correction[owners[1]],
                      c = correction[owners[2]], d = correction[owners[3]];
          const Float4 changes[2] = {{a, a, b, b}, {c, c, d, d}};
#pragma GCC unroll 2
          for (unsigned int k = 0; k < 2; ++k)
            {
              Float4 values;
              std::memcpy(&values, z + i + 4 * k, sizeof(values));
              values += overcorrection * changes[k];
              std::memcpy(z + i + 4 * k, &values, sizeof(values));
            }
        },
        [=](const Index i) { z[i] += overcorrection * correction[owner[i]]; });
    }
  } // namespace

  VoxelLevel::VoxelLevel(const Network &network)
    : network(network)
    , slab(network.slab)
    , bands(bands_of(slab))
    , shape(CellShape{slab.grid.dim, slab.grid.spacing}.coarser())
    , graph(coarsen(network, aggregates))
  {
    give_voids_aggregates();
  }

  /**
   * A void has no residual and no links, so it may share any aggregate of its
   * band. It takes that of the other voxel in its pair along x, so that the
   * transfers nearly always move a pair at once. Pairs of voids take turns
   * among a few, or each addition would wait for the last. A band of nothing
   * but voids keeps no_node.
   */
  void VoxelLevel::give_voids_aggregates()
  {
    const Index n = slab.grid.extent[0];
    for_ranges(
      bands.size() - 1, 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t band = from; band < to; ++band)
          {
            std::vector<Node> spare;
            for (Index number = bands[band];
                 number < bands[band + 1] && spare.size() < 4;
                 ++number)
              for (const Node *a   = &aggregates[slab.row(number).start],
                              *end = a + n;
                   a != end;
                   ++a)
                if (*a != no_node && (spare.empty() || *a > spare.back()))
                  spare.push_back(*a);
            spare.resize(4, spare.empty() ? no_node : spare[0]);

            for (Index k = 4; k < n / 2; ++k)
              spare.push_back(spare[k - 4]);

            for (Index number = bands[band]; number < bands[band + 1]; ++number)
              fill_voids(n, spare.data(), &aggregates[slab.row(number).start]);
          }
      });
  }

  template <typename Work>
  void VoxelLevel::for_conducting_rows(const Work &work) const
  {
    for_ranges(
      bands.size() - 1, 1, [&](const std::size_t from, const std::size_t to) {
        for (Index number = bands[from]; number < bands[to]; ++number)
          if (const Row row = slab.row(number);
              aggregates[row.start] != no_node)
            work(row);
      });
  }

  template <typename Work>
  void VoxelLevel::sweep(const bool         is_forward,
                         LargeArray<float> &z,
                         const Work        &work) const
  {
    const Index height    = slab.grid.dim == 3 ? slab.grid.extent[1] : 1,
                n_strips  = (height + rows_per_tile - 1) / rows_per_tile;
    const auto sweep_tile = [&](const Index band, const Index strip) {
      const Index n_layers = (bands[band + 1] - bands[band]) / height,
                  n_rows =
                    std::min(rows_per_tile, height - strip * rows_per_tile);
      for (Index k = 0; k < n_layers; ++k)
        {
          // In a layer each row of one parity comes before its neighbours.
          // Unlike a reversed order, this ascends in memory both ways.
          const Index first = bands[band] + strip * rows_per_tile +
                              (is_forward ? k : n_layers - 1 - k) * height;
          for (Index lead = is_forward ? 0 : 1; lead <= n_rows; lead += 2)
            for (const Index y : {lead, lead - 1})
              if (y >= 0 && y < n_rows)
                work(slab.row(first + y));
        }
    };
    for (const Index colour : {!is_forward, is_forward})
      {
        for_ranges((bands.size() - 1) * n_strips,
                   2,
                   [&](const Index from, const Index to) {
                     for (Index tile = from; tile < to; ++tile)
                       if ((tile / n_strips + tile % n_strips) % 2 == colour)
                         sweep_tile(tile / n_strips, tile % n_strips);
                   });
        slab.update_halo(z, Slab::Beyond::untouched, 1);
      }
  }

  void VoxelLevel::cycle(CoarseLevel                            &coarse,
                         const std::function<void(const Row &)> &fill,
                         const LargeArray<float>                &r,
                         LargeArray<float>                      &z) const
  {
    sweep(true, z, [&](const Row &row) {
      fill(row);
      Stencil(network, row).relax(true, &r[row.start], &z[row.start]);
    });

    const Index  n    = slab.grid.extent[0];
    float *const sums = coarse.load();
    std::fill_n(sums, coarse.n_owned(), 0.f);
    for_conducting_rows([&](const Row &row) {
      thread_local std::vector<float> scratch;
      scratch.resize(n);
      Stencil(network, row)
        .residual(&r[row.start], &z[row.start], scratch.data());
      restrict_row(n, &aggregates[row.start], scratch.data(), sums);
    });

    const float *const correction = coarse.solve();
    for_conducting_rows([&](const Row &row) {
      prolong_row(n, &aggregates[row.start], correction, &z[row.start]);
    });
    slab.update_halo(z, Slab::Beyond::untouched, 1);

    sweep(false, z, [&](const Row &row) {
      Stencil(network, row).relax(false, &r[row.start], &z[row.start]);
    });
  }
} // namespace Interflux::internal::Scans
