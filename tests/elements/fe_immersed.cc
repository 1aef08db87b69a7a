#include <interflux/elements/fe_immersed.h>

#include <deal.II/base/multithread_info.h>

#include <deal.II/fe/fe_values.h>

#include <deal.II/numerics/data_out.h>

#include <gtest/gtest.h>

#include "../library/problems.h"

namespace Interflux::tests
{
  namespace
  {
    using namespace dealii;
    constexpr double inner = 2, outer = 30;

    /// A slanted plane through a few cells, and the element for it.
    template <int dim>
    struct Plane
    {
      explicit Plane(const unsigned int degree)
        : normal(slant())
        , element(degree,
                  function<dim>([n = normal](const Point<dim> &x) {
                    return 5 * (n * x - offset);
                  }),
                  constant<dim>(inner),
                  constant<dim>(outer))
      {
        make_box(grid, dim == 3 ? 1 : 2);
        dof_handler.reinit(grid);
        dof_handler.distribute_dofs(element);
      }

      static Tensor<1, dim> slant()
      {
        Tensor<1, dim> direction;
        for (unsigned int d = 0; d < dim; ++d)
          direction[d] = 1. / (1 + 0.7 * d);
        return direction / direction.norm();
      }

      /// A piecewise linear function that meets both interface conditions.
      double kink(const Point<dim> &x) const
      {
        const double distance = normal * x - offset;
        return distance / (distance < 0 ? inner : outer) +
               (x - (normal * x) * normal)[0];
      }

      Vector<double> kink_at_nodes() const
      {
        Vector<double>                       values(dof_handler.n_dofs());
        FEValues<dim>                        nodes(element,
                            Quadrature<dim>(element.get_unit_support_points()),
                            update_quadrature_points);
        std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
        for (const auto &cell : dof_handler.active_cell_iterators())
          {
            nodes.reinit(cell);
            cell->get_dof_indices(indices);
            for (unsigned int i = 0; i < indices.size(); ++i)
              values[indices[i]] = kink(nodes.quadrature_point(i));
          }
        return values;
      }

      static constexpr double offset = 0.137;
      const Tensor<1, dim>    normal;
      const FE_Immersed<dim>  element;
      Triangulation<dim>      grid;
      DoFHandler<dim>         dof_handler;
    };

    template <int dim>
    void check_nodal_and_unity(const unsigned int degree)
    {
      const Plane<dim> plane(degree);
      FEValues<dim>    nodes(
        plane.element,
        Quadrature<dim>(plane.element.get_unit_support_points()),
        update_values);
      FEValues<dim> points(
        plane.element, QGauss<dim>(3), update_values | update_gradients);
      for (const auto &cell : plane.dof_handler.active_cell_iterators())
        {
          nodes.reinit(cell);
          for (const unsigned int i : nodes.dof_indices())
            for (const unsigned int j : nodes.quadrature_point_indices())
              ASSERT_NEAR(nodes.shape_value(i, j), i == j ? 1 : 0, 1e-8);
          points.reinit(cell);
          for (const unsigned int q : points.quadrature_point_indices())
            {
              double         sum = 0;
              Tensor<1, dim> slope;
              for (const unsigned int i : points.dof_indices())
                {
                  sum += points.shape_value(i, q);
                  slope += points.shape_grad(i, q);
                }
              ASSERT_NEAR(sum, 1, 1e-8);
              ASSERT_LT(slope.norm(), 1e-6);
            }
        }
    }

    template <int dim>
    void check_kink(const unsigned int degree)
    {
      const Plane<dim>     plane(degree);
      const Vector<double> nodal  = plane.kink_at_nodes();
      const auto           expect = [&](const auto &fe_values) {
        std::vector<double> values(fe_values.n_quadrature_points);
        fe_values.get_function_values(nodal, values);
        for (const unsigned int q : fe_values.quadrature_point_indices())
          ASSERT_NEAR(
            values[q], plane.kink(fe_values.quadrature_point(q)), 1e-8);
      };
      FEValues<dim>     on_cell(plane.element,
                            QGauss<dim>(4),
                            update_values | update_quadrature_points);
      FEFaceValues<dim> on_face(plane.element,
                                QGauss<dim - 1>(4),
                                update_values | update_quadrature_points);
      for (const auto &cell : plane.dof_handler.active_cell_iterators())
        {
          on_cell.reinit(cell);
          expect(on_cell);
          for (const unsigned int f : cell->face_indices())
            {
              on_face.reinit(cell, f);
              expect(on_face);
            }
        }
    }

    /// deal.II skips work on translated cells only when it has one thread.
    void with_one_thread_and_two(const std::function<void()> &check)
    {
      const unsigned int before = MultithreadInfo::n_threads();
      for (const unsigned int threads : {1, 2})
        {
          MultithreadInfo::set_thread_limit(threads);
          check();
        }
      MultithreadInfo::set_thread_limit(before);
    }
  } // namespace

