#ifndef interflux_internal_scans_tiles_h
#define interflux_internal_scans_tiles_h

#include <interflux/internal/scans/slab.h>

#include <functional>

namespace Interflux::internal::Scans
{
  using RowWork = std::function<void(const Row &)>;

  /**
   * The order of a Gauss-Seidel sweep over the rows of a slab.
   *
   * A tile is a strip of rows in a band of layers, and fits in the cache. The
   * tiles are coloured like a chessboard, so that threads can share those of
   * one colour and the result does not depend on their number.
   *
   * Reading the links from memory takes several times as long as using them. So
   * the work that follows a sweep is done during it, on each row as soon as its
   * neighbours are final. Only the rows at the rim of the slab and of the first
   * colour's tiles have to wait for the end.
   */
  class Tiles
  {
  public:
    /// What one thread takes at a time. An image that is thin along its last
    /// axis has many tiles but few bands.
    enum class Task
    {
      tile,
      band
    };

    explicit Tiles(const Slab &slab);

    /// The rows at which the bands start, and the end of the last.
    const std::vector<Index> bands;

    /**
     * Call `relax(row)`, which changes @p z in that row, for all rows in order
     * or in reverse, and update the halo. `follow(row)` is called once for each
     * row, when z is final in it and beside it. Collective.
     */
    void sweep(bool               is_forward,
               Task               task,
               LargeArray<float> &z,
               const RowWork     &relax,
               const RowWork     &follow) const;

  private:
    /// Its rows along y, and its layers counted from the slab's first.
    struct Tile
    {
      Index first_row, end_row, first_layer, end_layer;
    };

    /// Call `work(tile)` for the tiles of one @p colour.
    template <typename Work>
    void for_tiles(bool colour, Task task, const Work &work) const;

    /// Whether the row @p y of a @p layer has all its neighbours in a @p tile.
    bool is_within(const Tile &tile, Index y, Index layer) const;

    const Slab &slab;
    const Index height; ///< The rows in a layer.
  };
} // namespace Interflux::internal::Scans

#endif
