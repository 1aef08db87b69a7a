#include <interflux/internal/scans/aggregation.h>
#include <interflux/internal/scans/tiles.h>

#include <algorithm>

namespace Interflux::internal::Scans
{
  namespace
  {
    /// Of each layer. Three such strips of a large image fit in a core's cache.
    constexpr Index rows_per_tile = 32;
  } // namespace

  Tiles::Tiles(const Slab &slab)
    : bands(bands_of(slab))
    , slab(slab)
    , height(slab.n_rows() / slab.n_layers())
  {}

  template <typename Work>
  void
  Tiles::for_tiles(const bool colour, const Task task, const Work &work) const
  {
    // Each pair of strips has one tile of the colour.
    const Index n_pairs  = (height - 1) / (2 * rows_per_tile) + 1,
                per_task = task == Task::band ? n_pairs : 1;
    for_ranges((bands.size() - 1) * n_pairs / per_task,
               1,
               [&](const Index from, const Index to) {
                 for (Index k = from * per_task; k < to * per_task; ++k)
                   if (const Index band = k / n_pairs,
                       y = (2 * (k % n_pairs) + (band + colour) % 2) *
                           rows_per_tile;
                       y < height)
                     work(Tile{y,
                               std::min(y + rows_per_tile, height),
                               bands[band] / height,
                               bands[band + 1] / height});
               });
  }

  bool
  Tiles::is_within(const Tile &tile, const Index y, const Index layer) const
  {
    return layer > tile.first_layer && layer + 1 < tile.end_layer &&
           (slab.grid.dim == 2 || (y > tile.first_row && y + 1 < tile.end_row));
  }

  void Tiles::sweep(const bool         is_forward,
                    const Task         task,
                    LargeArray<float> &z,
                    const RowWork     &relax,
                    const RowWork     &follow) const
  {
    const Index n = slab.grid.extent[0], step = is_forward ? 1 : -1;
    // The rows of the last colour find all neighbours done but the halo's.
    const auto is_prompt = [&](const Tile &tile,
                               const bool  colour,
                               const Index y,
                               const Index layer) {
      return is_within(
        colour == is_forward ? Tile{0, height, 0, slab.n_layers()} : tile,
        y,
        layer);
    };

    for (const bool colour : {!is_forward, is_forward})
      {
        for_tiles(colour, task, [&](const Tile &tile) {
          const Index n_layers = tile.end_layer - tile.first_layer;
          Index layer = is_forward ? tile.first_layer : tile.end_layer - 1;
          for (Index k = 0; k <= n_layers; ++k, layer += step)
            for (Index y = is_forward ? tile.first_row : tile.end_row - 1;
                 y >= tile.first_row && y < tile.end_row;
                 y += step)
              {
                if (k < n_layers)
                  {
                    const Row row = slab.row(layer * height + y);
                    relax(row);
                    if (slab.grid.periodic[0])
                      {
                        z[row.start - 1] = z[row.start + n - 1];
                        z[row.start + n] = z[row.start];
                      }
                  }
                if (k > 0 && is_prompt(tile, colour, y, layer - step))
                  follow(slab.row((layer - step) * height + y));
              }
        });
        slab.update_halo(z, Slab::Beyond::untouched, 1);
      }

    for (const bool colour : {false, true})
      for_tiles(colour, task, [&](const Tile &tile) {
        for (Index layer = tile.first_layer; layer < tile.end_layer; ++layer)
          for (Index y = tile.first_row; y < tile.end_row; ++y)
            if (!is_prompt(tile, colour, y, layer))
              follow(slab.row(layer * height + y));
      });
  }
} // namespace Interflux::internal::Scans
