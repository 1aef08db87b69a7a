#include <interflux/internal/analysis/rough_data.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /**
     * About the error of a function's mean over the @p points of a rule, from
     * how far it departs from its interpolant at the @p nodes of @p basis. Zero
     * if that is little against its range.
     */
    template <int dim, typename Points, typename Function>
    double roughness(const TensorBasis<dim>          &basis,
                     const std::vector<unsigned int> &nodes,
                     const Points                    &points,
                     const Function                  &function)
    {
      std::vector<double> nodal(basis.size), seen;
      for (const unsigned int i : nodes)
        seen.push_back(nodal[i] = function(basis.nodes.point(i)));
      double departure = 0, total = 0;
      for (const auto &q : points)
        {
          seen.push_back(function(q.unit));
          departure +=
            q.weight * std::abs(seen.back() -
                                basis.interpolate(nodal.data(), q.unit).value);
          total += q.weight;
        }
      const auto [lowest, highest] =
        std::minmax_element(seen.begin(), seen.end());
      const double floor =
        0.02 * (*highest - *lowest) + 1e-12 * std::abs(*highest);
      return std::isfinite(departure) && departure > floor * total ?
               0.5 * departure / total :
               0;
    }
  } // namespace

  template <int dim>
  RoughData<dim>::RoughData(const Equation<dim> &equation)
    : grid(equation.grid())
    , equation(equation)

    , basis(TensorBasis<dim>::of_degree(grid.options.degree + 1))
    , all_nodes(basis.size)
    , quadrature(grid.options.degree)
  {
    std::iota(all_nodes.begin(), all_nodes.end(), 0U);
  }

  template <int dim>
  DataError RoughData<dim>::in(const unsigned int cell, const bool with_source)
  {
    const CellShape<dim> &shape = grid.shape(cell);
    const Part            part  = grid.part(cell, 0);
    // Integrals are exact for a step between cells, so these points keep off
    // it.
    const auto within = [&](const Point<dim> &unit) {
      return Location<dim>{
        part, unit, shape.point(unit + 1e-9 * (shape.unit_center() - unit))};
    };

    DataError error;
    if (grid.coefficients(part).material.source && with_source)
      error.source =
        shape.map(shape.unit_center()).volume *
        roughness(
          basis, all_nodes, grid.whole_cell, [&](const Point<dim> &unit) {
            const Location<dim> at = within(unit);
            return equation.source(at, equation.value(at));
          });

    for (unsigned int f = 0; f < 2 * dim && dim > 1; ++f)
      {
        const BoundaryCondition<dim> *condition =
          equation.wall_condition(cell, f);
        if (condition == nullptr || !condition->data)
          continue;
        const bool has_value = condition->kind == BoundaryCondition<dim>::value;
        // The rules follow the borders at which a flux jumps.
        if (!has_value && !grid.borders(cell).empty())
          continue;
        const auto points = quadrature.face(shape, f);
        double     area   = 0;
        for (const auto &q : points)
          area += q.weight;

        const Tensor<1, dim> &normal = points[points.size() / 2].normal;
        const double          miss =
          area *
          roughness(
            basis, basis.face_nodes(f), points, [&](const Point<dim> &unit) {
              const Location<dim> at =
                has_value ? Location<dim>{part, unit, shape.point(unit)} :
                            within(unit);
              return has_value ?
                       equation.robin_data(condition, at, normal).target :
                       equation.outflow(
                         *condition,
                         at,
                         normal,
                         is_nonlinear(*condition) ? equation.value(at) : 0);
            });
        if (has_value)
          error.dipole += miss * magnitude(equation.unchecked_conductivity(
                                   within(shape.unit_center())));
        else
          error.source += miss;
      }
    return error;
  }

  template class RoughData<1>;
  template class RoughData<2>;
  template class RoughData<3>;
} // namespace Interflux::internal
