#include <interflux/internal/import/images/image_tiff_page.h>

#include <algorithm>
#include <cmath>
#include <cstdarg>
#include <cstdio>

namespace Interflux::internal
{
  namespace
  {
    int keep_message(
      TIFF *, void *target, const char *, const char *format, va_list arguments)
    {
      char text[200];
      std::vsnprintf(text, sizeof(text), format, arguments);
      std::string &kept = *static_cast<std::string *>(target);
      kept              = text;
      std::replace(kept.begin(), kept.end(), '\n', ' ');
      return 1;
    }

    SampleType sample_type(const Tiff &tiff)
    {
      const auto format = tiff.tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
      return {format == SAMPLEFORMAT_UINT   ? 'u' :
              format == SAMPLEFORMAT_INT    ? 'i' :
              format == SAMPLEFORMAT_IEEEFP ? 'f' :
                                              '?',
              tiff.tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)};
    }

    unsigned int count_alpha_samples(const Tiff &tiff)
    {
      std::uint16_t count = 0, *kinds = nullptr;
      TIFFGetField(tiff.get(), TIFFTAG_EXTRASAMPLES, &count, &kinds);
      return std::count_if(kinds, kinds + count, [](const std::uint16_t kind) {
        return kind != EXTRASAMPLE_UNSPECIFIED;
      });
    }

    /// The bytes of one uncompressed layer of a page in strips.
    std::uint64_t frame_bytes(const Tiff &tiff, const TiffLayout &layout)
    {
      return TIFFScanlineSize64(tiff.get()) * layout.rows *
             (layout.planar ? layout.samples : 1);
    }

    /// Decodes the strips or tiles of a page, one sample of each pixel.
    class BandReader
    {
    public:
      BandReader(const Tiff       &tiff,
                 const TiffLayout &layout,
                 const std::size_t frame)
        : tiff(tiff)
        , layout(layout)
        , frame(frame)
        , step(layout.planar ? 1 : layout.samples)
        , row_bytes((layout.block_columns * step * layout.type.bits + 7) / 8)
      {
        if (layout.type.reader() == nullptr)
          tiff.file.refuse(sentence("has an unusual type of sample, of ",
                                    layout.type.bits,
                                    " bits. Save it as integers of 8, 16 or 32 "
                                    "bits, or as floats of 32."));
        tiff.require(row_bytes > 0 && layout.block_rows > 0 &&
                     layout.block_layers > 0 &&
                     layout.block_rows <= (std::size_t(1) << 32) / row_bytes /
                                            layout.block_layers);
        // Memory is touched only as data arrive, so a false size costs nothing.
        block.reset(new unsigned char[layout.block_layers * layout.block_rows *
                                      row_bytes]);
      }

      VoxelValues read(const unsigned int band, const ImageRequest &request)
      {
        tiff.require(band < layout.samples);
        const SampleDecoder decoder(layout.type, request);
        VoxelValues         values;
        values.reserve(layout.columns * layout.rows * layout.layers);
        for (std::size_t z = 0; z < layout.layers; z += layout.block_layers)
          for (std::size_t y = 0; y < layout.rows; y += layout.block_rows)
            for (std::size_t x = 0; x < layout.columns;
                 x += layout.block_columns)
              read_block({x, y, z}, band, decoder, values);
        return values;
      }

    private:
      using Position = std::array<std::size_t, 3>;

