// Stacks, colours, spacings and arrays, as ImageJ, tifffile and NumPy save
// them.

#include <interflux/internal/import/images/image.h>
#include <interflux/internal/import/images/image_file.h>

#include <png.h>
#include <tiffio.h>

#include <cmath>
#include <numeric>
#include <random>

#include "geometry_file_test.h"

namespace
{
  using namespace Interflux::internal;
  using Values = std::vector<float>;
  using Extent = std::array<std::size_t, 3>;

  /// The numbers 0, 1, 2 and so on.
  Values counting(const std::size_t count)
  {
    Values values(count);
    std::iota(values.begin(), values.end(), 0);
    return values;
  }

  struct Pages
  {
    std::string                 description = {};
    unsigned int                count       = 1;
    std::function<void(TIFF *)> set_tags    = [](TIFF *) {};
    /// A row's bytes. By default page p is p everywhere.
    std::function<std::string(int page, int plane, int row)> row =
      [](const int page, int, int) { return std::string(64, char(page)); };
    const char *mode = "wl";
  };

  class ImageLayouts : public GeometryFileTest
  {
  protected:
    /// Pages of 3 x 2 pixels.
    std::string tiff(const Pages       &pages,
                     const std::string &name = "a.tif") const
    {
      TIFF *file = TIFFOpen(path(name).c_str(), pages.mode);
      for (unsigned int p = 0; p < pages.count; ++p)
        {
          TIFFSetField(file, TIFFTAG_IMAGEWIDTH, 3);
          TIFFSetField(file, TIFFTAG_IMAGELENGTH, 2);
          TIFFSetField(file, TIFFTAG_BITSPERSAMPLE, 8);
          TIFFSetField(file, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
          TIFFSetField(file, TIFFTAG_PLANARCONFIG, PLANARCONFIG_SEPARATE);
          if (p == 0 && !pages.description.empty())
            TIFFSetField(
              file, TIFFTAG_IMAGEDESCRIPTION, pages.description.c_str());
          pages.set_tags(file);
          std::uint16_t planes = 1;
          TIFFGetField(file, TIFFTAG_SAMPLESPERPIXEL, &planes);
          for (int plane = 0; plane < planes; ++plane)
            for (int y = 0; y < 2; ++y)
              TIFFWriteScanline(file, pages.row(p, plane, y).data(), y, plane);
          TIFFWriteDirectory(file);
        }
      TIFFClose(file);
      return path(name);
    }

    static std::function<void(TIFF *)> tags(const std::map<int, int> &values)
    {
      return [values](TIFF *file) {
        for (const auto &[tag, value] : values)
          TIFFSetField(file, tag, value);
      };
    }

    static std::string ome(const std::string &attributes,
                           const std::string &runs = "<TiffData/>")
    {
      return "<?xml version=\"1.0\"?><OME UUID=\"me\"><Image><Pixels " +
             replaced(attributes, "'", "\"") + ">" + runs +
             "</Pixels></Image></OME>";
    }

    static std::string npy(const std::string &type,
                           const std::string &shape,
                           const std::string &data,
                           const bool         fortran = false)
    {
      const std::string header = "{'descr': '" + type + "', 'fortran_order': " +
                                 (fortran ? "True" : "False") + ", 'shape': (" +
                                 shape + "), }  \n";
      return std::string("\x93NUMPY\1\0", 8) +
             bytes_of<std::uint16_t>(header.size()) + header + data;
    }

    static ImageRequest channel(const unsigned int number,
                                const unsigned int dim = 3)
    {
      ImageRequest request{dim};
      request.options.channel = number;
      return request;
    }

    /// The first value of each slice.
    static Values slices(const std::string  &path,
                         const ImageRequest &request = {})
    {
      const GreyImage image = read_grey_image(path, request);
      Values          first;
      for (std::size_t i = 0; i < image.values.size();
           i += image.grid.stride(2))
        first.push_back(image.values[i]);
      return first;
    }

    static void expect_refused(const std::string  &path,
                               const std::string  &phrase,
                               const std::string  &key     = "Interface/File",
                               const ImageRequest &request = {})
    {
      expect_refusal([&] { read_grey_image(path, request); }, key, phrase);
    }
  };

