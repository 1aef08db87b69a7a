#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/stencil.h>
#include <interflux/internal/scans/voxel_level.h>

#include <algorithm>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Of each layer. Three such strips of a large image fit in a core's cache.
    constexpr Index rows_per_tile = 32;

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

    /// Call `both(i)` for each pair of voxels i, i + 1 that has one @p owner,
    /// and
    /// `single(i)` for the other voxels.
    template <typename Both, typename Single>
    void for_pairs(const Index   n,
                   const Node   *owner,
                   const Both   &both,
                   const Single &single)
    {
      for (Index i = 0; i + 1 < n; i += 2)
        if (owner[i] == owner[i + 1])
          both(i);
        else
          {
            single(i);
            single(i + 1);
          }
      if (n % 2 == 1)
        single(n - 1);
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
      const Index first = bands[band] + strip * rows_per_tile,
                  n_rows =
                    std::min(rows_per_tile, height - strip * rows_per_tile),
                  count = (bands[band + 1] - bands[band]) / height * n_rows;
      for (Index k = 0; k < count; ++k)
        {
          const Index place = is_forward ? k : count - 1 - k;
          work(slab.row(first + place / n_rows * height + place % n_rows));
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
      float *const      rest  = scratch.data();
      const Node *const owner = &aggregates[row.start];
      Stencil(network, row).residual(&r[row.start], &z[row.start], rest);
      for_pairs(
        n,
        owner,
        [=](const Index i) { sums[owner[i]] += rest[i] + rest[i + 1]; },
        [=](const Index i) { sums[owner[i]] += rest[i]; });
    });

    const float *const correction = coarse.solve();
    for_conducting_rows([&](const Row &row) {
      const Node *const owner  = &aggregates[row.start];
      float *const      values = &z[row.start];
      for_pairs(
        n,
        owner,
        [=](const Index i) {
          const float change = correction[owner[i]];
          values[i] += change;
          values[i + 1] += change;
        },
        [=](const Index i) { values[i] += correction[owner[i]]; });
    });
    slab.update_halo(z, Slab::Beyond::untouched, 1);

    sweep(false, z, [&](const Row &row) {
      Stencil(network, row).relax(false, &r[row.start], &z[row.start]);
    });
  }
} // namespace Interflux::internal::Scans
