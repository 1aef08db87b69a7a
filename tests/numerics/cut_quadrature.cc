// The rules on cut cells, against integrals that are known in closed form.

#include <interflux/geometry/shapes.h>
#include <interflux/internal/cut/cut_grid.h>

#include <gtest/gtest.h>

#include "../library/problems.h"

namespace Interflux::tests
{
  namespace
  {
    using namespace internal;

    /// What the rules of a grid make of the inside and of its surface.
    template <int dim>
    struct Integrals
    {
      Integrals(const FunctionPointer<dim> &level_set,
                const unsigned int          degree,
                const unsigned int          levels)
      {
        Triangulation<dim> box;
        make_box(box, levels);
        Problem<dim> problem;
        problem.level_set = level_set;
        const CutGrid<dim> grid(box, problem, {degree});
        n_hiding = grid.cells_with_hidden_features().size();
        for (const Part part : grid.owned_parts())
          if (grid.material_of(part) == inside)
            for (const auto &q : grid.rule(part))
              {
                const MappedPoint<dim> at = grid.shape_of(part).map(q.unit);
                volume += q.weight * at.volume;
                moment += q.weight * at.volume * at.point[0];
              }
        for (const Facet<dim> &facet : grid.facets())
          for (const auto &q : facet.points)
            {
              area += q.weight;
              outflow += q.weight * q.normal[0] * q.point[0] * q.point[0] / 2;
            }
      }

      std::size_t n_hiding = 0;
      double      volume = 0, area = 0;
      /// Of x. For a closed surface the two are equal, by Gauss's theorem.
      double moment = 0, outflow = 0;
    };

    /// The largest relative error of the four integrals.
    template <int dim>
    double ball_error(const unsigned int degree, const unsigned int levels)
    {
      Point<dim> center;
      center[0]           = 0.23;
      center[1]           = -0.11;
      const double radius = 0.61, volume = (dim == 2 ? 1 : 4. / 3) *
                                           numbers::PI * std::pow(radius, dim);
      const Integrals<dim> found(function<dim>([&](const Point<dim> &x) {
                                   return x.distance_square(center) -
                                          radius * radius;
                                 }),
                                 degree,
                                 levels);
      return std::max({std::abs(found.volume / volume - 1),
                       std::abs(found.area * radius / (dim * volume) - 1),
                       std::abs(found.moment / (center[0] * volume) - 1),
                       std::abs(found.outflow / (center[0] * volume) - 1)});
    }
  } // namespace

  TEST(CutQuadrature, IntegratesOverADisc)
  {
    EXPECT_LT(ball_error<2>(1, 3), 4e-6);
    EXPECT_LT(ball_error<2>(2, 3), 1.5e-8);
    EXPECT_LT(ball_error<2>(3, 3), 1e-10);
  }

  TEST(CutQuadrature, IntegratesOverABall)
  {
    EXPECT_LT(ball_error<3>(1, 3), 1.5e-4);
    EXPECT_LT(ball_error<3>(2, 3), 1.5e-5);
  }

  TEST(CutQuadrature, IsExactBelowAPlane)
  {
    // The plane cuts a tetrahedron with edges of 1.3 from a corner. What is
    // left is the tiny shift that keeps a level set off the vertices.
    const Integrals<3> found(
      function<3>([](const Point<3> &x) { return x[0] + x[1] + x[2] + 1.7; }),
      1,
      2);
    EXPECT_NEAR(found.volume, std::pow(1.3, 3) / 6, 1.5e-11);
    EXPECT_NEAR(found.moment / found.volume, -1 + 1.3 / 4, 5e-12);
    EXPECT_NEAR(found.area, std::sqrt(3.) / 2 * 1.3 * 1.3, 4e-11);
  }

  TEST(CutQuadrature, IsExactForATurnedBox)
  {
    const Tensor<1, 3> axes[] = {
      Point<3>(2, 3, 6) / 7., Point<3>(3, -6, 2) / 7., Point<3>(6, 2, -3) / 7.};
    const Point<3>                  center(0.11, -0.05, 0.02);
    std::vector<FunctionPointer<3>> faces;
    for (const Tensor<1, 3> &axis : axes)
      for (const double sign : {-1., 1.})
        faces.push_back(function<3>(
          [=](const Point<3> &x) { return sign * axis * (x - center) - 0.4; }));
    for (const unsigned int levels : {0, 2})
      {
        const Integrals<3> found(Shapes::intersect(faces), 2, levels);
        EXPECT_NEAR(found.volume, 0.512, 1e-10);
        EXPECT_NEAR(found.area, 3.84, 1e-10);
        EXPECT_NEAR(found.outflow, 0.11 * 0.512, 1e-10);
      }
  }

  TEST(CutQuadrature, IntegratesOverCurvedEdges)
  {
    const Integrals<3> cylinder(
      Shapes::cylinder<3>({-0.3, -0.2, -0.4}, {0.3, 0.4, 0.3}, 0.35), 2, 2);
    EXPECT_NEAR(cylinder.volume / (numbers::PI * 0.35 * 0.35 * 1.1), 1, 1.5e-4);
    EXPECT_NEAR(cylinder.area / (2 * numbers::PI * 0.35 * 1.45), 1, 1e-4);

    // A lens of two caps of height 0.35.
    const Integrals<3> lens(
      Shapes::intersect<3>({Shapes::ball<3>({0.21, 0.31, 0.07}, 0.6),
                            Shapes::ball<3>({-0.09, -0.09, 0.07}, 0.6)}),
      2,
      2);
    EXPECT_NEAR(lens.volume /
                  (2 * numbers::PI * 0.35 * 0.35 * (0.6 - 0.35 / 3)),
                1,
                1e-4);
    EXPECT_NEAR(lens.area / (4 * numbers::PI * 0.6 * 0.35), 1, 7e-5);
  }

  TEST(CutQuadrature, FindsADiscWithinOneCell)
  {
    // What the rules cannot find is marked for refinement.
    for (const double radius : {0.2, 0.02, 0.002})
      {
        const Integrals<2> disc(Shapes::ball<2>({0.37, 0.31}, radius), 2, 1);
        if (disc.n_hiding == 0)
          {
            EXPECT_NEAR(disc.area / (2 * numbers::PI * radius), 1, 7e-11);
          }
        EXPECT_EQ(disc.n_hiding, radius < 0.1 ? 1U : 0U);
      }
  }

  TEST(CutQuadrature, KeepsASliver)
  {
    const Integrals<2> found(
      function<2>([](const Point<2> &x) { return x[0] + 1 - 1e-6; }), 2, 2);
    EXPECT_NEAR(found.volume, 2e-6, 1.2e-11);
    EXPECT_NEAR(found.area, 2, 1e-14);
  }
} // namespace Interflux::tests