  TEST_F(ImageLayouts, TakesTrueAsInsideAndSaysSo)
  {
    // Two of six pixels are set, and zero is white.
    Pages      mask{R"({"shape": [2, 3]})",
               1,
               tags({{TIFFTAG_BITSPERSAMPLE, 1},
                          {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISWHITE}}),
               [](int, int, int) { return "\x80"; }};
    const auto python = read_image<2>(tiff(mask));
    EXPECT_DOUBLE_EQ(python.volume_fraction, 1. / 3);
    EXPECT_TRUE(mentions(python.warnings, "The samples were taken"));

    mask.description = "a fax";
    const auto fax   = read_image<2>(tiff(mask));
    EXPECT_DOUBLE_EQ(fax.volume_fraction, 2. / 3);
    EXPECT_TRUE(mentions(fax.warnings, "The colours were taken"));

    mask.set_tags = tags({{TIFFTAG_BITSPERSAMPLE, 32},
                          {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISWHITE}});
    mask.row      = [](int, int, int) {
      return bytes_of(1) + bytes_of(0) + bytes_of(0);
    };
    const auto wide = read_image<2>(tiff(mask));
    EXPECT_DOUBLE_EQ(wide.volume_fraction, 2. / 3);
    EXPECT_EQ(wide.threshold, 4294967294.5);
  }

  TEST_F(ImageLayouts, ThresholdsTheDataUnderAColourTable)
  {
    std::vector<std::uint16_t> none(256), green(256);
    for (unsigned int i = 0; i < 256; ++i)
      green[i] = 257 * i;
    Pages picture{
      "ImageJ=1.54\n",
      1,
      [&](TIFF *file) {
        TIFFSetField(file, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_PALETTE);
        TIFFSetField(
          file, TIFFTAG_COLORMAP, none.data(), green.data(), none.data());
      },
      [](int, int, int) { return "\x0a\x96\xfa"; }};
    const auto data = read_image<2>(tiff(picture), {125.});
    EXPECT_DOUBLE_EQ(data.volume_fraction, 2. / 3);
    EXPECT_TRUE(mentions(data.warnings, "in 33.3% of the voxels. The samples"));
    EXPECT_FALSE(
      mentions(read_image<2>(tiff(picture), {50.}).warnings, "disagree"));

    picture.description = "";
    EXPECT_DOUBLE_EQ(read_image<2>(tiff(picture), {125.}).volume_fraction,
                     1. / 3);
    EXPECT_EQ(read_voxel_classes(tiff(picture), 2, {{{150, 150}}}).counts,
              (std::vector<std::uint64_t>{2, 4}));
  }

  TEST_F(ImageLayouts, PicksAChannelInEveryConvention)
  {
    // Three slices of two channels, and the pages of the second channel.
    for (
      const auto &[description, pages] : std::map<std::string, Values>{
        {"ImageJ=1.54\nimages=6\nchannels=2\nslices=3\n", {1, 3, 5}},
        {ome("DimensionOrder='XYCZT' SizeZ='3' SizeC='2' SizeT='1'"),
         {1, 3, 5}},
        {ome("DimensionOrder='XYZTC' SizeZ='3' SizeC='2' SizeT='1'"),
         {3, 4, 5}},
        {ome(
           "DimensionOrder='XYZCT' SizeZ='3' SizeC='2' SizeT='1'",
           R"(<TiffData IFD="3" PlaneCount="3"/><TiffData IFD="0" FirstC="1" PlaneCount="3"/>)"),
         {0, 1, 2}},
        {R"({"shape": [3, 2, 2, 3], "axes": "ZCYX"})", {1, 3, 5}},
        {R"({"shape": [1, 2, 3, 2, 3, 1]})", {3, 4, 5}}})
      {
        SCOPED_TRACE(description);
        const std::string file = tiff({description, 6});
        EXPECT_EQ(slices(file, channel(2)), pages);
        expect_refused(file, "has 2 channels", "Interface/Channel");
        expect_refused(file, "from 1 to 2", "Interface/Channel", channel(3));
        expect_refused(tiff({description, 5}), "truncated");
      }
    expect_refused(tiff({"ImageJ=1.54\nimages=6\nslices=3\nframes=2\n", 6}),
                   "in time");
    expect_refused(tiff({ome("DimensionOrder='XYZCT' SizeZ='3' SizeT='2'"), 6}),
                   "in time");
    expect_refused(
      tiff(
        {ome(
           "DimensionOrder='XYZCT' SizeZ='2'",
           R"(<TiffData IFD="0"/><TiffData FirstZ="1" IFD="0"><UUID>other</UUID></TiffData>)"),
         2}),
      "set of files");
    expect_refused(tiff({"<OME><Image>", 2}), "XML is invalid");
  }

