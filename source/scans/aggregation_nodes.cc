#include <interflux/internal/base/vectorized.h>
#include <interflux/internal/scans/aggregation_nodes.h>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Raise @p strongest to the links on either side along one axis.
    INTERFLUX_VECTORIZED void raise_to_links(const Index  n,
                                             const float *g,
                                             const Index  step,
                                             float       *strongest)
    {
#pragma omp simd
      for (Index x = 0; x < n; ++x)
        {
          const float own = strongest[x], before = g[x - step], after = g[x];
          strongest[x] = std::max(own, std::max(before, after));
        }
    }

    /// Set a @p bit of the ties where the link to the voxel before is strong,
    /// and x has the bits of @p odd.
    INTERFLUX_VECTORIZED void mark_strong(const int          n,
                                          const float       *g,
                                          const Index        step,
                                          const float       *strongest,
                                          const int          odd,
                                          const std::uint8_t bit,
                                          std::uint8_t      *ties,
                                          std::uint8_t      *has_partner)
    {
      const float *link = g - step, *earlier = strongest - step;
#pragma omp simd
      for (int x = 0; x < n; ++x)
        {
          const float own = strongest[x], other = earlier[x];
          ties[x] |= ((link[x] > strong_share * std::max(own, other)) &
                      ((x & odd) == odd)) ?
                       bit :
                       0;
        }
      for (std::uint8_t *end : {has_partner, has_partner - step})
#pragma omp simd
        for (int x = 0; x < n; ++x)
          end[x] |= ties[x] & bit;
    }
  } // namespace

  void VoxelNodes::join_strong(const Index   first,
                               const Index   last,
                               const Joined &joined,
                               BandSets     &sets) const
  {
    // A voxel has a bit for each axis along which a strong link ties it to the
    // one before it in its cell.
    std::vector<std::uint8_t> all_ties(sets.size);
    const Index               n = slab.grid.extent[0], y_step = slab.stride[1];
    for (Index number = first; number < last; ++number)
      {
        const Row           row   = slab.row(number);
        const Index         start = row.start - sets.start;
        std::uint8_t *const ties  = &all_ties[start];
        for (unsigned int d = 0; d < slab.grid.dim; ++d)
          raise_to_links(n,
                         &network.links(d)[row.start],
                         slab.stride[d],
                         &sets.strongest[start]);

        for (unsigned int d = 0; d < slab.grid.dim; ++d)
          if (joined[d] && (d == 0 || (d == 1 ? row.y : row.z) % 2 == 1))
            {
              const Index        step = slab.stride[d];
              const std::uint8_t bit  = 1 << d;
              mark_strong(n,
                          &network.links(d)[row.start],
                          step,
                          &sets.strongest[start],
                          d == 0,
                          bit,
                          ties,
                          &sets.has_partner[start]);
              if (d == 0)
                {
                  Node *const parents = &sets.parents[start];
#pragma omp simd
                  for (Index x = 0; x < n; ++x)
                    parents[x] -= ties[x];
                  continue;
                }
              // The fourth side of a square of ties joins nothing new.
              const std::uint8_t by_y = d == 2 ? 2 : 0;
              for_selected(
                n,
                [=](const Index x) {
                  const std::uint8_t beside =
                    ((ties[x - 1] & bit) != 0 ? 1 : 0) |
                    ((ties[x - y_step] & bit) != 0 ? by_y : 0);
                  return ((ties[x] & bit) != 0) &
                         ((ties[x] & ties[x - step] & beside) == 0);
                },
                [&](const Index x) { sets.join(start + x, start + x - step); });
            }
      }
  }

  void GraphNodes::join_strong(const Index   first,
                               const Index   last,
                               const Joined &joined,
                               BandSets     &sets) const
  {
    for (Index i = first; i < last; ++i)
      if (takes_part[i])
        {
          const float own           = graph.strongest_link(i);
          sets.strongest[i - first] = own;

          const Cell &cell = graph.cell(i);
          graph.for_links(
            i,
            [&](const Link &link) {
              // Only earlier nodes of the band count.
              const Index j =
                first + std::min<Node>(link.node - first, i - first);
              const Cell &other = graph.cell(j);
              const Node  apart = (cell[0] ^ other[0]) >> joined[0] |
                                 (cell[1] ^ other[1]) >> joined[1] |
                                 (cell[2] ^ other[2]) >> joined[2];
              const float theirs = sets.strongest[j - first];
              return (j != i) & (apart == 0) & (theirs > 0) &
                     (link.conductance > strong_share * std::max(own, theirs));
            },
            [&](const Link &link, unsigned int) {
              sets.join(i - first, link.node - first);
              sets.has_partner[i - first] =
                sets.has_partner[link.node - first] = true;
            });
        }
  }
} // namespace Interflux::internal::Scans
