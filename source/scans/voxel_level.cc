#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/selection.h>
#include <interflux/internal/scans/stencil.h>
#include <interflux/internal/scans/voxel_level.h>

#include <algorithm>
#include <cassert>
#include <cstring>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// The aggregates correct half of a smooth error, and all of an island's.
    /// This factor leaves a third of either.
    constexpr float overcorrection = 4.f / 3;

    using Owners = VoxelLevel::Owners;

    /// Give each of @p n pairs the aggregate of one of its voxels, or else a @p
    /// spare one.
    INTERFLUX_VECTORIZED void choose_owners(const Index n,
                                            const Node *aggregates,
                                            const Node *spare,
                                            Node       *owners)
    {
#pragma omp simd
      for (Index k = 0; k < n; ++k)
        owners[k] =
          node_or(node_or(aggregates[2 * k], aggregates[2 * k + 1]), spare[k]);
    }

    /// Call `eight(i, owners)` for each eight of the @p n voxels from @p start
    /// whose four pairs have one owner each, and `single(i, owner)` for the
    /// others.
    template <typename Eight, typename Single>
    void for_pairs(const Owners &owners,
                   const Index   start,
                   const Index   n,
                   const Eight  &eight,
                   const Single &single)
    {
      assert(start % 2 == 0);
      const Node *entry = owners.of_pairs + start / 2;
      Index       i     = 0;
      for (; i + 8 <= n; i += 8, entry += 4)
        if (const std::array four = {entry[0], entry[1], entry[2], entry[3]};
            (four[0] | four[1] | four[2] | four[3]) < Owners::is_split)
          eight(i, four);
        else
          for (Index k = i; k < i + 8; ++k)
            single(k, owners.of(start + k));
      for (; i < n; ++i)
        single(i, owners.of(start + i));
    }

    [[gnu::flatten]] INTERFLUX_VECTORIZED void restrict_row(const Owners owners,
                                                            const Index  start,
                                                            const Index  n,
                                                            const float *rest,
                                                            double      *sums)
    {
      for_pairs(
        owners,
        start,
        n,
        [=](const Index i, const std::array<Node, 4> &four) {
          const Float4 pairs =
            Float4{rest[i], rest[i + 2], rest[i + 4], rest[i + 6]} +
            Float4{rest[i + 1], rest[i + 3], rest[i + 5], rest[i + 7]};
#pragma GCC unroll 4
          for (unsigned int k = 0; k < 4; ++k)
            sums[four[k]] += pairs[k];
        },
        [=](const Index i, const Node owner) { sums[owner] += rest[i]; });
    }

    [[gnu::flatten]] INTERFLUX_VECTORIZED void
    prolong_row(const Owners owners,
                const Index  start,
                const Index  n,
                const float *correction,
                float       *z)
    {
      for_pairs(
        owners,
        start,
        n,
        [=](const Index i, const std::array<Node, 4> &four) {
          const float a = correction[four[0]], b = correction[four[1]],
                      c = correction[four[2]], d = correction[four[3]];
          const Float4 changes[2] = {{a, a, b, b}, {c, c, d, d}};
#pragma GCC unroll 2
          for (Index k = 0; k < 2; ++k)
            {
              Float4 values;
              std::memcpy(&values, z + i + 4 * k, sizeof(values));
              values += overcorrection * changes[k];
              std::memcpy(z + i + 4 * k, &values, sizeof(values));
            }
        },
        [=](const Index i, const Node owner) {
          z[i] += overcorrection * correction[owner];
        });
    }
  } // namespace

  VoxelLevel::VoxelLevel(const Network &network)
    : network(network)
    , slab(network.slab)
    , tiles(slab)
    , shape(CellShape{slab.grid.dim, network.stretched_edges()}.coarser())
    , graph(aggregate_voxels())
  {}

  Graph VoxelLevel::aggregate_voxels()
  {
    of_pairs = LargeArray<Node>::unset(slab.size() / 2);
    LargeArray<Node> aggregates;
    Graph            result = coarsen(network, aggregates);
    assert(result.n_owned() < Owners::is_split);
    std::vector<std::vector<Index>> left(tiles.bands.size() - 1);
    for_ranges(
      left.size(), 1, [&](const std::size_t from, const std::size_t to) {
        for (std::size_t band = from; band < to; ++band)
          left[band] = pair_up(band, aggregates);
      });
    for (const std::vector<Index> &voxels : left)
      for (const Index i : voxels)
        {
          of_pairs[i / 2] = Owners::is_split + split.size();
          split.push_back({aggregates[i], aggregates[i + 1]});
        }
    return result;
  }

  /**
   * A void has no residual and no links, so it may share any aggregate of its
   * band. Pairs of voids take turns among a few, or each addition would wait
   * for the last. A band of nothing but voids keeps no_node.
   */
  std::vector<Index> VoxelLevel::pair_up(const std::size_t       band,
                                         const LargeArray<Node> &aggregates)
  {
    constexpr std::size_t     n_spare = 8;
    const Index               n       = slab.grid.extent[0];
    const std::vector<Index> &bands   = tiles.bands;
    std::vector<Node>         spare;
    for (Index number = bands[band];
         number < bands[band + 1] && spare.size() < n_spare;
         ++number)
      for (const Node *a = &aggregates[slab.row(number).start], *end = a + n;
           a != end;
           ++a)
        if (*a != no_node && (spare.empty() || *a > spare.back()))
          spare.push_back(*a);
    spare.resize(n_spare, spare.empty() ? no_node : spare[0]);
    for (Index k = n_spare; k < n / 2; ++k)
      spare.push_back(spare[k - n_spare]);

    std::vector<Index> left;
    for (Index number = bands[band]; number < bands[band + 1]; ++number)
      {
        const Index       start  = slab.row(number).start;
        const Node *const own    = &aggregates[start];
        Node *const       owners = &of_pairs[start / 2];
        choose_owners(n / 2, own, spare.data(), owners);
        if (n % 2 == 1)
          owners[n / 2] = node_or(own[n - 1], spare[0]);
        for_selected(
          n / 2,
          [=](const Index k) {
            return (own[2 * k + 1] != owners[k]) & (own[2 * k + 1] != no_node);
          },
          [&](const Index k) { left.push_back(start + 2 * k); });
      }
    return left;
  }

  void VoxelLevel::cycle(CoarseLevel             &coarse,
                         const RowWork           &fill,
                         const LargeArray<float> &r,
                         LargeArray<float>       &z,
                         const RowWork           &use) const
  {
    const Index   n    = slab.grid.extent[0];
    double *const sums = coarse.clear_load();
    // The rows of a band add to the same aggregates.
    tiles.sweep(
      true,
      Tiles::Task::band,
      z,
      [&](const Row &row) {
        fill(row);
        Stencil(network, row).relax(true, &r[row.start], &z[row.start]);
      },
      [&](const Row &row) {
        if (!has_owners(row))
          return;
        thread_local std::vector<float> rest;
        rest.resize(n);
        Stencil(network, row)
          .residual(&r[row.start], &z[row.start], rest.data());
        restrict_row(owners(), row.start, n, rest.data(), sums);
      });

    const float *const correction = coarse.solve();
    slab.for_rows([&](const Row &row) {
      if (has_owners(row))
        prolong_row(owners(), row.start, n, correction, &z[row.start]);
    });
    slab.update_halo(z, Slab::Beyond::untouched, 1);

    tiles.sweep(
      false,
      Tiles::Task::tile,
      z,
      [&](const Row &row) {
        Stencil(network, row).relax(false, &r[row.start], &z[row.start]);
      },
      use);
  }
} // namespace Interflux::internal::Scans
