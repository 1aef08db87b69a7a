// The rules on cut cells, against integrals that are known in closed form.

#include <interflux/internal/geometry/cut_grid.h>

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
      Integrals(const std::function<double(const Point<dim> &)> &level_set,
                const unsigned int                               degree,
                const unsigned int                               levels)
      {
        Triangulation<dim> box;
        make_box(box, levels);
        const CutGrid<dim> grid(box, function<dim>(level_set).get(), {degree});
        for (unsigned int c = 0; c < grid.n_owned; ++c)
          if (grid.has_side(c, inside))
            for (const auto &q : grid.rule(c, inside))
              {
                const MappedPoint<dim> at = grid.shapes[c].map(q.unit);
                volume += q.weight * at.volume;
                moment += q.weight * at.volume * at.point[0];
              }
        for (const CutCell<dim> &cut : grid.cut_cells)
          for (const auto &q : cut.surface)
            {
              area += q.weight;
              outflow += q.weight * q.normal[0] * q.point[0] * q.point[0] / 2;
            }
      }

      double volume = 0, area = 0;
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
      const Integrals<dim> found(
        [&](const Point<dim> &x) {
          return x.distance_square(center) - radius * radius;
        },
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
      [](const Point<3> &x) { return x[0] + x[1] + x[2] + 1.7; }, 1, 2);
    EXPECT_NEAR(found.volume, std::pow(1.3, 3) / 6, 1.5e-11);
    EXPECT_NEAR(found.moment / found.volume, -1 + 1.3 / 4, 5e-12);
    EXPECT_NEAR(found.area, std::sqrt(3.) / 2 * 1.3 * 1.3, 4e-11);
  }

  TEST(CutQuadrature, KeepsASliver)
  {
    const Integrals<2> found(
      [](const Point<2> &x) { return x[0] + 1 - 1e-6; }, 2, 2);
    EXPECT_NEAR(found.volume, 2e-6, 1.2e-11);
    EXPECT_NEAR(found.area, 2, 1e-14);
  }
} // namespace Interflux::tests
