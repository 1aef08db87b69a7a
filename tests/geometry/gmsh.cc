#include <interflux/internal/import/meshes/gmsh.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <cmath>
#include <sstream>

#include "geometry_file_test.h"

namespace
{
  using namespace Interflux::internal;

  // Two unit squares side by side, the second clockwise and in two groups. The
  // line between them is in a group too, and node 70 is unused.
  const std::string two_squares = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 5 "hot wall"
1 6 "seam"
2 5 "plate"
$EndPhysicalNames
$Nodes
7
10 0 0 0
20 1 0 0
30 2 0 0
40 0 1 0
50 1 1 0
60 2 1 0
70 9 9 9
$EndNodes
$Elements
6
1 1 2 5 1 40 10
2 1 2 6 2 20 50
3 1 2 700 3 30 60
4 3 2 5 1 10 20 50 40
5 3 2 5 1 20 50 60 30
6 3 2 8 1 20 50 60 30
$EndElements
)";

  // A prism of volume 1/2 under a tetrahedron of volume 1/6.
  const std::string tower = R"($MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
1
2 3 "base"
$EndPhysicalNames
$Entities
0 0 1 1
1 0 0 0 1 1 0 1 -3 0
1 0 0 0 1 1 2 0 1 1
$EndEntities
$Nodes
1 7 1 7
3 1 0 7
1 2 3 4 5 6 7
0 0 0  1 0 0  0 1 0  0 0 1  1 0 1  0 1 1  0 0 2
$EndNodes
$Elements
3 3 1 3
2 1 2 1
1 1 2 3
3 1 6 1
2 1 2 3 4 5 6
3 1 4 1
3 5 4 6 7
$EndElements
)";

  class Gmsh : public GeometryFileTest
  {
  protected:
    struct Measured
    {
      GmshDomain                                   domain;
      unsigned int                                 cells  = 0;
      double                                       volume = 0;
      std::map<dealii::types::boundary_id, double> boundary;
      std::map<dealii::types::material_id, double> materials;
    };

    template <int dim>
    Measured read(const std::string &bytes) const
    {
      dealii::Triangulation<dim> triangulation;
      Measured                   result;
      result.domain = read_gmsh(write("a.msh", bytes), triangulation);
      result.cells  = triangulation.n_active_cells();
      for (const auto &cell : triangulation.active_cell_iterators())
        {
          result.volume += cell->measure();
          result.materials[cell->material_id()] += cell->measure();
          for (const unsigned int f : cell->face_indices())
            if (cell->at_boundary(f))
              {
                double measure = 1;
                if constexpr (dim > 1)
                  measure = cell->face(f)->measure();
                result.boundary[cell->face(f)->boundary_id()] += measure;
              }
        }
      return result;
    }

    template <int dim = 2>
    void expect_refused(const std::string &bytes,
                        const std::string &phrase,
                        const std::string &key = "Domain/File") const
    {
      expect_refusal([&] { read<dim>(bytes); }, key, phrase);
    }

    /// A mesh of separate lines, rectangles or boxes, each by two corners.
    static std::string blocks(const unsigned int                        dim,
                              const std::vector<std::array<double, 6>> &corners)
    {
      std::ostringstream nodes, cells;
      unsigned int       n = 0;
      for (const auto &c : corners)
        {
          cells << n + 1 << ' ' << 2 * dim - 1 << " 0";
          for (unsigned int v = 0; v < 1U << dim; ++v)
            {
              nodes << ++n << ' ' << c[(v + 1) / 2 % 2 * 3] << ' '
                    << c[1 + v / 2 % 2 * 3] << ' ' << c[2 + v / 4 * 3] << '\n';
              cells << ' ' << n;
            }
          cells << '\n';
        }
      return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n" +
             std::to_string(n) + "\n" + nodes.str() + "$EndNodes\n$Elements\n" +
             std::to_string(corners.size()) + "\n" + cells.str() +
             "$EndElements\n";
    }

    template <typename Number>
    static std::string all(const std::vector<Number> &numbers)
    {
      std::string bytes;
      for (const Number number : numbers)
        bytes += bytes_of(number);
      return bytes;
    }
  };

  TEST_F(Gmsh, NamesTheBoundaries)
  {
    for (const std::string &text :
         {two_squares, utf16(two_squares), "\xEF\xBB\xBF" + two_squares})
      {
        const Measured mesh = read<2>(text);
        EXPECT_EQ(mesh.cells, 2);
        EXPECT_DOUBLE_EQ(mesh.volume, 2);
        EXPECT_EQ(mesh.boundary,
                  (decltype(mesh.boundary){{0, 4}, {5, 1}, {700, 1}}));
        EXPECT_EQ(mesh.domain.boundary_ids,
                  (decltype(mesh.domain.boundary_ids){
                    {"hot wall", 5}, {"5", 5}, {"700", 700}}));
        EXPECT_EQ(mesh.domain.boundary_labels.at(5), "hot wall");
        EXPECT_EQ(mesh.domain.boundary_labels.at(0), "unnamed");
        EXPECT_TRUE(mesh.domain.warnings.empty());
      }
  }

  TEST_F(Gmsh, ReadsNamesInWindows1252)
  {
    for (const char *name : {"K\xfchler", "Kühler"})
      EXPECT_EQ(read<2>(replaced(two_squares, "hot wall", name))
                  .domain.boundary_labels.at(5),
                "Kühler");
  }

  TEST_F(Gmsh, SplitsAMixtureOfTrianglesAndQuadrilaterals)
  {
    const Measured mesh = read<2>(replaced(
      replaced(two_squares, "5 3 2 5 1 20 50 60 30", "5 2 2 5 1 20 50 60"),
      "6 3 2 8 1 20 50 60 30",
      "6 2 2 5 1 20 30 60"));
    EXPECT_EQ(mesh.cells, 10);
    EXPECT_DOUBLE_EQ(mesh.volume, 2);
    EXPECT_EQ(mesh.boundary,
              (decltype(mesh.boundary){{0, 4}, {5, 1}, {700, 1}}));
  }

  TEST_F(Gmsh, SplitsPrismsAndTetrahedra)
  {
    const Measured mesh = read<3>(tower);
    EXPECT_EQ(mesh.cells, 10);
    EXPECT_NEAR(mesh.volume, 2. / 3, 1e-12);
    EXPECT_NEAR(mesh.boundary.at(mesh.domain.boundary_ids.find("base")->second),
                0.5,
                1e-12);
    EXPECT_NEAR(
      mesh.boundary.at(0), 3 + std::sqrt(2.) + std::sqrt(0.75), 1e-12);
  }

  TEST_F(Gmsh, ReadsBinaryFiles)
  {
    // One line from x = 3 to x = 1, whose first end is in group 9.
    using Size = std::uint64_t;
    const std::string old_format =
      "$MeshFormat\n2.2 1 8\n" + all<int>({1}) +
      "\n$EndMeshFormat\n$Nodes\n2\n" + all<int>({10}) +
      all<double>({3, 0, 0}) + all<int>({13}) + all<double>({1, 0, 0}) +
      "\n$EndNodes\n$Elements\n2\n" +
      all<int>({15, 1, 2, 1, 9, 1, 10, 1, 1, 2, 2, 0, 1, 10, 13}) +
      "\n$EndElements\n";
    const std::string new_format =
      "$MeshFormat\n4.1 1 8\n" + all<int>({1}) +
      "\n$EndMeshFormat\n$Entities\n" + all<Size>({1, 0, 0, 0}) +
      all<int>({1}) + all<double>({3, 0, 0}) + all<Size>({1}) + all<int>({9}) +
      "\n$EndEntities\n$Nodes\n" + all<Size>({1, 2, 10, 13}) +
      all<int>({1, 1, 0}) + all<Size>({2, 10, 13}) +
      all<double>({3, 0, 0, 1, 0, 0}) + "\n$EndNodes\n$Elements\n" +
      all<Size>({2, 2, 1, 2}) + all<int>({0, 1, 15}) + all<Size>({1, 1, 10}) +
      all<int>({1, 1, 1}) + all<Size>({1, 2, 10, 13}) + "\n$EndElements\n";
    for (const std::string &bytes : {old_format, new_format})
      {
        const Measured mesh = read<1>(bytes);
        EXPECT_EQ(mesh.volume, 2);
        EXPECT_EQ(mesh.boundary, (decltype(mesh.boundary){{0, 1}, {9, 1}}));
        for (std::size_t size = 1; size + 1 < bytes.size(); ++size)
          expect_refused<1>(bytes.substr(0, size), "a.msh");
      }
  }

  TEST_F(Gmsh, WarnsOfGroupsThatShareFaces)
  {
    const Measured mesh =
      read<2>(replaced(two_squares, "2 1 2 6 2 20 50", "2 1 2 700 2 10 40"));
    EXPECT_EQ(mesh.boundary.at(5), 1);
    EXPECT_EQ(mesh.domain.warnings.size(), 1);
  }

  TEST_F(Gmsh, GivesEachGroupItsCells)
  {
    const Measured mesh    = read<2>(two_squares);
    const auto     area_of = [&](const std::string &group) {
      double area = 0;
      for (const auto id : mesh.domain.cell_groups.at(group))
        area += mesh.materials.at(id);
      return area;
    };
    EXPECT_EQ(mesh.domain.cell_groups.size(), 3);
    EXPECT_EQ(area_of("plate"), 2);
    EXPECT_EQ(area_of("5"), 2);
    EXPECT_EQ(area_of("8"), 1);
  }

  TEST_F(Gmsh, KeepsTwoGroupsOfOneName)
  {
    const Measured mesh =
      read<2>(replaced(two_squares, "6 \"seam\"", "700 \"hot wall\""));
    EXPECT_EQ(mesh.domain.boundary_ids,
              (decltype(mesh.domain.boundary_ids){
                {"hot wall", 5}, {"hot wall", 700}, {"5", 5}, {"700", 700}}));
  }

  TEST_F(Gmsh, WarnsOfUnjoinedParts)
  {
    const std::array<double, 6> unit = {0, 0, 0, 1, 1, 1};
    for (const auto &[other, phrase] :
         std::vector<std::pair<std::array<double, 6>, std::string>>{
           {{1, 0, 0, 2, 1, 1}, "two nodes"},
           {{1, 0.2, 0.2, 2, 0.4, 0.4}, "abut or overlap"},
           {{0.2, 0.2, 0.2, 0.4, 0.4, 0.4}, "abut or overlap"},
           {{1.1, 0, 0, 2, 1, 1}, "2 separate pieces"}})
      {
        auto flat = other;
        flat[2]   = 0;
        EXPECT_TRUE(
          mentions(read<2>(blocks(2, {unit, flat})).domain.warnings, phrase))
          << phrase;
        EXPECT_TRUE(
          mentions(read<3>(blocks(3, {unit, other})).domain.warnings, phrase))
          << phrase;
      }
    EXPECT_TRUE(
      mentions(read<1>(blocks(1, {unit, {0.5, 0, 0, 2, 0, 0}})).domain.warnings,
               "overlap"));
    EXPECT_TRUE(read<3>(tower).domain.warnings.empty());
  }

  TEST_F(Gmsh, RemarksOnWhatItCannotUse)
  {
    EXPECT_TRUE(
      mentions(read<2>(two_squares + "$Periodic\n1\n1 3 1\n0\n$EndPeriodic\n")
                 .domain.warnings,
               "periodic"));
    EXPECT_TRUE(read<2>(two_squares + "$Periodic\n0\n$EndPeriodic\n")
                  .domain.warnings.empty());

    std::string saved_all = two_squares;
    for (const std::string group : {"5", "6", "8", "700"})
      saved_all = replaced(saved_all, " 2 " + group + " ", " 2 0 ");
    EXPECT_TRUE(mentions({read<2>(saved_all).domain.advice}, "Mesh.SaveAll"));
    EXPECT_EQ(read<2>(two_squares).domain.advice, "");

    // An incomplete quadrilateral of order 3 has eight nodes on its edges.
    const Measured cubic =
      read<2>(replaced(two_squares,
                       "4 3 2 5 1 10 20 50 40",
                       "4 39 2 5 1 10 20 50 40 70 70 70 70 70 70 70 70"));
    EXPECT_EQ(cubic.volume, 2);
    EXPECT_TRUE(mentions(cubic.domain.warnings, "higher order"));
  }

  TEST_F(Gmsh, SurvivesRandomDamage)
  {
    expect_survival(
      [&](const std::string &file) {
        EXPECT_GT(read<2>(contents(file)).volume, 0);
      },
      "a.msh",
      two_squares);
    expect_survival(
      [&](const std::string &file) {
        EXPECT_GT(read<3>(contents(file)).volume, 0);
      },
      "a.msh",
      tower);
  }

  TEST_F(Gmsh, RefusesWithTheCause)
  {
    expect_refused("Point(1) = {0, 0, 0};", "gmsh -2");
    expect_refused(replaced(two_squares, "2.2 0", "4 0"), "-format msh41");
    expect_refused(replaced(two_squares, "30 2 0", "30 2,5 0"),
                   "line 14: a number was expected, not '2,5'");
    expect_refused(replaced(two_squares, "$Nodes\n7", "$Nodes\n999999999999"),
                   "too short");
    expect_refused(replaced(two_squares, "50 40", "50 41"), "node 41");
    expect_refused(replaced(two_squares, "10 20 50 40", "10 20 40 50"),
                   "twisted or concave cell: element 4");
    expect_refused(replaced(two_squares, "60 2 1 0", "60 2 1 1"), "x-y plane");
    expect_refused<3>(two_squares, "Physical Volume");
    expect_refused<3>(replaced(tower, "3 1 4 1\n3 5", "3 1 7 1\n3 1 5"),
                      "pyramids");
    expect_refused(tower, "Dimension = 3", "Dimension");
    for (std::size_t size = 1; size + 1 < tower.size(); ++size)
      expect_refused<3>(tower.substr(0, size), "a.msh");
  }
} // namespace
