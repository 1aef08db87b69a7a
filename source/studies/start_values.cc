#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/conductors.h>
#include <interflux/internal/studies/law_remainder.h>
#include <interflux/internal/studies/start_values.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    void project_initial_value(const Part part, Field<dim> &field)
    {
      const CutGrid<dim> &grid = field.grid;
      const Rule<dim>    &rule = grid.rule(part);
      std::vector<double> values;
      double              mean = 0;
      for (const auto &q : rule)
        values.push_back(grid.coefficients(part).initial_value(
          grid.shape_of(part).point(q.unit)));
      for (std::size_t q = 0; q < rule.size(); ++q)
        mean += rule[q].weight * (values[q] - values[0]) / grid.fraction(part);
      mean += values[0];
      if (std::any_of(values.begin(), values.end(), [&](const double value) {
            return value != values[0];
          }))
        {
          Matrix rows = field.basis.values_at(points_of(rule)),
                 mass(field.basis.size, field.basis.size);
          for (std::size_t q = 0; q < rule.size(); ++q)
            {
              const double root =
                std::sqrt(rule[q].weight / grid.fraction(part));
              std::transform(
                rows[q],
                rows[q] + field.basis.size,
                rows[q],
                [root](const double value) { return root * value; });
              values[q] = root * (values[q] - mean);
            }
          add_gram(1, rows, mass);

          // What a small part leaves open stays at the mean.
          for (unsigned int i = 0; i < field.basis.size; ++i)
            mass[i][i] += 1e-14;
          add_transposed(1, rows, values.data(), field[part]);
          if (!cholesky(mass))
            throw ComputationError("A cut cell's mass matrix is not positive "
                                   "definite. Change Domain/Cells a little.");
          cholesky_solve(mass, field[part]);
        }
      field.add(part, mean);
    }

    /// Collective: the mean of the prescribed and the ambient values, or zero.
    template <int dim>
    double typical_value(const Equation<dim> &equation)
    {
      const CutGrid<dim> &grid = equation.grid();
      std::vector<double> sums(2);
      const auto          add = [&](const BoundaryCondition<dim> *condition,
                           const Part                    part,
                           const SurfaceRule<dim>       &points) {
        for (const SurfacePoint<dim> &q : points)
          if (const double value = value_of<dim>(
                condition->data,
                {q.point,
                 0,
                 0,
                 q.normal,
                 Materials<dim>::side_of(grid.material_of(part))});
              std::isfinite(value))
            {
              sums[0] += q.weight * value;
              sums[1] += q.weight;
            }
      };
      const auto has_value = [&](const BoundaryCondition<dim> *condition) {
        return condition != nullptr &&
               !conductor_of(equation.problem(), condition) &&
               condition->kind != BoundaryCondition<dim>::flux;
      };
      collectively(grid.communicator, [&] {
        const CutQuadrature<dim> quadrature(1);
        for (const Part part : grid.owned_parts())
          for (const auto &[condition, points] :
               equation.wall_conditions(part, quadrature))
            if (has_value(condition))
              add(condition, part, points);
        for (const Facet<dim> &facet : grid.facets())
          if (facet.is_skin() && has_value(equation.skin_condition(facet)))
            add(equation.skin_condition(facet),
                facet.parts[facet.solid_side()],
                facet.points);
      });
      Utilities::MPI::sum(sums, grid.communicator, sums);
      return sums[1] > 0 ? sums[0] / sums[1] : 0;
    }
  } // namespace

  template <int dim>
  Field<dim> initial_field(const CutGrid<dim> &grid)
  {
    Field<dim> field(grid);
    collectively(grid.communicator, [&] {
      for (Part part = 0; part < grid.n_parts(); ++part)
        if (grid.coefficients(part).material.initial_value)
          project_initial_value(part, field);
    });
    return field;
  }

  template <int dim>
  std::vector<std::string> initial_value_warnings(const Field<dim> &initial)
  {
    // For each material: the largest misfit, the greatest value, and minus the
    // least.
    const CutGrid<dim> &grid = initial.grid;
    std::vector<double> largest(3 * grid.materials.size(),
                                std::numeric_limits<double>::lowest());
    const Rule<dim>     rule = gauss_rule<dim>(grid.options.degree + 2);
    for (const Part part : grid.owned_parts())
      if (const auto &given = grid.coefficients(part).material.initial_value;
          given && grid.is_whole(part))
        for (const auto &q : rule)
          {
            const double value =
              given->value(grid.shape_of(part).point(q.unit));
            double *own = &largest[3 * grid.material_of(part)];
            own[0]      = std::max(
              own[0],
              std::abs(value -
                       initial.basis.interpolate(initial[part], q.unit).value) -
                1e-9 * std::abs(value));
            own[1] = std::max(own[1], value);
            own[2] = std::max(own[2], -value);
          }
    Utilities::MPI::max(largest, grid.communicator, largest);

    std::vector<std::string> warnings;
    for (unsigned int m = 0; m < grid.materials.size(); ++m)
      if (const double misfit = largest[3 * m];
          misfit > 0 &&
          misfit > 0.05 * (largest[3 * m + 1] + largest[3 * m + 2]))
        warnings.push_back(
          grid.materials[m].section +
          "/Initial value: It jumps or peaks within a cell, so the initial "
          "energy is inexact by more than the estimate says. Give such a "
          "region a material of its own, or raise Domain/Cells.");
    return warnings;
  }

  template <int dim>
  void
  set_start(const double end, const bool is_nonlinear, Equation<dim> &equation)
  {
    const CutGrid<dim> &grid = equation.grid();
    const auto  start = std::make_shared<Field<dim>>(initial_field(grid));
    const auto &used  = grid.materials.used();
    if (end > 0)
      {
        const auto past_sum = std::make_shared<Field<dim>>(grid);
        past_sum->add(-1 / end, *start);
        equation.time = end;
        equation.rate = {1 / end, {-1 / end}, {start}, past_sum, {}, {}};
      }
    else if (std::none_of(used.begin(), used.end(), [&](const unsigned int m) {
               return grid.materials[m].material.initial_value != nullptr;
             }))
      {
        const double typical = typical_value(equation);
        for (const double value : {typical, 1., typical})
          {
            for (Part part = 0; part < grid.n_parts(); ++part)
              std::fill_n((*start)[part], start->basis.size, value);
            if (has_values_at(equation, *start))
              break;
          }
      }
    if (is_nonlinear)
      equation.linearize(start);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Field<dim>               initial_field(const CutGrid<dim> &);       \
  template std::vector<std::string> initial_value_warnings(                    \
    const Field<dim> &);                                                       \
  template void set_start(double, bool, Equation<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
