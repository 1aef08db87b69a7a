#include <interflux/internal/geometry/surface.h>

#include <array>
#include <cmath>
#include <random>
#include <sstream>
#include <thread>

#include "geometry_file_test.h"

namespace
{
  using namespace Interflux::internal;
  using Point  = dealii::Point<3>;
  using Facets = std::vector<std::array<Point, 3>>;

  /// Half of its facets face inwards.
  Facets cube(const Point &center, const double half_side)
  {
    Facets facets;
    for (unsigned int axis = 0; axis < 3; ++axis)
      for (const double side : {-1, 1})
        {
          const auto corner = [&](const double a, const double b) {
            Point offset;
            offset[axis]           = side;
            offset[(axis + 1) % 3] = a;
            offset[(axis + 2) % 3] = b;
            return center + half_side * offset;
          };
          facets.push_back({corner(-1, -1), corner(1, -1), corner(1, 1)});
          facets.push_back({corner(-1, -1), corner(1, 1), corner(-1, 1)});
        }
    return facets;
  }

  double cube_distance(const Point &point)
  {
    double largest = -1, square = 0;
    for (unsigned int axis = 0; axis < 3; ++axis)
      {
        const double excess = std::abs(point[axis]) - 1;
        largest             = std::max(largest, excess);
        square += excess > 0 ? excess * excess : 0;
      }
    return largest < 0 ? largest : std::sqrt(square);
  }

  Facets unit_sphere(const int levels)
  {
    Facets facets = cube({}, 1 / std::sqrt(3.));
    for (int level = 0; level < levels; ++level)
      for (const auto &[a, b, c] : std::exchange(facets, {}))
        {
          const Point ab = (a + b) / (a + b).norm(),
                      bc = (b + c) / (b + c).norm(),
                      ca = (c + a) / (c + a).norm();
          facets.insert(facets.end(),
                        {{a, ab, ca}, {b, bc, ab}, {c, ca, bc}, {ab, bc, ca}});
        }
    return facets;
  }

  Facets joined(Facets a, const Facets &b)
  {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }

  class Surface : public GeometryFileTest
  {
  protected:
    static std::string ascii(const Facets &facets)
    {
      std::ostringstream text;
      text.precision(9);
      text << "solid vertex test\n";
      for (const auto &facet : facets)
        {
          text << " facet normal 0 0 1\n  outer loop\n";
          for (const Point &vertex : facet)
            text << "   vertex " << vertex << '\n';
          text << "  endloop\n endfacet\n";
        }
      return text.str() + "endsolid\n";
    }

    static std::string binary(const Facets &facets)
    {
      std::string bytes =
        "solid" + std::string(75, ' ') + bytes_of<std::uint32_t>(facets.size());
      for (const auto &facet : facets)
        {
          bytes.append(12, '\0');
          for (unsigned int i = 0; i < 9; ++i)
            bytes += bytes_of(static_cast<float>(facet[i / 3][i % 3]));
          bytes.append(2, '\0');
        }
      return bytes;
    }

    SurfaceInterface<3> read(const std::string &bytes,
                             const std::string &name = "a.stl") const
    {
      return read_surface<3>(write(name, bytes));
    }

    void expect_refused(const std::string &bytes,
                        const std::string &phrase,
                        const std::string &name = "a.stl") const
    {
      expect_refusal([&] { read(bytes, name); }, "Interface/File", phrase);
    }

    /// The points lie on the cube's faces, edges and diagonals too.
    static void expect_cube(const SurfaceInterface<3> &surface,
                            const double               size = 1)
    {
      const std::vector<double> stops = {
        -40, -1.5, -1.05, -1, -0.95, -0.5, 0, 0.3, 0.95, 1, 1.05};
      const std::size_t n = stops.size();
      for (std::size_t i = 0; i < n * n * n; ++i)
        {
          const Point point(stops[i % n], stops[i / n % n], stops[i / n / n]);
          // Only far from the surface may the distance be approximate.
          const double exact = cube_distance(point);
          ASSERT_NEAR(surface.level_set->value(size * point) / size,
                      exact,
                      std::abs(exact) < 0.09 ? 1e-5 : 0.1 * std::abs(exact))
            << point;
        }
      EXPECT_NEAR(surface.volume / std::pow(size, 3), 8, 1e-4);
      EXPECT_NEAR(surface.area / (size * size), 24, 1e-4);
      EXPECT_NEAR(surface.upper_corner[2] / size, 1.5, 1e-5);
      EXPECT_EQ(surface.smallest_feature, 0);
      EXPECT_TRUE(surface.warnings.empty());
    }
  };

  TEST_F(Surface, GivesTheSignedDistanceInAnyUnit)
  {
    for (const double size : {1e-9, 1e-6, 1., 2500.})
      {
        expect_cube(read(ascii(cube({}, size))), size);
        expect_cube(read(binary(cube({}, size))), size);
      }
  }

  TEST_F(Surface, ReadsTextAsExportersWriteIt)
  {
    const std::string text = ascii(cube({}, 0.5));
    for (const std::string &variant :
         {utf16(text),
          "\xEF\xBB\xBF" + text,
          replaced(text, "\n", "\r"),
          replaced(text, "vertex", "VERTEX"),
          replaced(text, " normal 0 0 1", ""),
          replaced(text, "0 0 1", "nan -1.#IND nan"),
          replaced(text, ".", ",")})
      expect_cube(read(variant), 0.5);
  }

