#ifndef interflux_internal_import_images_image_tiff_page_h
#define interflux_internal_import_images_image_tiff_page_h

#include <interflux/internal/import/images/image_file.h>
#include <interflux/internal/import/images/image_samples.h>

#include <tiffio.h>

#include <memory>

namespace Interflux::internal
{
  /// An open TIFF file at one of its pages. libtiff's complaints are kept for
  /// the error message, not printed.
  class Tiff
  {
  public:
    /// Go to the first page. Keeps a reference to @p file.
    explicit Tiff(const GeometryFile &file);

    /// libtiff's handle.
    TIFF *get() const
    {
      return handle.get();
    }

    /// A tag of the current page, or its default, or @p fallback.
    template <typename Type>
    Type tag(const std::uint32_t name, Type fallback = {}) const
    {
      TIFFGetFieldDefaulted(get(), name, &fallback);
      return fallback;
    }

    /// Go to the next page, if there is one.
    bool advance();

    /// Go to the page whose directory starts at @p offset.
    void go_to(std::uint64_t offset);

    /// Refuse the file as damaged unless it is @p sound.
    void require(bool sound) const;

    const GeometryFile &file; ///< For messages.

  private:
    std::string                             error, warning;
    std::unique_ptr<TIFF, void (*)(TIFF *)> handle;
  };

  /// How the samples of a page are stored.
  struct TiffLayout
  {
    /// Read the tags of the current page.
    explicit TiffLayout(const Tiff &tiff);

    /// The shape as it is shown, which may exchange rows and columns.
    VoxelGrid shown_grid() const;

    std::size_t  columns;       ///< As stored.
    std::size_t  rows;          ///< As stored.
    std::size_t  layers;        ///< Above 1 for a volume in one page.
    SampleType   type;          ///< Of each sample.
    unsigned int samples;       ///< In each pixel.
    unsigned int bands;         ///< The samples that are not opacity.
    unsigned int photometric;   ///< TIFF's code for the colour space.
    unsigned int orientation;   ///< TIFF's code, from 1 to 8.
    bool         planar;        ///< Whether each sample has its own blocks.
    bool         tiled;         ///< Whether the blocks are tiles or strips.
    std::size_t  block_columns; ///< Of a strip or a tile.
    std::size_t  block_rows;    ///< Of a strip or a tile.
    std::size_t  block_layers;  ///< Of a tile.
  };

  /**
   * Decode the current page, and turn it as it is shown.
   *
   * @param band The one sample of each pixel to read, counted from 0. Without
   * it, colours give their brightness.
   * @param frame Zero for the page itself. Otherwise the number of a frame of
   * the same layout, among those that follow it without directories.
   */
  GreyImage read_tiff_page(const Tiff                 &tiff,
                           const ImageRequest         &request,
                           std::optional<unsigned int> band,
                           std::size_t                 frame);

  /// Refuse the file unless its one page is followed by frames, @p count in
  /// all.
  void check_tiff_frames(const Tiff &tiff, std::size_t count);
} // namespace Interflux::internal

#endif