  TEST(ImmersedElement, IsNodalAndSumsToOne)
  {
    with_one_thread_and_two([] {
      for (const unsigned int degree : {1, 2, 3, 4})
        {
          check_nodal_and_unity<1>(degree);
          check_nodal_and_unity<2>(degree);
        }
      check_nodal_and_unity<3>(1);
      check_nodal_and_unity<3>(2);
    });
  }

  TEST(ImmersedElement, HoldsAKinkOnCellsAndFaces)
  {
    with_one_thread_and_two([] {
      for (const unsigned int degree : {1, 2, 3})
        {
          check_kink<1>(degree);
          check_kink<2>(degree);
          check_kink<3>(degree);
        }
    });
  }

  TEST(ImmersedElement, MeetsTheInterfaceConditionsOnAPlane)
  {
    Triangulation<2> grid;
    GridGenerator::hyper_cube(grid);
    const Tensor<1, 2>   normal = Point<2>(-0.6, 0.8);
    const FE_Immersed<2> element(
      1,
      function<2>([=](const Point<2> &x) { return normal * x - 0.16; }),
      constant<2>(inner),
      constant<2>(outer));
    const FE_Immersed<2> below = element.on_side(inside),
                         above = element.on_side(outside);
    DoFHandler<2> dof_handler(grid);
    dof_handler.distribute_dofs(element);

    // The Gauss points' closest points lie about that of the centre. A bilinear
    // function's xy term bends along the plane, so its jump is not zero there.
    const Point<2>      middle = Point<2>(0.5, 0.5) + 0.06 * normal;
    const Quadrature<2> on_interface(std::vector<Point<2>>{middle});
    FEValues<2> in(below, on_interface, update_values | update_gradients),
      out(above, on_interface, update_values | update_gradients);
    in.reinit(dof_handler.begin_active());
    out.reinit(dof_handler.begin_active());
    for (const unsigned int i : in.dof_indices())
      EXPECT_NEAR(inner * in.shape_grad(i, 0) * normal,
                  outer * out.shape_grad(i, 0) * normal,
                  1e-9);

    // Along a grid line both conditions hold at every point.
    const FE_Immersed<2> level(
      1,
      function<2>([](const Point<2> &x) { return x[1] - 0.3; }),
      constant<2>(inner),
      constant<2>(outer));
    const FE_Immersed<2> lower = level.on_side(inside),
                         upper = level.on_side(outside);
    const Quadrature<2> on_line(std::vector<Point<2>>{{0.1, 0.3}, {0.77, 0.3}});
    FEValues<2>         low(lower, on_line, update_values | update_gradients),
      high(upper, on_line, update_values | update_gradients);
    low.reinit(grid.begin_active());
    high.reinit(grid.begin_active());
    for (const unsigned int i : low.dof_indices())
      for (const unsigned int q : {0, 1})
        {
          EXPECT_NEAR(low.shape_value(i, q), high.shape_value(i, q), 1e-10);
          EXPECT_NEAR(inner * low.shape_grad(i, q)[1],
                      outer * high.shape_grad(i, q)[1],
                      1e-9);
        }
  }

  TEST(ImmersedElement, IsThePapersElementIn1D)
  {
    const double left = 0.25, right = 0.5, alpha = 1. / 3;
    const double rho = inner / outer,
                 d   = right - left - (outer - inner) / outer * (right - alpha);
    Triangulation<1> grid;
    GridGenerator::hyper_cube(grid, left, right);
    const FE_Immersed<1> element(
      1,
      function<1>([=](const Point<1> &x) { return x[0] - alpha; }),
      constant<1>(inner),
      constant<1>(outer));
    FEValues<1> values(element,
                       QGauss<1>(6),
                       update_values | update_gradients |
                         update_quadrature_points);
    values.reinit(grid.begin_active());
    for (const unsigned int q : values.quadrature_point_indices())
      {
        const double x = values.quadrature_point(q)[0];
        EXPECT_NEAR(values.shape_value(0, q),
                    x < alpha ? (left - x) / d + 1 : rho * (right - x) / d,
                    1e-10);
        EXPECT_NEAR(values.shape_value(1, q),
                    x < alpha ? (x - left) / d : rho * (x - right) / d + 1,
                    1e-10);
        EXPECT_NEAR(
          values.shape_grad(1, q)[0], (x < alpha ? 1 : rho) / d, 1e-9);
      }
  }

  TEST(ImmersedElement, ShowsItsKinkThroughDataOut)
  {
    struct Patches : DataOut<1>
    {
      using DataOut<1>::get_patches;
    } data_out;
    const Plane<1>       plane(1);
    const Vector<double> nodal = plane.kink_at_nodes();
    data_out.add_data_vector(plane.dof_handler, nodal, "u");
    data_out.build_patches(5);
    ASSERT_EQ(data_out.get_patches().size(), 4U);
    for (const auto &patch : data_out.get_patches())
      for (unsigned int k = 0; k <= 5; ++k)
        EXPECT_NEAR(
          patch.data(0, k),
          plane.kink(patch.vertices[0] +
                     k / 5. * (patch.vertices[1] - patch.vertices[0])),
          1e-7);
    data_out.clear();
  }
} // namespace Interflux::tests
