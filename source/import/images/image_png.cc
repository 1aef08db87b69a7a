#include <interflux/internal/import/images/image_file.h>

#include <png.h>

#include <algorithm>
#include <csetjmp>
#include <cstdio>
#include <memory>
#include <new>

namespace Interflux::internal
{
  namespace
  {
    /// Owns libpng's state, and turns its long jumps into exceptions.
    class PngDecoder
    {
    public:
      explicit PngDecoder(const GeometryFile &file)
        : file(file)
      {
        png = png_create_read_struct(
          PNG_LIBPNG_VER_STRING, this, on_error, on_warning);
        info = png_create_info_struct(png);
        if (info == nullptr)
          {
            png_destroy_read_struct(&png, nullptr, nullptr);
            throw std::bad_alloc();
          }
      }

      PngDecoder(const PngDecoder &)            = delete;
      PngDecoder &operator=(const PngDecoder &) = delete;

      ~PngDecoder()
      {
        png_destroy_read_struct(&png, &info, nullptr);
      }

      /// Run calls to libpng. They must own nothing that needs a destructor.
      template <typename Calls>
      void guarded(const Calls &calls)
      {
        if (setjmp(png_jmpbuf(png)) != 0)
          file.refuse(sentence("is a damaged or truncated PNG image (",
                               message,
                               "). Copy or export it again."));
        calls();
      }

      png_structp png  = nullptr;
      png_infop   info = nullptr;

    private:
      static void on_error(png_structp png, const char *text)
      {
        auto *self = static_cast<PngDecoder *>(png_get_error_ptr(png));
        std::snprintf(self->message, sizeof(self->message), "%s", text);
        png_longjmp(png, 1);
      }

      static void on_warning(png_structp, const char *)
      {}

      const GeometryFile &file;
      char                message[200] = {};
    };

    /// The first bytes of the chunk with this @p name, if one precedes the
    /// pixels.
    std::string png_chunk(const GeometryFile &file, const std::string &name)
    {
      // A chunk has a length, a name, its data and a checksum.
      png_byte chunk[12];
      for (std::uint64_t at = 8, n = 0;
           at + sizeof(chunk) <= file.size && n < 1000;
           at += sizeof(chunk) + png_get_uint_32(chunk), ++n)
        {
          file.read(at, sizeof(chunk), chunk);
          const std::string own(chunk + 4, chunk + 8);
          if (own == "IDAT")
            break;
          if (own != name)
            continue;
          std::string data(
            std::min<std::uint64_t>({png_get_uint_32(chunk),
                                     file.size - at - 8,
                                     3UL * PNG_MAX_PALETTE_LENGTH}),
            ' ');
          file.read(at + 8, data.size(), data.data());
          return data;
        }
      return "";
    }

    /// libpng would read the first frame of an animation without a word.
    void refuse_animation(const GeometryFile &file)
    {
      if (const std::string control = png_chunk(file, "acTL");
          control.size() >= 4 &&
          png_get_uint_32(reinterpret_cast<const png_byte *>(control.data())) >
            1)
        file.refuse("is an animation. Save its frames as a TIFF stack or a "
                    "folder of slices, or save one of them.");
    }

    /// Turns the pixels of a PNG file, of one or two bytes a sample, to values.
    class PngPixels
    {
    public:
      /// Must see the header before libpng widens the samples.
      PngPixels(const PngDecoder   &decoder,
                const GeometryFile &file,
                const ImageRequest &request)
        : file(file)
        , request(request)
        , channels(png_get_channels(decoder.png, decoder.info))
        , bits(png_get_bit_depth(decoder.png, decoder.info))
      {
        check_channel(file, request, channels);
        png_bytep     opacities   = nullptr;
        png_color_16p color       = nullptr;
        int           n_opacities = 0, n_colors = 0;
        png_colorp    colors = nullptr;
        png_get_tRNS(
          decoder.png, decoder.info, &opacities, &n_opacities, &color);
        if (png_get_color_type(decoder.png, decoder.info) ==
            PNG_COLOR_TYPE_PALETTE)
          png_get_PLTE(decoder.png, decoder.info, &colors, &n_colors);
        else if (color != nullptr)
          transparent = *color;
        has_colored_palette =
          std::any_of(colors, colors + n_colors, [](const png_color &entry) {
            return entry.red != entry.green || entry.red != entry.blue;
          });
        for (int i = 0; i < n_colors; ++i)
          palette.push_back(static_cast<float>(
            luma(colors[i].red, colors[i].green, colors[i].blue) *
            (i < n_opacities ? opacities[i] / 255. : 1)));
      }

      void add(const png_byte *pixel, GreyImage &image) const
      {
        if (request.png_white > 0 &&
            (palette.empty() || *pixel < palette.size()))
          image.values.push_back(request.value_of(on_common_scale(pixel)));
        else if (request.classify)
          image.values.push_back(request.classify(label(pixel)));
        else if (palette.empty())
          image.values.push_back(static_cast<float>(brightness(pixel)));
        else if (*pixel < palette.size())
          {
            image.values.push_back(*pixel);
            image.shown.push_back(palette[*pixel]);
          }
        else
          file.refuse("is a damaged PNG image: a pixel has no colour in its "
                      "palette. Export it again.");
      }