  TEST_F(ImageLayouts, TellsChannelsFromSlicesByTheDimension)
  {
    const std::string two = tiff({"ImageJ=1.54\nimages=2\nchannels=2\n", 2});
    expect_refused(two, "has 2 channels", "Interface/Channel", channel(0, 2));
    EXPECT_EQ(slices(two, channel(2, 2)), Values{1});
    EXPECT_TRUE(mentions(read_grey_image(two).warnings, "taken as slices"));
    EXPECT_EQ(slices(tiff({R"({"shape": [2, 3]})", 4})), counting(4));
  }

  TEST_F(ImageLayouts, ReadsAVolumeInOnePage)
  {
    const Pages planes{
      R"({"shape": [3, 2, 3]})",
      1,
      tags(
        {{TIFFTAG_SAMPLESPERPIXEL, 3}, {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_RGB}}),
      [](int, const int plane, int) { return std::string(3, char(plane)); }};
    EXPECT_EQ(slices(tiff(planes)), counting(3));
    EXPECT_EQ(slices(tiff(planes), channel(3, 2)), Values{2});
    EXPECT_TRUE(
      mentions(read_grey_image(tiff(planes), {2}).warnings, "blended"));

    TIFF *file = TIFFOpen(path("deep.tif").c_str(), "w");
    tags({{TIFFTAG_IMAGEWIDTH, 20},
          {TIFFTAG_IMAGELENGTH, 18},
          {TIFFTAG_IMAGEDEPTH, 3},
          {TIFFTAG_BITSPERSAMPLE, 8},
          {TIFFTAG_PHOTOMETRIC, 1},
          {TIFFTAG_TILEWIDTH, 16},
          {TIFFTAG_TILELENGTH, 16},
          {TIFFTAG_TILEDEPTH, 2}})(file);
    for (int tile = 0; tile < 8; ++tile)
      {
        std::string bytes = std::string(256, char(tile / 4 * 2)) +
                            std::string(256, char(tile / 4 * 2 + 1));
        TIFFWriteRawTile(file, tile, bytes.data(), 512);
      }
    TIFFClose(file);
    const GreyImage deep = read_grey_image(path("deep.tif"));
    ASSERT_EQ(deep.grid.extent, (Extent{20, 18, 3}));
    for (std::size_t i = 0; i < deep.values.size(); ++i)
      ASSERT_EQ(deep.values[i], i / 360);
  }

  TEST_F(ImageLayouts, ReadsFramesThatFollowOneDirectory)
  {
    // ImageJ's large stacks are big-endian, with the directory first.
    const auto big = [](const std::uint32_t number, const std::size_t width) {
      const std::string bytes = bytes_of(number).substr(0, width);
      return std::string(bytes.rbegin(), bytes.rend());
    };
    const std::string text  = "ImageJ=1.54\nimages=4\nslices=4\n";
    const unsigned    start = 8 + 2 + 7 * 12 + 4, size = text.size() + 1;
    std::string       bytes = "MM" + big(42, 2) + big(8, 4) + big(7, 2);
    for (const auto &[tag, value] :
         std::map<unsigned, unsigned>{{256, 3},
                                      {257, 2},
                                      {258, 16},
                                      {262, 1},
                                      {270, start},
                                      {273, start + size},
                                      {279, 12}})
      bytes += big(tag, 2) +
               (tag == 270 ? big(2, 2) + big(size, 4) : big(4, 2) + big(1, 4)) +
               big(value, 4);
    bytes += big(0, 4) + text + '\0';
    for (unsigned int i = 0; i < 24; ++i)
      bytes += big(i, 2);
    EXPECT_EQ(read_grey_image(write("a.btf", bytes)).values, counting(24));
    EXPECT_TRUE(is_image_file("a.btf"));
    bytes.pop_back();
    expect_refused(write("a.tif", bytes), "announces 4 slices and holds 3");
  }

