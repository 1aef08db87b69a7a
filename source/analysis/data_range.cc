#include <interflux/internal/analysis/data_range.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    void include_value(const double value, DataRange &range)
    {
      range.ends = {std::min(range.ends[0], value),
                    std::max(range.ends[1], value)};
    }

    void include_inflow(const double inflow, DataRange &range)
    {
      range.is_bound = {range.is_bound[0] && inflow >= 0,
                        range.is_bound[1] && inflow <= 0};
    }

    template <int dim>
    void include_condition(const Equation<dim>          &equation,
                           const BoundaryCondition<dim> *condition,
                           const Part                    part,
                           const SurfaceRule<dim>       &points,
                           const double                  outward,
                           DataRange                    &range)
    {
      DataRange own;
      for (std::size_t q = 0; q < points.size() && condition != nullptr; ++q)
        if (const RobinData data =
              equation.robin_data(condition,
                                  {part, points[q].unit, points[q].point},
                                  outward * points[q].normal);
            condition->kind != BoundaryCondition<dim>::flux &&
            !is_nonlinear(*condition) && data.value_factor > 0)
          include_value(data.target / data.value_factor, own);
        else
          include_inflow(data.target, range);
      if (own.ends[0] > own.ends[1])
        return;
      include_value(own.ends[0], range);
      include_value(own.ends[1], range);
      // Data that vary have their extremes between the points.
      if (own.ends[1] - own.ends[0] > 1e-12 * std::abs(own.ends[1]))
        range.is_bound = {};
    }
  } // namespace

  template <int dim>
  DataRange data_range(const Equation<dim> &equation)
  {
    const CutGrid<dim> &grid = equation.grid();
    DataRange           range;
    collectively(grid.communicator, [&] {
      const CutQuadrature<dim> quadrature(1);
      for (const Part part : grid.owned_parts())
        {
          if (grid.has_far_field() && grid.is_far(grid.cell_of(part)))
            continue;
          for (const auto &[condition, points] :
               equation.wall_conditions(part, quadrature))
            include_condition(equation, condition, part, points, 1, range);
          const Material<dim> &material = grid.coefficients(part).material;
          if (material.reaction)
            include_value(0, range);
          for (std::size_t q = 0;
               q < grid.rule(part).size() && material.source &&
               (range.is_bound[0] || range.is_bound[1]);
               ++q)
            {
              const Point<dim> &unit = grid.rule(part)[q].unit;
              include_inflow(
                equation.source({part, unit, grid.shape_of(part).point(unit)},
                                0),
                range);
            }
        }
      for (const Facet<dim> &facet : grid.facets())
        if (const Side side = facet.solid_side(); facet.is_skin())
          include_condition(equation,
                            equation.skin_condition(facet),
                            facet.parts[side],
                            facet.points_of(side),
                            side == inside ? 1 : -1,
                            range);
    });

    bool has_principle =
      !equation.about() && equation.rate.past.empty() && !grid.has_far_field();
    for (const auto &[pair, law] : grid.materials.contacts())
      has_principle =
        has_principle && !law.data.source && !law.data.solution_jump;
    range.ends = {Utilities::MPI::min(range.ends[0], grid.communicator),
                  Utilities::MPI::max(range.ends[1], grid.communicator)};
    for (bool &is_bound : range.is_bound)
      is_bound = !Utilities::MPI::logical_or(!is_bound, grid.communicator) &&
                 has_principle && range.ends[0] <= range.ends[1];
    return range;
  }

  template DataRange data_range(const Equation<1> &);
  template DataRange data_range(const Equation<2> &);
  template DataRange data_range(const Equation<3> &);
} // namespace Interflux::internal