    private:
      double sample(const png_byte *pixel, const std::size_t c) const
      {
        return bits == 16 ? pixel[2 * c] * 256 + pixel[2 * c + 1] : pixel[c];
      }

      /// In PNG a sample is a share of white, which is the greatest value of
      /// its depth.
      double on_common_scale(const png_byte *pixel) const
      {
        if (request.classify && has_colored_palette)
          file.refuse("has a palette of colours that differs from another "
                      "slice's, so its labels mean other things. Save all "
                      "slices in grey, or with one palette.");
        return !palette.empty() ?
                 palette[*pixel] * request.png_white / 255 :
               request.classify ?
                 label(pixel) * request.png_white / ((1 << bits) - 1) :
                 brightness(pixel) * request.png_white /
                   (bits == 16 ? 65535 : 255);
      }

      double label(const png_byte *pixel) const
      {
        if (request.options.channel > 0)
          return sample(pixel, request.options.channel - 1);
        if (channels >= 3 && (sample(pixel, 0) != sample(pixel, 1) ||
                              sample(pixel, 0) != sample(pixel, 2)))
          refuse_colored_labels(file);
        return sample(pixel, 0);
      }

      /// Greys of fewer than 8 bits are stretched to run up to 255.
      double brightness(const png_byte *pixel) const
      {
        const double white = (1 << bits) - 1, first = sample(pixel, 0);
        if (request.options.channel > 0 && channels > 1)
          return sample(pixel, request.options.channel - 1);
        if (transparent &&
            (channels == 1 ? first == transparent->gray :
                             first == transparent->red &&
                               sample(pixel, 1) == transparent->green &&
                               sample(pixel, 2) == transparent->blue))
          return 0;
        const double grey = channels >= 3 ?
                              luma(first, sample(pixel, 1), sample(pixel, 2)) :
                            bits < 8 ? first * 255 / white :
                                       first;
        return channels % 2 == 1 ? grey :
                                   grey * sample(pixel, channels - 1) / white;
      }

      const GeometryFile         &file;
      const ImageRequest         &request;
      const unsigned int          channels, bits;
      std::vector<float>          palette; ///< The brightness of each entry.
      bool                        has_colored_palette;
      std::optional<png_color_16> transparent;
    };

    VoxelSpacing read_spacing(const PngDecoder &decoder)
    {
      png_uint_32 x = 0, y = 0;
      int         unit = PNG_RESOLUTION_UNKNOWN;
      png_get_pHYs(decoder.png, decoder.info, &x, &y, &unit);
      if (x == 0 || y == 0)
        return {};
      return {
        {1. / x, 1. / y, 0}, unit == PNG_RESOLUTION_METER ? 1. : 0., true};
    }
  } // namespace

  std::optional<PngFormat> read_png_format(const GeometryFile &file)
  {
    // The header has the depth and the colour type after two lengths.
    const std::string header =
      file.head(4) == "\x89PNG" ? png_chunk(file, "IHDR") : "";
    if (header.size() < 10)
      return {};
    return header[9] == PNG_COLOR_TYPE_PALETTE ?
             PngFormat{8, png_chunk(file, "PLTE")} :
             PngFormat{static_cast<unsigned char>(header[8]), ""};
  }

  GreyImage read_png(const GeometryFile &file, const ImageRequest &request)
  {
    refuse_animation(file);
    const auto close = [](std::FILE *stream) { std::fclose(stream); };
    const std::unique_ptr<std::FILE, decltype(close)> stream(
      std::fopen(file.path.c_str(), "rb"), close);
    if (!stream)
      file.refuse("cannot be read.");

    PngDecoder  decoder(file);
    png_structp png  = decoder.png;
    png_infop   info = decoder.info;
    decoder.guarded([&] {
      png_init_io(png, stream.get());
      png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
      png_read_info(png, info);
    });

    const std::size_t columns = png_get_image_width(png, info);
    const std::size_t rows    = png_get_image_height(png, info);
    GreyImage         image;
    image.grid.extent = {columns, rows, 1};
    check_image_size(file, request, image.grid);

    image.spacing = read_spacing(decoder);
    image.bits    = request.png_white > 255 ?
                      16 :
                      std::max<unsigned int>(8, png_get_bit_depth(png, info));
    const PngPixels pixels(decoder, file, request);

    int passes = 1;
    decoder.guarded([&] {
      png_set_packing(png); // A byte for each sample of fewer than 8 bits.
      passes = png_set_interlace_handling(png);
      png_read_update_info(png, info);
    });

    // Left uninitialized, so that a file that ends early touches little of it.
    const std::size_t                 row_bytes = png_get_rowbytes(png, info);
    const std::unique_ptr<png_byte[]> bytes(new png_byte[rows * row_bytes]);
    decoder.guarded([&] {
      for (int pass = 0; pass < passes; ++pass)
        for (std::size_t row = 0; row < rows; ++row)
          png_read_row(png, &bytes[row * row_bytes], nullptr);
      png_read_end(png, nullptr);
    });

    const std::size_t pixel_bytes = row_bytes / columns;
    image.values.reserve(columns * rows);
    for (std::size_t i = 0; i < columns * rows; ++i)
      pixels.add(&bytes[i * pixel_bytes], image);
    return image;
  }
} // namespace Interflux::internal
