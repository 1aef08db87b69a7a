#include <interflux/internal/import/images/image.h>

#include <png.h>

#include <cmath>

#include "geometry_file_test.h"

namespace
{
  using namespace Interflux::internal;
  using Point = dealii::Point<2>;
  using dealii::numbers::PI;

  class Image : public GeometryFileTest
  {
  protected:
    /// A 16-bit picture of a function of the pixels' centres.
    std::string
    draw(const unsigned int                           columns,
         const unsigned int                           rows,
         const std::function<double(double, double)> &brightness) const
    {
      std::vector<png_uint_16> samples;
      for (unsigned int y = 0; y < rows; ++y)
        for (unsigned int x = 0; x < columns; ++x)
          samples.push_back(std::lround(brightness(x + 0.5, y + 0.5)));
      png_image image = {};
      image.version   = PNG_IMAGE_VERSION;
      image.width     = columns;
      image.height    = rows;
      image.format    = PNG_FORMAT_LINEAR_Y;
      png_image_write_to_file(
        &image, path("a.png").c_str(), 0, samples.data(), 0, nullptr);
      return path("a.png");
    }

    /// The contour between two points, by bisection.
    static Point crossing(const ImageInterface<2> &image, Point in, Point out)
    {
      EXPECT_LT(image.level_set->value(in), 0);
      EXPECT_GT(image.level_set->value(out), 0);
      for (int step = 0; step < 40; ++step)
        {
          const Point middle                              = (in + out) / 2;
          (image.level_set->value(middle) < 0 ? in : out) = middle;
        }
      return in;
    }

    /// The area inside, in a square picture.
    static double area(const ImageInterface<2> &image)
    {
      const int    n    = 1009;
      const double step = image.upper_corner[0] / n;
      double       sum  = 0;
      for (int i = 0; i < n; ++i)
        for (int j = 0; j < n; ++j)
          if (image.level_set->value({(i + 0.5) * step, (j + 0.5) * step}) < 0)
            sum += step * step;
      return sum;
    }
  };

  TEST_F(Image, PlacesAGreyContourWithinThePixel)
  {
    const std::string file = draw(
      40, 30, [](const double x, const double y) { return 200 * x + 400 * y; });
    const auto image = read_image<2>(file, {10030., {2e-6, 1e-6}});
    EXPECT_NEAR(image.upper_corner.distance({80e-6, 30e-6}), 0, 1e-18);
    EXPECT_EQ(image.smallest_voxel, 1e-6);
    EXPECT_NEAR(
      crossing(image, {40e-6, 29e-6}, {40e-6, 0})[1], 15.075e-6, 1e-11);
    EXPECT_TRUE(std::isfinite(image.level_set->value({-1e300, 7})));
  }

  TEST_F(Image, ChoosesAThresholdBetweenTwoPopulations)
  {
    const auto image =
      read_image<2>(draw(40, 40, [](const double x, const double y) {
        return (x < 10 ? 900 : 100) + y - 0.5;
      }));
    EXPECT_EQ(image.threshold, (139 + 900) / 2.);
    EXPECT_EQ(image.volume_fraction, 0.25);
  }

  TEST_F(Image, SmoothsADiscToItsPerimeterAndNormal)
  {
    const Point center(100.3, 99.6);
    const auto  image =
      read_image<2>(draw(200, 200, [&](const double x, const double y) {
        return center.distance({x, y}) < 80;
      }));
    const int  n   = 2000;
    const auto ray = [](const double i) {
      return Point(std::cos(2 * PI * i / n), std::sin(2 * PI * i / n));
    };

    double perimeter = 0, worst_angle = 0;
    for (int i = 0; i < n; ++i)
      {
        const auto chord = crossing(image, center, center + 95 * ray(i + 1)) -
                           crossing(image, center, center + 95 * ray(i));
        perimeter += chord.norm();
        worst_angle =
          std::max(worst_angle, std::abs(chord * ray(i + 0.5)) / chord.norm());
      }
    EXPECT_NEAR(perimeter / (160 * PI), 1, 1e-3);
    EXPECT_LT(worst_angle, 0.03);
    EXPECT_NEAR(area(image) / (200 * 200 * image.volume_fraction), 1, 3e-4);
    EXPECT_TRUE(image.warnings.empty());
  }

  TEST_F(Image, SmoothsTheRippleOfAnAntialiasedEdge)
  {
    const Point center(50.3, 49.6);
    const auto  image = read_image<2>(
      draw(100,
           100,
           [&](const double x, const double y) {
             return 1000 * std::clamp(30.5 - center.distance({x, y}), 0., 1.);
           }),
      {500.});
    for (double angle = 0; angle < 2 * PI; angle += 0.01)
      {
        const Point ray(std::cos(angle), std::sin(angle));
        ASSERT_NEAR(crossing(image, center, center + 45 * ray).distance(center),
                    30,
                    0.03);
        ASSERT_NEAR(image.level_set->value(center + 34 * ray), 4, 0.8);
      }
  }