  TEST_F(ImageLayouts, FollowsTheOrientation)
  {
    // The stored rows are 0 1 2 and 3 4 5.
    const std::vector<Values> shown = {{0, 1, 2, 3, 4, 5},
                                       {2, 1, 0, 5, 4, 3},
                                       {5, 4, 3, 2, 1, 0},
                                       {3, 4, 5, 0, 1, 2},
                                       {0, 3, 1, 4, 2, 5},
                                       {3, 0, 4, 1, 5, 2},
                                       {5, 2, 4, 1, 3, 0},
                                       {2, 5, 1, 4, 0, 3}};
    for (int code = 1; code <= 8; ++code)
      {
        const GreyImage image = read_grey_image(
          tiff({"",
                1,
                tags({{TIFFTAG_ORIENTATION, code}}),
                [](int, int, const int y) {
                  return y == 0 ? std::string("\0\1\2", 3) : "\3\4\5";
                }}));
        EXPECT_EQ(image.values, shown[code - 1]) << code;
        EXPECT_EQ(image.grid.extent[0], code < 5 ? 3 : 2);
      }
  }

  TEST_F(ImageLayouts, FollowsTheSpacing)
  {
    // Voxels of 0.5 x 0.25 x 2 micrometres.
    ImageOptions from_file;
    from_file.voxel_size_from_file = true;
    for (const Pages &pages :
         {Pages{"ImageJ=1.54\nimages=2\nslices=2\nunit=\\u00B5m\nspacing=2\n",
                2,
                [](TIFF *file) {
                  TIFFSetField(file, TIFFTAG_XRESOLUTION, 2.);
                  TIFFSetField(file, TIFFTAG_YRESOLUTION, 4.);
                }},
          Pages{
            ome("DimensionOrder='XYZCT' SizeZ='2' PhysicalSizeX='0.5' "
                "PhysicalSizeY='250' PhysicalSizeYUnit='nm' PhysicalSizeZ='2'"),
            2}})
      {
        const std::string file = tiff(pages);
        using Point            = dealii::Point<3>;
        EXPECT_LT(read_image<3>(file).upper_corner.distance(Point(3, 1, 8)),
                  1e-12);
        EXPECT_LT(read_image<3>(file, from_file)
                    .upper_corner.distance(Point(1.5e-6, 0.5e-6, 4e-6)),
                  1e-18);
        EXPECT_TRUE(
          mentions(read_image<3>(file, {{}, {1.}}).warnings, "1 x 0.5 x 4"));
        EXPECT_FALSE(mentions(read_image<3>(file, {{}, {2, 1, 8}}).warnings,
                              "proportions"));
      }
    expect_refusal(
      [&] {
        read_image<3>(tiff({"", 2}), from_file);
      },
      "Interface/Voxel size",
      "does not record");
  }

  TEST_F(ImageLayouts, ReadsHalfFloats)
  {
    const std::string halves = bytes_of<std::uint16_t>(0x3c00) +
                               bytes_of<std::uint16_t>(0xc500) +
                               bytes_of<std::uint16_t>(0x0001);
    const Values row = {1, -5, std::ldexp(1.F, -24)};
    EXPECT_EQ(read_grey_image(write("a.npy", npy("<f2", "3,", halves))).values,
              row);
    Values page =
      read_grey_image(tiff({"",
                            1,
                            tags({{TIFFTAG_BITSPERSAMPLE, 16},
                                  {TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP}}),
                            [&](int, int, int) { return std::string(halves); },
                            "wb"}))
        .values;
    page.resize(3);
    EXPECT_EQ(page, row);
  }

  TEST_F(ImageLayouts, AcceptsOnePhaseWithAWarning)
  {
    for (const char value : {0, 1})
      {
        const auto image = read_image<2>(
          write("a.npy", npy("|b1", "2, 3", std::string(6, value))));
        EXPECT_EQ(image.volume_fraction, value);
        EXPECT_EQ(image.level_set->value({1, 1}) < 0, value == 1);
        EXPECT_TRUE(mentions(image.warnings, "no interface"));
      }
    EXPECT_EQ(read_image<2>(path("a.npy"), {1.5}).volume_fraction, 0);
  }