  TEST_F(Surface, ReadsConcavePolygonsFromObj)
  {
    // An L-shaped prism.
    for (const std::string unit : {"", "e-6"})
      {
        std::string text = "mtllib missing.mtl\no part # a comment\n";
        for (const std::string z : {"0", "1"})
          for (const std::string xy :
               {"2U 1U", "1U 1U", "1U 2U", "0 2U", "0 0", "2U 0"})
            text += replaced("v " + xy + " " + z + "U\n", "U", unit);
        text += "f 1/1/1 2//1 3 \\\n4 5 6\nf -6 -5 -4 -3 -2 -1\nl 1 2\n";
        for (int i = 1; i <= 6; ++i)
          text += "f " + std::to_string(i) + " " + std::to_string(i % 6 + 1) +
                  " " + std::to_string(i % 6 + 7) + " " +
                  std::to_string(i + 6) + "\n";

        const auto   surface = read(text, "a.OBJ");
        const double size    = std::stod("1" + unit);
        EXPECT_NEAR(surface.volume / std::pow(size, 3), 3, 1e-5);
        EXPECT_NEAR(surface.area / (size * size), 14, 1e-5);
        EXPECT_NEAR(surface.level_set->value(size * Point(1.05, 1.5, 1)) / size,
                    0.05,
                    1e-6);
      }
  }

  TEST_F(Surface, MendsRepeatsGapsAndJunctions)
  {
    const Facets whole = cube({}, 1);
    expect_cube(read(binary(joined(whole, whole))));
    expect_cube(read(binary(
      joined(whole, {whole[3], {whole[0][0], whole[0][0], whole[0][1]}}))));

    Facets gap = whole;
    gap[0][0][1] += 2e-6;
    expect_cube(read(binary(gap)));

    Facets junction      = whole;
    const auto [a, b, c] = whole[0];
    junction[0]          = {a, (a + b) / 2, c};
    junction.push_back({(a + b) / 2, b, c});
    expect_cube(read(binary(junction)));
  }

  TEST_F(Surface, HandlesCavitiesAndSeveralBodies)
  {
    const auto hollow = read(
      binary(joined(joined(cube({}, 2), cube({}, 1)), cube({5, 0, 0}, 1))));
    EXPECT_NEAR(hollow.volume, 64, 1e-12);
    EXPECT_NEAR(hollow.level_set->value({0, 0, 0}), 1, 0.05);
    EXPECT_NEAR(hollow.level_set->value({1.5, 0, 0}), -0.5, 0.05);
    EXPECT_NEAR(hollow.level_set->value({5, 0, 0}), -1, 0.05);
    EXPECT_TRUE(hollow.warnings.empty());

    const auto stacked = read(binary(joined(cube({}, 1), cube({2, 0, 0}, 1))));
    EXPECT_NEAR(stacked.level_set->value({1, 0, 0}), -1, 0.05);

    EXPECT_EQ(
      read(binary(joined(cube({}, 1), cube({1, 1, 1}, 1)))).warnings.size(), 1);
  }

  TEST_F(Surface, MatchesASphereFromSeveralThreads)
  {
    const auto surface = read(binary(unit_sphere(5)));
    EXPECT_GT(surface.smallest_feature, 0.02);
    EXPECT_LT(surface.smallest_feature, 0.08);

    std::vector<std::thread> threads;
    for (unsigned int seed = 0; seed < 3; ++seed)
      threads.emplace_back([&surface, seed] {
        std::mt19937                     random(seed);
        std::uniform_real_distribution<> coordinate(-1.2, 1.2);
        for (int i = 0; i < 1000; ++i)
          {
            const Point point{
              coordinate(random), coordinate(random), coordinate(random)};
            ASSERT_NEAR(surface.level_set->value(point),
                        point.norm() - 1,
                        2e-3 + 0.06 * std::pow(point.norm() - 1, 2));
          }
      });
    for (std::thread &thread : threads)
      thread.join();
  }

  TEST_F(Surface, SaysWhereTheHoleIs)
  {
    Facets open = cube({10, 20, 30}, 1);
    open.resize(10);
    expect_refused(ascii(open), "a hole near (10, 20, 31)");
  }

  TEST_F(Surface, RefusesDamagedFiles)
  {
    const std::string bytes = binary(cube({}, 1)), text = ascii(cube({}, 1));
    expect_refused(bytes.substr(0, 300), "announces 12 facets");
    expect_refused(std::string(bytes).replace(80, 4, 4, '\xFF'),
                   "announces 4294967295 facets");
    expect_refused(std::string(bytes).replace(96, 4, bytes_of<float>(NAN)),
                   "has the vertex (nan");
    expect_refused(text.substr(0, 70), "truncated at line 4");
    expect_refused(replaced(text, "vertex -1", "vertex one"), "line 4: 'one'");
    expect_refused("<html>", "no facets");
    expect_refused(
      "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", "vertex 9 of 3", "a.obj");
    expect_refused("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3\nf 1 3 4\nf 1 "
                   "2 4\nf 2 3 4\n",
                   "is flat",
                   "a.obj");
    expect_refusal([&] { read_surface<2>(write("a.stl", text)); },
                   "Dimension",
                   "Dimension = 3");

    const std::uint32_t too_many = 20000000;
    const std::string   huge =
      write("huge.stl", std::string(80, ' ') + bytes_of(too_many));
    std::filesystem::resize_file(huge, 84 + 50 * too_many);
    expect_refusal(
      [&] { read_surface<3>(huge); }, "Interface/File", "the limit is");
  }
} // namespace
