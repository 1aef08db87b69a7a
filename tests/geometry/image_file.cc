#include <interflux/internal/import/images/image_contour.h>

#include <png.h>
#include <tiffio.h>

#include <cmath>

#include "geometry_file_test.h"

namespace
{
  using namespace Interflux::internal;

  constexpr unsigned int columns = 21, rows = 18;

  /// No two voxels nearby are alike, so a mix-up of axes shows.
  unsigned int
  pattern(const unsigned int x, const unsigned int y, const unsigned int z)
  {
    return x + 7 * y + 50 * z;
  }

  struct TiffStyle
  {
    const char *mode        = "wl";
    int         compression = COMPRESSION_NONE;
    int         photometric = PHOTOMETRIC_MINISBLACK;
    bool        tiled       = false;
    double      factor      = 1;
  };

  class ImageFile : public GeometryFileTest
  {
  protected:
    template <typename Sample>
    std::string write_stack(const TiffStyle &style) const
    {
      const unsigned int channels =
        style.photometric == PHOTOMETRIC_RGB ? 3 : 1;
      const unsigned int width  = style.tiled ? 16 : columns,
                         height = style.tiled ? 16 : 1;
      std::vector<std::uint16_t> palette(256);
      for (unsigned int i = 0; i < 256; ++i)
        palette[i] = 257 * (255 - i);

      TIFF *tiff = TIFFOpen(path("a.tif").c_str(), style.mode);
      for (unsigned int z = 0; z < 3; ++z)
        {
          TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, columns);
          TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, rows);
          TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, int(8 * sizeof(Sample)));
          TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, channels);
          TIFFSetField(tiff,
                       TIFFTAG_SAMPLEFORMAT,
                       std::is_floating_point_v<Sample> ? SAMPLEFORMAT_IEEEFP :
                       std::is_signed_v<Sample>         ? SAMPLEFORMAT_INT :
                                                          SAMPLEFORMAT_UINT);
          TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
          TIFFSetField(tiff, TIFFTAG_COMPRESSION, style.compression);
          TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, style.photometric);
          if (style.photometric == PHOTOMETRIC_PALETTE)
            TIFFSetField(tiff,
                         TIFFTAG_COLORMAP,
                         palette.data(),
                         palette.data(),
                         palette.data());
          TIFFSetField(tiff,
                       style.tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP,
                       height);
          if (style.tiled)
            TIFFSetField(tiff, TIFFTAG_TILEWIDTH, width);

          for (unsigned int y = 0; y < rows; y += height)
            for (unsigned int x = 0; x < columns; x += width)
              {
                std::vector<Sample> block;
                for (unsigned int i = 0; i < width * height; ++i)
                  block.insert(
                    block.end(),
                    channels,
                    static_cast<Sample>(
                      style.factor *
                      (pattern(x + i % width, y + i / width, z) % 256)));
                if (style.tiled)
                  TIFFWriteTile(tiff, block.data(), x, y, 0, 0);
                else
                  TIFFWriteScanline(tiff, block.data(), y, 0);
              }
          TIFFWriteDirectory(tiff);
        }
      TIFFClose(tiff);
      return path("a.tif");
    }

    template <typename Sample>
    std::string write_picture(
      const png_uint_32                                       format,
      const std::function<std::vector<Sample>(unsigned int)> &pixel) const
    {
      std::vector<Sample> samples;
      for (unsigned int i = 0; i < columns * rows; ++i)
        for (const Sample sample : pixel(pattern(i % columns, i / columns, 0)))
          samples.push_back(sample);
      png_image image = {};
      image.version   = PNG_IMAGE_VERSION;
      image.width     = columns;
      image.height    = rows;
      image.format    = format;
      png_image_write_to_file(
        &image, path("a.png").c_str(), 0, samples.data(), 0, nullptr);
      return path("a.png");
    }

    static void expect_pattern(const std::string &path,
                               const std::size_t  pages,
                               const double       factor = 1,
                               const double       offset = 0)
    {
      GreyImage image = read_grey_image(path);
      choose_contour(path, {}, image);
      ASSERT_EQ(image.grid.extent,
                (std::array<std::size_t, 3>{columns, rows, pages}));
      for (unsigned int i = 0; i < image.values.size(); ++i)
        ASSERT_NEAR(image.values[i] + image.white,
                    offset + factor * pattern(i % columns,
                                              i / columns % rows,
                                              i / columns / rows),
                    1e-4 * std::abs(factor));
    }

    static void expect_refused(const std::string &path,
                               const std::string &phrase)
    {
      expect_refusal([&] { read_grey_image(path); }, "Interface/File", phrase);
    }

    /// A TIFF file that declares a size and holds almost no pixels.
    static std::string hollow_tiff(const std::uint32_t side)
    {
      std::string bytes = std::string("II*\0\10\0\0\0\6\0", 10);
      for (const auto &[tag, value] :
           std::vector<std::pair<std::uint16_t, std::uint32_t>>{
             {256, side}, {257, side}, {258, 8}, {262, 1}, {273, 8}, {279, 16}})
        bytes +=
          bytes_of(tag) + std::string("\4\0\1\0\0\0", 6) + bytes_of(value);
      return bytes + std::string(4, '\0');
    }
  };

  TEST_F(ImageFile, ReadsTiffSamplesInEveryStorage)
  {
    for (const char *mode : {"wl", "wb", "w8"})
      for (const int compression :
           {COMPRESSION_NONE, COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE})
        for (const bool tiled : {false, true})
          {
            const auto style = [&](const double factor) {
              return TiffStyle{
                mode, compression, PHOTOMETRIC_MINISBLACK, tiled, factor};
            };
            expect_pattern(write_stack<std::uint8_t>(style(1)), 3);
            expect_pattern(write_stack<std::uint16_t>(style(200)), 3, 200);
            expect_pattern(write_stack<std::int16_t>(style(-100)), 3, -100);
            expect_pattern(write_stack<float>(style(1e-9)), 3, 1e-9);
          }
  }

  TEST_F(ImageFile, TakesTiffBrightnessAsDisplayed)
  {
    const auto stack = [&](const int photometric) {
      return write_stack<std::uint8_t>({"wl", COMPRESSION_NONE, photometric});
    };
    expect_pattern(stack(PHOTOMETRIC_RGB), 3);
    expect_pattern(stack(PHOTOMETRIC_MINISWHITE), 3, -1, 255);
    expect_pattern(stack(PHOTOMETRIC_PALETTE), 3, -1, 255);
  }

  TEST_F(ImageFile, ReadsPng)
  {
    using Bytes = std::vector<png_byte>;
    expect_pattern(
      write_picture<png_byte>(PNG_FORMAT_GRAY,
                              [](const png_byte v) { return Bytes{v}; }),
      1);
    expect_pattern(write_picture<png_byte>(PNG_FORMAT_RGB,
                                           [](const png_byte v) {
                                             return Bytes{v, 0, 0};
                                           }),
                   1,
                   0.299);
    expect_pattern(write_picture<png_byte>(PNG_FORMAT_GA,
                                           [](const png_byte v) {
                                             return Bytes{255, v};
                                           }),
                   1);
    expect_pattern(write_picture<png_uint_16>(PNG_FORMAT_LINEAR_Y,
                                              [](const unsigned int v) {
                                                return std::vector<png_uint_16>(
                                                  1, 300 * v);
                                              }),
                   1,
                   300);
  }

  TEST_F(ImageFile, RefusesTruncatedFiles)
  {
    const std::string tiff = contents(write_stack<std::uint16_t>({}));
    for (std::size_t size = 5; size < tiff.size() - 200; size += 97)
      expect_refused(write("cut.tif", tiff.substr(0, size)),
                     "cut.tif' is a damaged or truncated");

    const std::string png =
      contents(write_picture<png_byte>(PNG_FORMAT_GRAY, [](const png_byte v) {
        return std::vector<png_byte>{v};
      }));
    for (std::size_t size = 5; size < png.size(); size += 7)
      expect_refused(write("cut.png", png.substr(0, size)),
                     "cut.png' is a damaged or truncated");
  }

  TEST_F(ImageFile, RefusesMoreRowsThanItsStripsHold)
  {
    const std::string length = std::string("\1\1\3\0\1\0\0\0", 8);
    expect_refused(write("tall.tif",
                         replaced(contents(write_stack<std::uint8_t>({})),
                                  length + bytes_of<std::uint16_t>(rows),
                                  length + bytes_of<std::uint16_t>(60000))),
                   "damaged");
  }

  TEST_F(ImageFile, RefusesWhatIsNoImage)
  {
    expect_refused(path("none.tif"), "does not exist");
    expect_refused(write("empty.png", ""), "is empty");
    expect_refused(write("text.png", "<html>"), "neither a TIFF nor a PNG");
    expect_refused(write("huge.tif", hollow_tiff(1000000)), "the limits are");
    expect_refused(write("hollow.tif", hollow_tiff(16000)), "damaged");
    expect_refused(
      write_stack<float>(
        {"wl", COMPRESSION_NONE, PHOTOMETRIC_MINISBLACK, false, NAN}),
      "not finite in column 0");
  }
} // namespace