  TEST_F(ImageLayouts, StacksAFolderInNaturalOrder)
  {
    expect_refused(path(""), "holds no TIFF or PNG files");
    Pages slice;
    for (int z = 0; z < 12; ++z)
      {
        slice.row = [z](int, int, int) { return std::string(3, char(z)); };
        tiff(slice, "Scan2_" + std::to_string(z + 1) + ".TIF");
      }
    write("._Scan2_1.TIF", "macOS");
    write("scanner.log", "text");
    EXPECT_EQ(slices(path("")), counting(12));
    EXPECT_TRUE(read_grey_image(path("")).warnings.empty());

    std::filesystem::remove(path("Scan2_7.TIF"));
    EXPECT_TRUE(
      mentions(read_grey_image(path("")).warnings, "'Scan2_8.TIF' follows"));
    tiff({"", 2}, "Scan2_7.tif");
    expect_refused(path(""), "Scan2_7.tif' is a stack");
    tiff(slice, "mask1.tif");
    tiff(slice, "mask2.tif");
    expect_refused(path(""), "several series");
  }

  TEST_F(ImageLayouts, ReadsRandomArraysInEveryStorage)
  {
    std::mt19937 random(1);
    for (int trial = 0; trial < 200; ++trial)
      {
        const Extent n = {1 + random() % 5, 1 + random() % 5, 1 + random() % 5};
        const bool   big = random() % 2 == 1, fortran = random() % 2 == 1;
        const std::size_t kind = random() % 3, width = kind == 2 ?
                                                         4 << random() % 2 :
                                                         1 << random() % 4;
        Values            values;
        std::string       rows, columns(n[0] * n[1] * n[2] * width, '\0');
        for (std::size_t z = 0; z < n[2]; ++z)
          for (std::size_t y = 0; y < n[1]; ++y)
            for (std::size_t x = 0; x < n[0]; ++x)
              {
                const long value = long(random() % 256) - (kind == 0 ? 0 : 128);
                values.push_back(float(value));
                std::string bytes = kind < 2 ?
                                      bytes_of(value).substr(0, width) :
                                    width == 4 ? bytes_of(float(value)) :
                                                 bytes_of(double(value));
                if (big)
                  std::reverse(bytes.begin(), bytes.end());
                rows += bytes;
                columns.replace(
                  ((x * n[1] + y) * n[2] + z) * width, width, bytes);
              }

        const std::string file =
          npy(sentence(big ? '>' : '<', "uif"[kind], width),
              sentence(n[2], ", ", n[1], ", ", n[0]),
              fortran ? columns : rows,
              fortran);
        const GreyImage array = read_grey_image(write("a.npy", file));
        ASSERT_EQ(array.grid.extent, n);
        ASSERT_EQ(array.values, values);
        expect_refused(
          write("a.npy", file.substr(0, 6 + random() % (file.size() - 6))),
          "truncated");

        ImageRequest raw;
        raw.options.raw_size.assign(n.begin(), n.end());
        raw.options.raw_type = sentence(kind == 0 ? "uint" :
                                        kind == 1 ? "int" :
                                                    "float",
                                        8 * width,
                                        big ? " big-endian" : "");
        ASSERT_EQ(read_grey_image(write("a.raw", rows), raw).values, values);
        expect_refused(
          write("a.raw", rows + ' '), "bytes, but", "Interface/Raw size", raw);
      }
  }

  TEST_F(ImageLayouts, RefusesArraysBeforeReadingThem)
  {
    expect_refused(write("a.npy", npy("|u1", "4294967296, 4294967296", "")),
                   "the limits are");
    expect_refused(write("a.npy", npy("|u1", "2, 2, 2, 2", std::string(16, 0))),
                   "one channel");
    expect_refused(write("a.npy", npy("|O", "2,", "pickle")), "type '|O'");
    expect_refused(write("a.npy", npy("<c8", "1,", "12345678")), "type '<c8'");
    expect_refused(write("a.npy", "PK\3\4"), "not a NumPy array");
    expect_refused(
      write("a.raw", "1234"), "does not record its size", "Interface/Raw size");
    ImageRequest raw;
    raw.options.raw_size = {1e6, 1e6};
    expect_refused(path("a.raw"), "the limits are", "Interface/File", raw);
    raw.options.raw_type = "float8";
    expect_refused(path("a.raw"), "'float8'", "Interface/Raw type", raw);
  }