      /// Put the first @p bytes of the block at @p corner into `block`.
      void load(const Position     &corner,
                const std::uint16_t plane,
                const std::size_t   bytes)
      {
        const auto [x, y, z] = corner;
        TIFF *const handle   = tiff.get();
        const auto  size     = static_cast<tmsize_t>(bytes);
        if (layout.block_layers > 1)
          {
            // libtiff's own reading stops after a tile's first layer.
            const std::uint32_t tile = TIFFComputeTile(handle, x, y, z, plane);
            const std::uint64_t stored = TIFFGetStrileByteCount(handle, tile);
            tiff.require(stored > 0 && stored < tiff.file.size);
            std::vector<unsigned char> encoded(stored);
            tiff.file.read(
              TIFFGetStrileOffset(handle, tile), stored, encoded.data());
            tiff.require(TIFFReadFromUserBuffer(handle,
                                                tile,
                                                encoded.data(),
                                                static_cast<tmsize_t>(stored),
                                                block.get(),
                                                size) != 0);
          }
        else if (layout.tiled)
          tiff.require(
            size == TIFFReadEncodedTile(handle,
                                        TIFFComputeTile(handle, x, y, z, plane),
                                        block.get(),
                                        size));
        else if (frame + z == 0)
          tiff.require(
            size ==
            TIFFReadEncodedStrip(
              handle, TIFFComputeStrip(handle, y, plane), block.get(), size));
        else
          {
            // libtiff knows only the first frame or layer of such a page.
            tiff.file.read(
              TIFFGetStrileOffset(handle, TIFFComputeStrip(handle, y, plane)) +
                (frame + z) * frame_bytes(tiff, layout),
              bytes,
              block.get());
            if (TIFFIsByteSwapped(handle) != 0)
              layout.type.swap_bytes(block.get(), bytes);
          }
      }

      void read_block(const Position      &corner,
                      const unsigned int   band,
                      const SampleDecoder &decoder,
                      VoxelValues         &values)
      {
        const auto [x, y, z] = corner;
        const std::size_t columns =
                            std::min(layout.block_columns, layout.columns - x),
                          rows = std::min(layout.block_rows, layout.rows - y),
                          layers =
                            std::min(layout.block_layers, layout.layers - z);
        load(corner,
             layout.planar ? band : 0,
             ((layers - 1) * layout.block_rows + rows) * row_bytes);

        const std::size_t first = layout.planar ? 0 : band;
        values.resize(((z + layers - 1) * layout.rows + y + rows) *
                      layout.columns);
        for (std::size_t k = 0; k < layers; ++k)
          for (std::size_t j = 0; j < rows; ++j)
            {
              const unsigned char *from =
                &block[(k * layout.block_rows + j) * row_bytes];
              float *to =
                &values[((z + k) * layout.rows + y + j) * layout.columns + x];
              decoder.decode(from, first, step, columns, to);
            }
      }

      const Tiff                      &tiff;
      const TiffLayout                &layout;
      const std::size_t                frame, step, row_bytes;
      std::unique_ptr<unsigned char[]> block;
    };

    VoxelValues palette_brightness(const Tiff       &tiff,
                                   const TiffLayout &layout,
                                   VoxelValues       values)
    {
      std::uint16_t *red = nullptr, *green = nullptr, *blue = nullptr;
      tiff.require(
        layout.type.bits <= 16 && layout.type.kind == 'u' &&
        TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, &red, &green, &blue) != 0);

