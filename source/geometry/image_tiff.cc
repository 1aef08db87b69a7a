#include <interflux/internal/geometry/image_file.h>

#include <tiffio.h>

#include <algorithm>
#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>

namespace Interflux::internal
{
  namespace
  {
    /// An open TIFF file whose complaints are kept, not printed.
    class Tiff
    {
    public:
      explicit Tiff(const GeometryFile &file)
        : file(file)
        , handle(nullptr, TIFFClose)
      {
        TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
        TIFFOpenOptionsSetErrorHandlerExtR(options, keep, &error);
        TIFFOpenOptionsSetWarningHandlerExtR(options, keep, &warning);
        TIFFOpenOptionsSetMaxSingleMemAlloc(options, tmsize_t(1) << 32);
        handle.reset(TIFFOpenExt(file.path.c_str(), "rm", options));
        TIFFOpenOptionsFree(options);
        require(handle != nullptr);
      }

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

      /// Whether the current page is a preview or a mask of another.
      bool is_auxiliary() const
      {
        return (tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) &
                (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0;
      }

      /// Go to the next page, if there is one.
      bool advance()
      {
        error.clear();
        warning.clear();
        if (TIFFLastDirectory(get()) != 0)
          return false;
        require(TIFFReadDirectory(get()) != 0);
        return true;
      }

      void require(const bool sound) const
      {
        const std::string &cause = error.empty() ? warning : error;
        if (!sound)
          file.refuse("is a damaged or truncated TIFF image" +
                      (cause.empty() ? "" : " (" + cause + ")") +
                      ". Copy or export it again.");
      }

      const GeometryFile &file;

    private:
      static int keep(TIFF *,
                      void *target,
                      const char *,
                      const char *format,
                      va_list     arguments)
      {
        char text[200];
        std::vsnprintf(text, sizeof(text), format, arguments);
        std::string &kept = *static_cast<std::string *>(target);
        kept              = text;
        std::replace(kept.begin(), kept.end(), '\n', ' ');
        return 1;
      }

      std::string                             error, warning;
      std::unique_ptr<TIFF, void (*)(TIFF *)> handle;
    };