  TEST_F(ImageLayouts, SurvivesRandomDamage)
  {
    const auto read = [](const std::string &file) {
      const GreyImage image = read_grey_image(file, channel(1));
      EXPECT_EQ(image.values.size(), image.grid.size());
    };
    expect_survival(read, "a.npy", npy("<u2", "2, 2, 3", std::string(24, 1)));
    for (const std::string &description :
         {std::string("ImageJ=1.54\nimages=4\nchannels=2\nslices=2\nspacing="
                      "2\nunit=um\n"),
          std::string(R"({"shape": [2, 2, 2, 3], "axes": "ZCYX"})"),
          ome("DimensionOrder='XYZCT' SizeZ='2' SizeC='2'",
              R"(<TiffData IFD="0" FirstZ="0" PlaneCount="4"/>)")})
      expect_survival(read, "b.tif", contents(tiff({description, 4})));
  }

  TEST_F(ImageLayouts, SortsVoxelsIntoClassesByTheirSamples)
  {
    // Layers of 8, 12 and 20 rows, whose labels single precision would merge.
    const std::uint32_t label = 4000000000;
    std::string         data;
    for (std::uint32_t i = 0; i < 40 * 10; ++i)
      data += bytes_of(label + (i < 80 ? 0 : i < 200 ? 1 : 2));
    const std::string file  = write("a.npy", npy("<u4", "40, 10", data));
    const auto        image = read_labelled_image<2>(
      file,
      {{{label, label + 1.}}, {{7, 7}}, {{1, 2}, {label + 1., label + 1.}}},
      {{}, {0.5}});
    EXPECT_EQ(image.counts, (std::vector<std::uint64_t>{80, 0, 120, 200}));
    EXPECT_EQ(image.upper_corner, dealii::Point<2>(5, 20));
    EXPECT_EQ(image.fields[1], nullptr);
    // Smoothing may move a border by 0.3 voxel.
    for (const auto &[k, y, sign] :
         {std::tuple(0, 4., 1), {2, 4., -1}, {2, 10., 1}, {3, 10., -1}})
      {
        EXPECT_LT(sign * image.fields[k]->value({2, y - 0.15}), 0) << k;
        EXPECT_GT(sign * image.fields[k]->value({2, y + 0.15}), 0) << k;
      }
    EXPECT_EQ(
      read_labelled_image<2>(file, {{{0, 1e10}}}).fields[0]->value({1, 1}), -1);
  }

  TEST_F(ImageLayouts, TakesPngLabelsAsStored)
  {
    const png_byte indices[] = {0, 1, 2, 2},
                   colors[]  = {255, 255, 255, 255, 0, 0, 0, 0, 9, 0, 0, 0};
    png_image image          = {};
    image.version            = PNG_IMAGE_VERSION;
    image.width = image.height = 2;
    image.format               = PNG_FORMAT_RGB_COLORMAP;
    image.colormap_entries     = 4;
    const std::string file     = path("a.png");
    png_image_write_to_file(&image, file.c_str(), 0, indices, 0, colors);
    EXPECT_EQ(read_voxel_classes(file, 2, {{{1, 1}}, {{2, 2}}}).classes,
              (std::vector<std::uint8_t>{2, 0, 1, 1}));

    // The chunk that announces two frames follows the header's 33 bytes.
    expect_refused(
      write("b.png",
            contents(file).insert(
              33, std::string("\0\0\0\10acTL\0\0\0\2\0\0\0\0CRC!", 20))),
      "animation");

    image.format = PNG_FORMAT_RGB;
    png_image_write_to_file(&image, file.c_str(), 0, colors, 0, nullptr);
    expect_refusal([&] { read_voxel_classes(file, 2, {}); },
                   "Interface/File",
                   "true colour");
    EXPECT_EQ(
      read_voxel_classes(file, 2, {{{9, 9}}}, channel(3).options).counts[0], 1);
  }
} // namespace
