#include <interflux/internal/geometry/image_file.h>

#include <png.h>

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

    /// The brightness of a pixel of grey or colour samples, then maybe alpha.
    double brightness(const png_byte    *pixel,
                      const unsigned int channels,
                      const bool         wide)
    {
      const auto sample = [&](const std::size_t c) -> double {
        return wide ? pixel[2 * c] * 256 + pixel[2 * c + 1] : pixel[c];
      };
      const double grey =
        channels < 3 ? sample(0) : luma(sample(0), sample(1), sample(2));
      return channels % 2 == 1 ?
               grey :
               grey * sample(channels - 1) / (wide ? 65535 : 255);
    }
  } // namespace

  GreyImage read_png(const GeometryFile &file)
  {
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
    check_image_size(file, image.grid);

    int passes = 1;
    decoder.guarded([&] {
      png_set_expand(png); // Palettes, and greys of fewer than 8 bits.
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

    const unsigned int channels    = png_get_channels(png, info);
    const bool         wide        = png_get_bit_depth(png, info) == 16;
    const std::size_t  pixel_bytes = row_bytes / columns;
    image.values.resize(columns * rows);
    for (std::size_t i = 0; i < image.values.size(); ++i)
      image.values[i] =
        static_cast<float>(brightness(&bytes[i * pixel_bytes], channels, wide));
    return image;
  }
} // namespace Interflux::internal