    /// How the samples of a page are stored.
    struct Layout
    {
      explicit Layout(const Tiff &tiff)
        : columns(tiff.tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH))
        , rows(tiff.tag<std::uint32_t>(TIFFTAG_IMAGELENGTH))
        , bits(tiff.tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE))
        , format(tiff.tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT))
        , channels(tiff.tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL))
        , photometric(tiff.tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC,
                                              PHOTOMETRIC_MINISBLACK))
        , planar(tiff.tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) ==
                 PLANARCONFIG_SEPARATE)
        , tiled(TIFFIsTiled(tiff.get()) != 0)
        , block_columns(tiled ? tiff.tag<std::uint32_t>(TIFFTAG_TILEWIDTH) :
                                columns)
        , block_rows(tiled ?
                       tiff.tag<std::uint32_t>(TIFFTAG_TILELENGTH) :
                       std::min<std::size_t>(
                         rows, tiff.tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP)))
      {}

      std::size_t  columns, rows;
      unsigned int bits, format, channels, photometric;
      bool         planar, tiled;
      std::size_t  block_columns, block_rows; ///< Of a strip or a tile.
    };

    using SampleReader = double (*)(const unsigned char *row,
                                    std::size_t          index,
                                    unsigned int         bits);

    template <typename Number>
    double
    whole_bytes(const unsigned char *row, const std::size_t index, unsigned int)
    {
      Number number;
      std::memcpy(&number, row + index * sizeof(Number), sizeof(Number));
      return static_cast<double>(number);
    }

    double packed_bits(const unsigned char *row,
                       const std::size_t    index,
                       const unsigned int   bits)
    {
      unsigned int number = 0;
      for (std::size_t bit = index * bits; bit < (index + 1) * bits; ++bit)
        number = 2 * number + (row[bit / 8] >> (7 - bit % 8) & 1);
      return number;
    }

    SampleReader sample_reader(const Tiff &tiff, const Layout &layout)
    {
      const unsigned int bits = layout.bits;
      if (layout.format == SAMPLEFORMAT_IEEEFP && (bits == 32 || bits == 64))
        return bits == 32 ? whole_bytes<float> : whole_bytes<double>;

      const bool has_sign = layout.format == SAMPLEFORMAT_INT;
      if (has_sign || layout.format == SAMPLEFORMAT_UINT)
        switch (bits)
          {
            case 8:
              return has_sign ? whole_bytes<std::int8_t> :
                                whole_bytes<std::uint8_t>;
            case 16:
              return has_sign ? whole_bytes<std::int16_t> :
                                whole_bytes<std::uint16_t>;
            case 32:
              return has_sign ? whole_bytes<std::int32_t> :
                                whole_bytes<std::uint32_t>;
            case 64:
              return has_sign ? whole_bytes<std::int64_t> :
                                whole_bytes<std::uint64_t>;
            default:
              if (!has_sign && bits < 16)
                return packed_bits;
          }
      tiff.file.refuse(
        sentence("has an unusual type of sample, of ",
                 bits,
                 " bits. Save it as 8-bit, 16-bit or 32-bit float."));
    }

    /// One channel of the current page, from strips or tiles.
    VoxelValues read_channel(const Tiff         &tiff,
                             const Layout       &layout,
                             const std::uint16_t channel)
    {
      const SampleReader  sample = sample_reader(tiff, layout);
      const std::size_t   step   = layout.planar ? 1 : layout.channels;
      const std::size_t   first  = layout.planar ? 0 : channel;
      const std::uint16_t plane  = layout.planar ? channel : 0;
      const std::size_t   row_bytes =
        (layout.block_columns * step * layout.bits + 7) / 8;
      tiff.require(row_bytes > 0 && layout.block_rows > 0 &&
                   layout.block_rows <= (std::size_t(1) << 32) / row_bytes);

      // Memory is touched only as data arrive, so a false size costs nothing.
      const std::unique_ptr<unsigned char[]> block(
        new unsigned char[layout.block_rows * row_bytes]);
      VoxelValues values;
      values.reserve(layout.columns * layout.rows);

      TIFF *const handle = tiff.get();
      for (std::size_t y = 0; y < layout.rows; y += layout.block_rows)
        for (std::size_t x = 0; x < layout.columns; x += layout.block_columns)
          {
            const std::size_t rows =
              std::min(layout.block_rows, layout.rows - y);
            const std::size_t columns =
              std::min(layout.block_columns, layout.columns - x);
            const auto bytes = static_cast<tmsize_t>(rows * row_bytes);
            tiff.require(
              bytes ==
              (layout.tiled ?
                 TIFFReadEncodedTile(handle,
                                     TIFFComputeTile(handle, x, y, 0, plane),
                                     block.get(),
                                     bytes) :
                 TIFFReadEncodedStrip(handle,
                                      TIFFComputeStrip(handle, y, plane),
                                      block.get(),
                                      bytes)));

            values.resize((y + rows) * layout.columns);
            for (std::size_t j = 0; j < rows; ++j)
              for (std::size_t i = 0; i < columns; ++i)
                values[(y + j) * layout.columns + x + i] = static_cast<float>(
                  sample(&block[j * row_bytes], first + i * step, layout.bits));
          }
      return values;
    }

    void
    apply_palette(const Tiff &tiff, const Layout &layout, VoxelValues &values)
    {
      std::uint16_t *red = nullptr, *green = nullptr, *blue = nullptr;
      tiff.require(
        layout.bits <= 16 && layout.format == SAMPLEFORMAT_UINT &&
        TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, &red, &green, &blue) != 0);

      // Entries should have 16 bits, but some programs write 8.
      const std::size_t size  = std::size_t(1) << layout.bits;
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
    }

    /// Let libtiff convert a colour space such as JPEG's YCbCr, to 8 bits.
    VoxelValues read_converted(const Tiff &tiff, const Layout &layout)
    {
      char reason[1024] = {};
      if (TIFFRGBAImageOK(tiff.get(), reason) == 0)
        tiff.file.refuse(
          "has an unusual colour space. Save it as grey or RGB.");

      const std::size_t size = layout.columns * layout.rows;
      const std::unique_ptr<std::uint32_t[]> pixels(new std::uint32_t[size]);
      // Asking for the file's own orientation keeps the rows as stored.
      tiff.require(
        TIFFReadRGBAImageOriented(tiff.get(),
                                  layout.columns,
                                  layout.rows,
                                  pixels.get(),
                                  tiff.tag<std::uint16_t>(TIFFTAG_ORIENTATION),
                                  1) != 0);
      VoxelValues values(size);
      for (std::size_t i = 0; i < size; ++i)
        values[i] = static_cast<float>(
          luma(TIFFGetR(pixels[i]), TIFFGetG(pixels[i]), TIFFGetB(pixels[i])));
      return values;
    }

    /// libtiff makes up the strips that a damaged page is too short for.
    void check_blocks(const Tiff &tiff, const Layout &layout)
    {
      TIFF *const         handle = tiff.get();
      const std::uint32_t n_blocks =
        layout.tiled ? TIFFNumberOfTiles(handle) : TIFFNumberOfStrips(handle);
      for (std::uint32_t block = 0; block < n_blocks; ++block)
        {
          const std::uint64_t offset = TIFFGetStrileOffset(handle, block);
          tiff.require(offset > 0 && offset < tiff.file.size);
        }
    }

    VoxelValues read_page(const Tiff &tiff)
    {
      if (TIFFIsCODECConfigured(tiff.tag<std::uint16_t>(TIFFTAG_COMPRESSION)) ==
          0)
        tiff.file.refuse("has a compression that libtiff cannot decode. Save "
                         "it uncompressed, or with LZW or Deflate.");
      const Layout layout(tiff);
      check_blocks(tiff, layout);
      if (layout.photometric > PHOTOMETRIC_PALETTE)
        return read_converted(tiff, layout);

      VoxelValues values = read_channel(tiff, layout, 0);
      if (layout.photometric == PHOTOMETRIC_PALETTE)
        apply_palette(tiff, layout, values);
      else if (layout.photometric == PHOTOMETRIC_RGB)
        {
          tiff.require(layout.channels >= 3);
          const VoxelValues green = read_channel(tiff, layout, 1);
          const VoxelValues blue  = read_channel(tiff, layout, 2);
          for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = static_cast<float>(luma(values[i], green[i], blue[i]));
        }
      else if (layout.photometric == PHOTOMETRIC_MINISWHITE)
        {
          const double white = layout.format == SAMPLEFORMAT_UINT ?
                                 std::pow(2., layout.bits) - 1 :
                                 0;
          for (float &value : values)
            value = static_cast<float>(white - value);
        }
      return values;
    }

    /// A count in the description that ImageJ writes, or zero.
    std::size_t imagej_count(const Tiff &tiff, const std::string &name)
    {
      const std::string text =
        tiff.tag<const char *>(TIFFTAG_IMAGEDESCRIPTION, "");
      const std::size_t at = text.find("\n" + name + "=");
      return text.compare(0, 7, "ImageJ=") != 0 || at == std::string::npos ?
               0 :
               std::strtoull(&text[at + name.size() + 2], nullptr, 10);
    }

    /// Walk through the pages' headers without decoding any pixels.
    VoxelGrid survey(const GeometryFile &file)
    {
      Tiff              tiff(file);
      const std::size_t announced = imagej_count(tiff, "images");
      // Scripts often label the only axis of a stack as channels or frames.
      const std::size_t channels = imagej_count(tiff, "channels");
      if (announced > std::max({imagej_count(tiff, "slices"),
                                imagej_count(tiff, "frames"),
                                channels,
                                std::size_t(1)}) &&
          (channels > 1 || imagej_count(tiff, "frames") > 1))
        file.refuse("is an ImageJ hyperstack. Save one channel at one time.");

      VoxelGrid grid;
      auto &[columns, rows, pages] = grid.extent;
      pages                        = 0;
      do
        {
          if (TIFFCurrentDirectory(tiff.get()) >= 65535)
            file.refuse("has more pages than the limit of 65535.");
          if (tiff.is_auxiliary())
            continue;
          if (tiff.tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1)
            file.refuse(
              "holds a volume in one page. Save it as a stack of pages.");
          const Layout layout(tiff);
          if (pages > 0 && (layout.columns != columns || layout.rows != rows))
            file.refuse(sentence("has pages of different sizes: ",
                                 columns,
                                 " x ",
                                 rows,
                                 " at first, and ",
                                 layout.columns,
                                 " x ",
                                 layout.rows,
                                 " on page ",
                                 pages,
                                 " (counted from 0)."));
          columns = layout.columns;
          rows    = layout.rows;
          ++pages;
      } while (tiff.advance());

      check_image_size(file, grid);
      if (announced > pages)
        file.refuse(
          sentence("announces ",
                   announced,
                   " pages and lists ",
                   pages,
                   ". It is truncated, or in ImageJ's own layout for large "
                   "stacks. Export it again, as BigTIFF if it is large."));
      return grid;
    }
  } // namespace

  GreyImage read_tiff(const GeometryFile &file)
  {
    GreyImage image;
    image.grid = survey(file);
    image.values.reserve(image.grid.size());

    Tiff tiff(file);
    do
      if (!tiff.is_auxiliary())
        {
          const VoxelValues page = read_page(tiff);
          image.inverted = Layout(tiff).photometric == PHOTOMETRIC_MINISWHITE;
          image.values.insert(image.values.end(), page.begin(), page.end());
        }
    while (tiff.advance());
    tiff.require(image.values.size() == image.grid.size());
    return image;
  }
} // namespace Interflux::internal
