#ifndef interflux_internal_scans_surface_h
#define interflux_internal_scans_surface_h

#include <interflux/internal/scans/microstructure.h>

namespace Interflux::internal::Scans
{
  using Float3 = std::array<float, 3>;

  /// Two materials that touch. The normal points from the first to the second.
  using MaterialPair = std::array<MaterialIndex, 2>;

  /**
   * This rank's share of the interface, as a surface net. Each face between two
   * materials has a facet, a quadrilateral or in 2D a line. Its vertices are
   * the face's corners, each moved to the mean of the crossings round it.
   * Sheets that meet at a corner, as at a junction, have a vertex each.
   *
   * A facet stands for the area A |n·e|, where its face has the area A and the
   * normal e. The faces along e cover the interface's projection, which is
   * smaller than the interface by |n·e|, so the sum over the three directions
   * is Σ (n·e)² = 1 times the true area, where the staircase has up to √3
   * times.
   */
  class Surface
  {
  public:
    struct Facet
    {
      std::uint32_t voxel; ///< The one before the face, in a field.
      std::uint8_t  axis;  ///< The face's normal.
      /// Whether that voxel is of the pair's second material.
      bool                         is_reversed;
      std::uint16_t                pair;
      float                        area;   ///< As a share of the face's.
      Float3                       normal; ///< From the pair's first material.
      std::array<std::uint32_t, 4> vertices; ///< In turn; two in 2D.
    };

    struct Vertex
    {
      Float3        point; ///< In voxels from the image's lower corner.
      std::uint16_t pair;

      /// The number along an axis of the corner that it has moved from.
      Index corner(const unsigned int axis) const
      {
        return static_cast<Index>(2 * point[axis] + 1) / 2;
      }
    };

    /**
     * The later material of a pair comes first, unless @p oriented has the pair
     * the other way round. Collective.
     */
    Surface(const Microstructure            &microstructure,
            const std::vector<MaterialPair> &oriented);

    /// The number of facets on all ranks, without making them. Collective.
    static double count_facets(const Microstructure &microstructure);

    const Microstructure &microstructure;
    const Slab           &slab;

    /// The pairs that touch anywhere in the image.
    const std::vector<MaterialPair> &pairs() const
    {
      return touching;
    }

    const LargeArray<Facet> &facets() const
    {
      return all_facets;
    }

    const LargeArray<Vertex> &vertices() const
    {
      return all_vertices;
    }

    unsigned int vertices_per_facet() const
    {
      return slab.grid.dim == 2 ? 2 : 4;
    }

    /// The first vertices are copies of the last ones of the rank before.
    std::size_t first_owned_vertex() const
    {
      return slab.rank == 0 ? 0 : vertex_starts[1];
    }

    Vector3 position(const Vertex &vertex) const;

    /// Where the vertices of each layer of blocks start, and those of the last
    /// end, for blocks of @p edge corners that start at the image's first.
    std::vector<std::size_t> vertex_layers(Index edge) const;

    /// Call `work(facet)` on all threads, never at once for two that touch.
    template <typename Work>
    void for_facets(const Work &work) const
    {
      // Several layers in a row share what they read.
      constexpr std::size_t thickness = 8;
      const std::size_t     n_layers  = facet_starts.size() - 1,
                        n_groups      = (n_layers + thickness - 1) / thickness;
      const auto start                = [&](const std::size_t group) {
        return facet_starts[std::min(thickness * group, n_layers)];
      };
      for (const std::size_t parity : {0, 1})
        for_ranges((n_groups + 1 - parity) / 2,
                   1,
                   [&](const std::size_t from, const std::size_t to) {
                     for (std::size_t group = 2 * from + parity; group < 2 * to;
                          group += 2)
                       for (std::size_t f   = start(group),
                                        end = start(group + 1);
                            f < end;
                            ++f)
                         work(all_facets[f]);
                   });
    }

    /// Call `work(i, result)` for a range of vertices or facets, on all
    /// threads.
    /// Each batch has a result that starts as @p zero. The batches do not
    /// depend on the threads, and are long enough for a result with an entry
    /// for each pair.
    template <typename Result, typename Work>
    std::vector<Result> by_batches(const std::size_t first,
                                   const std::size_t end,
                                   const Result     &zero,
                                   const Work       &work) const
    {
      const std::size_t   batch = (1 << 16) + 256 * touching.size();
      std::vector<Result> results((end - first + batch - 1) / batch);
      for_ranges(
        results.size(), 1, [&](const std::size_t from, const std::size_t to) {
          for (std::size_t b = from; b < to; ++b)
            {
              Result result = zero;
              for (std::size_t i = first + b * batch;
                   i < end && i < first + (b + 1) * batch;
                   ++i)
                work(i, result);
              results[b] = std::move(result);
            }
        });
      return results;
    }

    /// Add the other ranks' terms to @p sums, @p n for each vertex. Collective.
    void add_shared(float *sums, unsigned int n) const;

  private:
    void find_pairs(const std::vector<MaterialPair> &oriented);
    void make_vertices(LargeArray<std::uint32_t> &first_vertex,
                       LargeArray<std::uint16_t> &cuts);
    void make_facets(const LargeArray<std::uint32_t> &first_vertex,
                     const LargeArray<std::uint16_t> &cuts);

    std::uint16_t pair_of(const Index voxel, const Index other) const
    {
      return pair_indices[microstructure.material(voxel) *
                            microstructure.voxel_counts().size() +
                          microstructure.material(other)];
    }

    std::vector<MaterialPair>  touching;
    std::vector<std::uint16_t> pair_indices;
    LargeArray<Facet>          all_facets;
    LargeArray<Vertex>         all_vertices;
    /// By layer of voxels, and by plane of corners.
    std::vector<std::size_t> facet_starts, vertex_starts;
  };
} // namespace Interflux::internal::Scans

#endif