  TEST_F(Image, KeepsTheRoughnessOfASharpGreyEdge)
  {
    const auto height = [](const double x) {
      return 20 + 0.5 * std::cos(2 * PI * x / 10);
    };
    const auto image =
      read_image<2>(draw(60,
                         40,
                         [&](const double x, const double y) {
                           return 1000 + 1000 * std::tanh(height(x) - y);
                         }),
                    {1000.});
    for (double x = 0; x < 60; x += 0.7)
      ASSERT_NEAR(crossing(image, {x, 0}, {x, 40})[1], height(x), 0.18);
  }

  TEST_F(Image, KeepsLayersOfAnyThickness)
  {
    for (const int width : {1, 2, 3, 5, 8, 13, 30})
      {
        const auto image =
          read_image<2>(draw(80, 8, [&](const double x, double) {
            return x > 20 && x < 20 + width;
          }));
        const Point middle(20 + width / 2., 3);
        EXPECT_NEAR(crossing(image, middle, {0, 3})[0], 20, 0.02) << width;
        EXPECT_NEAR(crossing(image, middle, {80, 3})[0], 20 + width, 0.02)
          << width;
        EXPECT_EQ(image.warnings.size(), width == 1 ? 1 : 0);
      }
  }

  TEST_F(Image, KeepsSpecksCornersAndVolume)
  {
    const auto image =
      read_image<2>(draw(64, 64, [](const double x, const double y) {
        const bool square = x > 8 && x < 32 && y > 8 && y < 32;
        return square != ((x == 50.5 && y == 50.5) || (x == 20.5 && y == 20.5));
      }));
    EXPECT_LT(image.level_set->value({50.5, 50.5}), 0);
    EXPECT_GT(image.level_set->value({20.5, 20.5}), 0);
    EXPECT_LT(crossing(image, {12, 12}, {0, 0})[0], 8.8);
    EXPECT_NEAR(area(image), 24 * 24, 1.5);
  }

  TEST_F(Image, TakesAThresholdAtTheBackgroundOrAmongLabels)
  {
    const std::string file = draw(60, 4, [](const double x, double) {
      return x < 20 ? 0 : x < 40 ? 1 : 255;
    });
    EXPECT_NEAR(
      crossing(read_image<2>(file, {0.}), {59, 2}, {0, 2})[0], 20, 0.01);
    EXPECT_NEAR(
      crossing(read_image<2>(file, {1.}), {59, 2}, {0, 2})[0], 40, 0.01);
  }

  TEST_F(Image, ShowsNoEchoOfAVeryBrightPixel)
  {
    const auto image = read_image<2>(
      draw(40,
           40,
           [](const double x, const double y) {
             return x == 10.5 && y == 10.5 ? 65535 : y < 30 ? 100 + y : 160 + y;
           }),
      {150.});
    for (double x = 12; x < 20; x += 0.1)
      EXPECT_GT(image.level_set->value({x, 10.5}), 0) << x;
  }

  TEST_F(Image, WrapsRoundOnlyWhereTheFacesContinue)
  {
    // A wavy layer on the bottom face, periodic along x only.
    const auto image =
      read_image<2>(draw(64,
                         64,
                         [](const double x, const double y) {
                           return y < 30 + 10 * std::sin(2 * PI * x / 64);
                         }),
                    {{}, {1.}, {true, true, false}});
    EXPECT_NEAR(
      image.level_set->value({0, 31}), image.level_set->value({64, 31}), 1e-12);
    EXPECT_LT(image.level_set->value({20, 0}), -1);
    EXPECT_GT(image.level_set->value({20, 64}), 1);
  }

  TEST_F(Image, RefusesWrongOptions)
  {
    const std::string file =
      draw(8, 8, [](const double x, double) { return 2 * x; });
    expect_refusal([&] { read_image<2>(file, {15.}); },
                   "Interface/Threshold",
                   "from 1 to 15");
    expect_refusal(
      [&] {
        read_image<2>(file, {{}, {1, 1, 1}});
      },
      "Interface/Voxel size",
      "3 numbers");
    expect_refusal(
      [&] {
        read_image<2>(file, {{}, {0.}});
      },
      "Interface/Voxel size",
      "positive");
    expect_refusal([&] { read_image<3>(file); }, "Dimension", "Dimension = 2");
    EXPECT_TRUE(is_image_file("scan.TIFF"));
    EXPECT_FALSE(is_image_file("scan.tif.stl"));
  }
} // namespace
