#ifndef interflux_tests_output_analytic_solution_h
#define interflux_tests_output_analytic_solution_h

#include <interflux/analysis/solution.h>

#include <deal.II/base/geometry_info.h>

#include <cmath>

namespace Interflux::output_tests
{
  /**
   * A ball's inside and outside on a grid of boxes, with u = x inside and
   * u = 3 + x² outside. The conductivity is 2 inside and 1 outside.
   */
  template <int dim>
  class AnalyticSolution : public Solution<dim>
  {
  public:
    using Cell  = typename Solution<dim>::Cell;
    using Point = dealii::Point<dim>;

    /// The ball lies round the origin. A radius of zero means no interface.
    AnalyticSolution(const dealii::Triangulation<dim> &grid,
                     const double                      radius,
                     const unsigned int                n_points = 400)
      : grid(grid)
      , radius(radius)
    {
      const unsigned int n = radius == 0 ? 0 : dim == 1 ? 2 : n_points;
      for (unsigned int i = 0; i < n; ++i)
        add_if_owned(i, n);
    }

    static FieldValue<dim> exact(const Point &point, const Side side)
    {
      FieldValue<dim> value;
      value.point   = point;
      value.u       = side == inside ? point[0] : 3 + point[0] * point[0];
      value.flux[0] = side == inside ? -2 : -2 * point[0];
      return value;
    }

    const dealii::Triangulation<dim> &triangulation() const override
    {
      return grid;
    }

    unsigned int degree() const override
    {
      return 2;
    }

    const std::vector<InterfacePoint<dim>> &interface_points() const override
    {
      return quadrature;
    }

    std::vector<InterfacePoint<dim>>
    at_interface(const std::vector<Point> &points) const override
    {
      std::vector<InterfacePoint<dim>> values;
      values.reserve(points.size());
      for (const Point &point : points)
        values.push_back(on_ball(point / point.norm()));
      return values;
    }

    bool has_side(const Cell &cell, const Side side) const override
    {
      Point nearest, furthest;
      for (unsigned int d = 0; d < dim; ++d)
        {
          const double lower = cell->vertex(0)[d];
          const double upper = cell->vertex((1 << dim) - 1)[d];
          nearest[d]         = std::clamp(0., lower, upper);
          furthest[d]        = std::max(-lower, upper);
        }
      return side == inside ? nearest.norm() < radius :
                              furthest.norm() >= radius;
    }

    double level_set(const Cell &cell, const Point &unit_point) const override
    {
      return real_point(cell, unit_point).norm() - radius;
    }

    std::vector<FieldValue<dim>>
    evaluate(const Cell               &cell,
             const Side                side,
             const std::vector<Point> &unit_points) const override
    {
      std::vector<FieldValue<dim>> values;
      values.reserve(unit_points.size());
      for (const Point &point : unit_points)
        values.push_back(exact(real_point(cell, point), side));
      return values;
    }

  private:
    static Point real_point(const Cell &cell, Point point)
    {
      const Point lower = cell->vertex(0), upper = cell->vertex((1 << dim) - 1);
      for (unsigned int d = 0; d < dim; ++d)
        point[d] = lower[d] + point[d] * (upper[d] - lower[d]);
      return point;
    }

    InterfacePoint<dim> on_ball(const Point &normal) const
    {
      InterfacePoint<dim> point;
      point.point  = radius * normal;
      point.normal = normal;
      for (const Side side : {inside, outside})
        {
          point.u[side]    = exact(point.point, side).u;
          point.flux[side] = exact(point.point, side).flux;
        }
      return point;
    }

    /// Point @p i of @p n with equal weights: on a sphere, along a spiral.
    void add_if_owned(const unsigned int i, const unsigned int n)
    {
      const double pi     = dealii::numbers::PI;
      const double height = dim == 3 ? (2 * i + 1.) / n - 1 : 0;
      const double angle  = dim == 3 ? 2.399963 * i : 2 * pi * i / n;
      const double ring   = std::sqrt(1 - height * height);

      const std::array<double, 3> direction = {
        {ring * std::cos(angle), ring * std::sin(angle), height}};
      Point normal;
      for (unsigned int d = 0; d < dim; ++d)
        normal[d] = direction[d];

      int rank = 0, n_ranks = 1;
      MPI_Comm_rank(grid.get_communicator(), &rank);
      MPI_Comm_size(grid.get_communicator(), &n_ranks);
      if (static_cast<int>(i * n_ranks / n) != rank)
        return;

      quadrature.push_back(on_ball(normal));
      quadrature.back().weight =
        dim == 1 ? 1 : 2 * (dim - 1) * pi * std::pow(radius, dim - 1) / n;
    }

    const dealii::Triangulation<dim> &grid;
    const double                      radius;
    std::vector<InterfacePoint<dim>>  quadrature;
  };
} // namespace Interflux::output_tests

#endif