      // Entries should have 16 bits, but some programs write 8.
      const std::size_t size  = std::size_t(1) << layout.type.bits;
      unsigned int      shift = 0;
      for (std::size_t i = 0; i < size; ++i)
        if (std::max({red[i], green[i], blue[i]}) > 255)
          shift = 8;
      for (float &value : values)
        {
          const auto i = static_cast<std::size_t>(value);
          value        = static_cast<float>(
            luma(red[i] >> shift, green[i] >> shift, blue[i] >> shift));
        }
      return values;
    }

    /// Let libtiff convert a colour space such as JPEG's YCbCr, to 8 bits.
    VoxelValues read_converted(const Tiff                       &tiff,
                               const TiffLayout                 &layout,
                               const std::optional<unsigned int> band,
                               const ImageRequest               &request)
    {
      char reason[1024] = {};
      if (TIFFRGBAImageOK(tiff.get(), reason) == 0 || layout.layers > 1)
        tiff.file.refuse(
          "has an unusual colour space. Save it as grey or RGB.");
      if (request.classify && !band)
        refuse_colored_labels(tiff.file);

      const std::size_t size = layout.columns * layout.rows;
      const std::unique_ptr<std::uint32_t[]> pixels(new std::uint32_t[size]);
      // Asking for the file's own orientation keeps the rows as stored.
      tiff.require(
        TIFFReadRGBAImageOriented(tiff.get(),
                                  layout.columns,
                                  layout.rows,
                                  pixels.get(),
                                  static_cast<int>(layout.orientation),
                                  1) != 0);
      VoxelValues values(size);
      for (std::size_t i = 0; i < size; ++i)
        values[i] = request.value_of(band ? pixels[i] >> 8 * *band & 255 :
                                            luma(TIFFGetR(pixels[i]),
                                                 TIFFGetG(pixels[i]),
                                                 TIFFGetB(pixels[i])));
      return values;
    }

    VoxelValues
    read_rgb(const Tiff &tiff, BandReader &reader, const ImageRequest &request)
    {
      VoxelValues       values = reader.read(0, {});
      const VoxelValues green = reader.read(1, {}), blue = reader.read(2, {});
      if (request.classify)
        {
          if (values != green || values != blue)
            refuse_colored_labels(tiff.file);
          return reader.read(0, request);
        }
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = static_cast<float>(luma(values[i], green[i], blue[i]));
      return values;
    }

    /// libtiff makes up the strips that a damaged page is too short for.
    void check_blocks(const Tiff &tiff, const TiffLayout &layout)
    {
      if (TIFFIsCODECConfigured(tiff.tag<std::uint16_t>(TIFFTAG_COMPRESSION)) ==
          0)
        tiff.file.refuse("has a compression that libtiff cannot decode. Save "
                         "it uncompressed, or with LZW or Deflate.");
      TIFF *const         handle = tiff.get();
      const std::uint32_t n_blocks =
        layout.tiled ? TIFFNumberOfTiles(handle) : TIFFNumberOfStrips(handle);
      for (std::uint32_t block = 0; block < n_blocks; ++block)
        {
          const std::uint64_t offset = TIFFGetStrileOffset(handle, block);
          tiff.require(offset > 0 && offset < tiff.file.size);
        }
    }

    /// Mirror and transpose each layer as the tag Orientation says.
    void orient(const TiffLayout &layout, VoxelValues &values)
    {
      const unsigned int code = layout.orientation;
      if (code == ORIENTATION_TOPLEFT)
        return;
      // The codes from 5 on repeat the first four, after a transposition.
      const bool transposed = code >= ORIENTATION_LEFTTOP;
      const bool from_right = code % 4 >= 2, from_bottom = (code - 1) % 4 >= 2;
      const auto [nx, ny, nz]  = layout.shown_grid().extent;
      const VoxelValues stored = values;
      for (std::size_t i = 0; i < stored.size(); ++i)
        {
          const std::size_t column = i % layout.columns,
                            row    = i / layout.columns % layout.rows;
          const std::size_t x      = transposed ? row : column,
                            y = transposed ? column : row, z = i / (nx * ny);
          values[(z * ny + (from_bottom ? ny - 1 - y : y)) * nx +
                 (from_right ? nx - 1 - x : x)] = stored[i];
        }
    }
  } // namespace

  Tiff::Tiff(const GeometryFile &file)
    : file(file)
    , handle(nullptr, TIFFClose)
  {
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    TIFFOpenOptionsSetErrorHandlerExtR(options, keep_message, &error);
    TIFFOpenOptionsSetWarningHandlerExtR(options, keep_message, &warning);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options, tmsize_t(1) << 32);
    handle.reset(TIFFOpenExt(file.path.c_str(), "rm", options));
    TIFFOpenOptionsFree(options);
    require(handle != nullptr);
  }

  bool Tiff::advance()
  {
    error.clear();
    warning.clear();
    if (TIFFLastDirectory(get()) != 0)
      return false;
    require(TIFFReadDirectory(get()) != 0);
    return true;
  }

  void Tiff::go_to(const std::uint64_t offset)
  {
    error.clear();
    warning.clear();
    if (TIFFCurrentDirOffset(get()) != offset)
      require(TIFFSetSubDirectory(get(), offset) != 0);
  }

  void Tiff::require(const bool sound) const
  {
    const std::string &cause = error.empty() ? warning : error;
    if (!sound)
      file.refuse("is a damaged or truncated TIFF image" +
                  (cause.empty() ? "" : " (" + cause + ")") +
                  ". Copy or export it again.");
  }

  TiffLayout::TiffLayout(const Tiff &tiff)
    : columns(tiff.tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH))
    , rows(tiff.tag<std::uint32_t>(TIFFTAG_IMAGELENGTH))
    , layers(tiff.tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH))
    , type(sample_type(tiff))
    , samples(tiff.tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL))
    , bands(samples - std::min(count_alpha_samples(tiff), samples - 1))
    , photometric(
        tiff.tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK))
    , orientation(tiff.tag<std::uint16_t>(TIFFTAG_ORIENTATION))
    , planar(tiff.tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) ==
             PLANARCONFIG_SEPARATE)
    , tiled(TIFFIsTiled(tiff.get()) != 0)
    , block_columns(tiled ? tiff.tag<std::uint32_t>(TIFFTAG_TILEWIDTH) :
                            columns)
    , block_rows(tiled ? tiff.tag<std::uint32_t>(TIFFTAG_TILELENGTH) :
                         std::min<std::size_t>(
                           rows, tiff.tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP)))
    , block_layers(tiled ? tiff.tag<std::uint32_t>(TIFFTAG_TILEDEPTH) : 1)
  {}

  VoxelGrid TiffLayout::shown_grid() const
  {
    VoxelGrid grid;
    grid.extent = {columns, rows, layers};
    if (orientation >= ORIENTATION_LEFTTOP)
      std::swap(grid.extent[0], grid.extent[1]);
    return grid;
  }

  void check_tiff_frames(const Tiff &tiff, const std::size_t count)
  {
    const TiffLayout layout(tiff);
    if (layout.tiled || layout.photometric > PHOTOMETRIC_PALETTE ||
        (layout.layers > 1 && layout.planar && layout.samples > 1) ||
        tiff.tag<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE)
      tiff.file.refuse(sentence(
        "announces ",
        count,
        " slices, but its one page leads only to the first. If it is not "
        "truncated, save it with a page for each slice."));
    const std::uint64_t start = TIFFGetStrileOffset(tiff.get(), 0),
                        bytes = frame_bytes(tiff, layout);
    tiff.require(bytes > 0 && start < tiff.file.size);
    if (const std::uint64_t present = (tiff.file.size - start) / bytes;
        present < count)
      tiff.file.refuse(sentence("is truncated: it announces ",
                                count,
                                " slices and holds ",
                                present,
                                ". Copy or export it again."));
  }

  GreyImage read_tiff_page(const Tiff                       &tiff,
                           const ImageRequest               &request,
                           const std::optional<unsigned int> band,
                           const std::size_t                 frame)
  {
    const TiffLayout layout(tiff);
    check_blocks(tiff, layout);
    if (layout.layers > 1 && !layout.tiled)
      check_tiff_frames(tiff, layout.layers);

    GreyImage page;
    page.grid = layout.shown_grid();
    page.bits = layout.type.bits;
    if (layout.photometric > PHOTOMETRIC_PALETTE)
      page.values = read_converted(tiff, layout, band, request);
    else if (BandReader reader(tiff, layout, frame);
             layout.photometric == PHOTOMETRIC_RGB && !band)
      page.values = read_rgb(tiff, reader, request);
    else
      page.values = reader.read(band.value_or(0), request);
    orient(layout, page.values);

    if (request.classify)
      return page;
    if (layout.photometric == PHOTOMETRIC_PALETTE)
      page.shown = palette_brightness(tiff, layout, page.values);
    else if (layout.photometric == PHOTOMETRIC_MINISWHITE)
      {
        page.white =
          layout.type.kind == 'u' ? std::exp2(layout.type.bits) - 1 : 0;
        page.shown = page.values;
        for (float &value : page.shown)
          value = -value;
      }
    return page;
  }
} // namespace Interflux::internal
