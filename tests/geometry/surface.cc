

#include <array>
#include <cmath>
#include <random>
#include <set>
#include <sstream>
#include <thread>

#include "geometry_file_test.h"
#include "measured_part.h"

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

  Facets box(const Point &lower, const Point &upper)
  {
    Facets facets = cube({}, 1);
    for (auto &facet : facets)
      for (Point &vertex : facet)
        for (unsigned int axis = 0; axis < 3; ++axis)
          vertex[axis] = vertex[axis] < 0 ? lower[axis] : upper[axis];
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

  struct ReadSurface : Interflux::tests::MeasuredPart
  {
    explicit ReadSurface(const Interflux::PartFile &file)
      : MeasuredPart(file.region(), 3)
      , warnings(file.warnings())
    {}

    const Solid &solid() const
    {
      return dynamic_cast<const Solid &>(*region);
    }

    std::vector<std::string> warnings;
  };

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

    ReadSurface read(const std::string &bytes,
                     const std::string &name = "a.stl") const
    {
      return ReadSurface(Interflux::PartFile(write(name, bytes)));
    }

    void expect_refused(const std::string &bytes,
                        const std::string &phrase,
                        const std::string &name = "a.stl") const
    {
      expect_refusal([&] { read(bytes, name); }, "Interface/File", phrase);
    }

    /// The points lie on the cube's faces, edges and diagonals too.
    static void expect_cube(const ReadSurface &surface, const double size = 1)
    {
      const std::vector<double> stops = {
        -40, -1.5, -1.05, -1, -0.95, -0.5, 0, 0.3, 0.95, 1, 1.05};
      const std::size_t n = stops.size();
      for (std::size_t i = 0; i < n * n * n; ++i)
        {
          const Point point(stops[i % n], stops[i / n % n], stops[i / n / n]);
          ASSERT_NEAR(surface.region->value(size * point) / size,
                      cube_distance(point),
                      1e-5)
            << point;
        }
      EXPECT_NEAR(surface.volume / std::pow(size, 3), 8, 3e-5);
      EXPECT_NEAR(surface.area / (size * size), 24, 6e-5);

      EXPECT_EQ(surface.solid().model.faceting_width, 0);
      EXPECT_TRUE(surface.warnings.empty());
    }
  };

  TEST_F(Surface, GivesTheSignedDistanceInAnyUnit)
  {
    for (const double size : {1e-9, 1e-6, 1., 2500.})
      {
        expect_cube(read(ascii(cube({}, size))), size);
        expect_cube(read(binary(cube({}, size))), size);
        EXPECT_EQ(read(binary(cube({}, size))).solid().model.faces.size(), 6U);
      }
  }

  TEST_F(Surface, ReadsTextAsExportersWriteIt)
  {
    const std::string text = ascii(cube({}, 0.5));
    for (const std::string &variant :
         {utf16(text),
          "\xEF\xBB\xBF" + text,
          replaced(text, "\n", "\r"),
          replaced(text, "\n", " "),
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
        text += "f 1/1/1 2//1 3\\\n4 \\\n5 6\nf -6 -5 -4 -3 -2 -1\nl 1 2\n";
        for (int i = 1; i <= 6; ++i)
          text += "f " + std::to_string(i) + " " + std::to_string(i % 6 + 1) +
                  " " + std::to_string(i % 6 + 7) + " " +
                  std::to_string(i + 6) + "\n";

        const auto   surface = read(text, "a.OBJ");
        const double size    = std::stod("1" + unit);
        EXPECT_NEAR(surface.volume / std::pow(size, 3), 3, 1e-5);
        EXPECT_NEAR(surface.area / (size * size), 14, 1e-5);
        EXPECT_NEAR(
          surface.region->value(size * Point(1.05, 1.5, 1)) / size, 0.05, 1e-6);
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
    EXPECT_NEAR(hollow.volume, 64, 1e-11);
    EXPECT_NEAR(hollow.region->value({0, 0, 0}), 1, 1e-14);
    EXPECT_NEAR(hollow.region->value({1.5, 0, 0}), -0.5, 1e-14);
    EXPECT_NEAR(hollow.region->value({5, 0, 0}), -1, 1e-14);
    EXPECT_TRUE(hollow.warnings.empty());

    const auto stacked = read(binary(joined(cube({}, 1), cube({2, 0, 0}, 1))));
    EXPECT_NEAR(stacked.area, 40, 1e-11);

    // A pin through a hollow cube fills its part of the cavity.
    const auto pinned = read(binary(joined(
      joined(cube({}, 2), cube({}, 1)), box({-3, -0.5, -0.5}, {3, 0.5, 0.5}))));
    EXPECT_NEAR(pinned.volume, 64 - 8 + 2 + 2, 1e-12);
    EXPECT_LT(pinned.region->value({0, 0, 0}), 0);
    EXPECT_GT(pinned.region->value({0, 0.8, 0}), 0);
    EXPECT_TRUE(mentions(pinned.warnings, "taken as a cavity"));
  }

  TEST_F(Surface, UnitesRandomBoxesLikeVoxels)
  {
    // On a small lattice, boxes share faces, edges and corners in every way.
    // Each has a corner on the plane x = 0, so that none is a cavity.
    constexpr int n = 4;
    std::mt19937  random(2);
    for (int trial = 0; trial < 60; ++trial)
      {
        std::set<std::array<int, 3>> filled;
        Facets                       facets;
        for (int b = 0; b < 2 + trial % 3; ++b)
          {
            std::array<int, 3> from, to;
            for (unsigned int axis = 0; axis < 3; ++axis)
              {
                from[axis] = axis == 0 ? 0 : int(random() % n);
                to[axis]   = from[axis] + 1 + int(random() % (n - from[axis]));
              }
            facets = joined(facets,
                            box(Point(from[0], from[1], from[2]),
                                Point(to[0], to[1], to[2])));
            for (int x = from[0]; x < to[0]; ++x)
              for (int y = from[1]; y < to[1]; ++y)
                for (int z = from[2]; z < to[2]; ++z)
                  filled.insert({x, y, z});
          }

        // Every other trial is turned, so that rounding parts common faces.
        const double angle = trial % 2 * 0.4, c = std::cos(angle),
                     s    = std::sin(angle);
        const auto turned = [&](const Point &p) {
          const double y = s * p[0] + c * p[1];
          return Point(c * p[0] - s * p[1], c * y - s * p[2], s * y + c * p[2]);
        };
        for (auto &facet : facets)
          for (Point &vertex : facet)
            vertex = turned(vertex);
        const auto surface = read(binary(facets));

        double area = 0;
        for (const auto &voxel : filled)
          for (unsigned int f = 0; f < 6; ++f)
            {
              auto neighbor = voxel;
              neighbor[f / 2] += f % 2 == 0 ? -1 : 1;
              area += filled.count(neighbor) == 0 ? 1 : 0;
            }
        ASSERT_NEAR(surface.area / area, 1, 1e-6) << trial;
        ASSERT_NEAR(surface.volume / double(filled.size()), 1, 1e-6) << trial;
      }
  }

  TEST_F(Surface, UnitesCurvedBodies)
  {
    // Two unit balls whose centres are 1 apart lose caps of height 1/2.
    Facets other = unit_sphere(4);
    for (auto &facet : other)
      for (Point &vertex : facet)
        vertex += Point(0.48, 0.6, 0.64);
    const auto   surface = read(binary(joined(unit_sphere(4), other)));
    const double pi      = std::acos(-1.);
    EXPECT_NEAR(surface.area / (6 * pi), 1, 5e-3);
    EXPECT_NEAR(surface.volume / (9 * pi / 4), 1, 8e-3);
  }

  TEST_F(Surface, UnitesAShellWithItself)
  {
    // A bar of width 1 is bent round a unit square, and its ends cross.
    const std::vector<std::array<int, 2>>
      left  = {{-1, 1}, {2, 1}, {2, 2}, {1, 2}, {1, -1}},
      right = {{-1, 0}, {3, 0}, {3, 3}, {0, 3}, {0, -1}};
    std::ostringstream text;
    for (std::size_t i = 0; i < left.size(); ++i)
      {
        for (const auto &[xy, z] : {std::pair(left[i], 0),
                                    {right[i], 0},
                                    {right[i], 1},
                                    {left[i], 1}})
          text << "v " << xy[0] << ' ' << xy[1] << ' ' << z << '\n';
        text
          << (i == 0 ?
                "f 1 2 3 4\n" :
                "f -8 -7 -3 -4\nf -7 -6 -2 -3\nf -6 -5 -1 -2\nf -5 -8 -4 -1\n");
      }
    const auto loop = read(text.str() + "f -4 -3 -2 -1\n", "a.obj");
    EXPECT_NEAR(loop.volume, 8 + 2, 1e-12);
    EXPECT_NEAR(loop.area, 2 * 10 + 16 + 4, 1e-12);
    EXPECT_NEAR(loop.region->value({0.5, 0.5, 0.95}), -0.05, 1e-12);
  }

  TEST_F(Surface, TakesAScaleAndSomeOfItsBodies)
  {
    const Interflux::PartFile file(
      write("a.stl",
            ascii(joined(box({-20, -20, -2.5}, {20, 20, 2.5}),
                         cube({0, 0, 9}, 1)))),
      "Material plate");
    EXPECT_NEAR(file.region({"1"}, 1e-3)->value({0, 0, 0.009}), 0.0065, 1e-15);
    EXPECT_NEAR(file.region({"2"}, 1e-3)->value({0, 0, 0.009}), -0.001, 1e-15);
    expect_refusal(
      [&] { file.region({}, 0); }, "Material plate/Scale", "above zero");
    expect_refusal(
      [&] { file.region({"3"}); }, "Material plate/Solids", "1 to 2");
    expect_refusal(
      [&] { file.metres(); }, "Material plate/Scale", "records no unit");
  }

  TEST_F(Surface, ReadsAllRecordsOfABinaryFile)
  {
    const Facets a = cube({}, 1), b = cube({3, 0, 0}, 1);
    EXPECT_NEAR(read(binary(a) + binary(b)).volume, 16, 1e-12);
    for (const std::uint32_t count : {0, 12})
      {
        const auto both =
          read(binary(joined(a, b)).replace(80, 4, bytes_of(count)));
        EXPECT_NEAR(both.volume, 16, 1e-12);
        EXPECT_TRUE(mentions(both.warnings, "holds 24"));
      }
    expect_cube(read(binary(a) + std::string(200, '\0')));
    EXPECT_TRUE(mentions(read(binary(a) + binary(b).substr(0, 301)).warnings,
                         "301 more bytes"));
  }

  TEST_F(Surface, SplitsRandomStaircasesFromObj)
  {
    // Prisms over columns of random heights, whose corners line up in many
    // ways.
    std::mt19937 random(3);
    for (int trial = 0; trial < 60; ++trial)
      {
        const int                       columns = 2 + int(random() % 5);
        std::vector<std::array<int, 2>> outline = {{columns, 0}, {0, 0}};
        double                          base = 0, rim = 2 * columns;
        for (int x = 0; x < columns; ++x)
          {
            const int height = 1 + int(random() % 4);
            base += height;
            rim += std::abs(height - outline.back()[1]) +
                   (x + 1 == columns ? height : 0);
            if (height != outline.back()[1])
              outline.push_back({x, height});
            outline.push_back({x + 1, height});
          }
        const int n = int(outline.size());
        std::rotate(
          outline.begin(), outline.begin() + long(random() % n), outline.end());

        const double       size = trial % 2 == 0 ? 1 : 1e-6;
        std::ostringstream text;
        for (const int z : {0, 1})
          {
            for (const auto &[x, y] : outline)
              text << "v " << size * Point(x, y, z) << '\n';
            text << 'f';
            for (int i = -n; i < 0; ++i)
              text << ' ' << i;
            text << '\n';
          }
        for (int i = 1; i <= n; ++i)
          text << "f " << i << ' ' << i % n + 1 << ' ' << i % n + 1 + n << ' '
               << i + n << '\n';
        const auto prism = read(text.str(), "a.obj");
        ASSERT_NEAR(prism.area / (size * size), 2 * base + rim, 1e-12) << trial;
        ASSERT_NEAR(prism.volume / std::pow(size, 3), base, 1e-12) << trial;
      }
    expect_refused(
      "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 2 -1 0\nv 0 4 0\nf 1 2 3 4 5\n",
      "edges cross",
      "a.obj");
  }

  TEST_F(Surface, SurvivesRandomDamage)
  {
    const auto read = [](const std::string &file) {
      EXPECT_TRUE(std::isfinite(Interflux::PartFile(file).region()->value({})));
    };
    const Facets two = joined(cube({}, 1), cube({1, 1, 0}, 1));
    expect_survival(read, "a.stl", ascii(two));
    expect_survival(read, "a.stl", binary(two));
    expect_survival(
      read,
      "a.obj",
      "v 0 0 0\nv 2 0 0\nv 1 1 0\nv 2 2 0\nv 0 2 0\nv 0.5 1 1\nf 1 2 3 4 5\n"
      "f 1 2 6\nf 2 3 6\nf 3/1 4/1 6/1\nf 4 5 -1\nf 5 1 6\n");
  }

  TEST_F(Surface, MatchesASphereFromSeveralThreads)
  {
    const auto surface = read(binary(unit_sphere(5)));
    EXPECT_EQ(surface.solid().model.faces.size(), 1U);
    EXPECT_GT(surface.solid().model.faceting_width, 0.02);
    EXPECT_LT(surface.solid().model.faceting_width, 0.08);

    std::vector<std::thread> threads;
    for (unsigned int seed = 0; seed < 3; ++seed)
      threads.emplace_back([&surface, seed] {
        std::mt19937                     random(seed);
        std::uniform_real_distribution<> coordinate(-1.2, 1.2);
        for (int i = 0; i < 1000; ++i)
          {
            const Point point{
              coordinate(random), coordinate(random), coordinate(random)};
            ASSERT_NEAR(surface.region->value(point), point.norm() - 1, 2e-3);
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
    expect_refused(text.substr(0, text.rfind(" facet")), "may be truncated");
    expect_refused("<html>", "no facets");
    expect_refused(
      "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", "vertex 9 of 3", "a.obj");
    expect_refused("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3\nf 1 3 4\nf 1 "
                   "2 4\nf 2 3 4\n",
                   "is flat",
                   "a.obj");
    const std::uint32_t too_many = 20000000;
    const std::string   huge =
      write("huge.stl", std::string(80, ' ') + bytes_of(too_many));
    std::filesystem::resize_file(huge, 84 + 50 * too_many);
    expect_refusal(
      [&] { Interflux::PartFile{huge}; }, "Interface/File", "the limit is");
  }
} // namespace
