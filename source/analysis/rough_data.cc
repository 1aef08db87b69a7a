#include <interflux/internal/analysis/rough_data.h>

namespace Interflux::internal
{
  namespace
  {
    /// The mean of a function by two rules.
    class TwoMeans
    {
    public:
      void add(const unsigned int rule, const double weight, const double value)
      {
        if (!std::isfinite(value))
          return;
        sums[rule] += weight * value;
        weights[rule] += weight;
        lowest  = std::min(lowest, value);
        highest = std::max(highest, value);
      }

      /// Their difference, unless it is small against the function's range.
      double gap() const
      {
        if (weights[0] == 0 || weights[1] == 0)
          return 0;
        const double gap =
          std::abs(sums[0] / weights[0] - sums[1] / weights[1]);
        return gap > 0.01 * (highest - lowest) + 1e-12 * std::abs(highest) ?
                 gap :
                 0;
      }

    private:
      std::array<double, 2> sums{}, weights{};
      double                lowest = std::numeric_limits<double>::max(),
             highest               = std::numeric_limits<double>::lowest();
    };
  } // namespace

  template <int dim>
  RoughData<dim>::RoughData(const CutGrid<dim> &grid,
                            const Problem<dim> &problem)
    : grid(grid)
    , problem(problem)
    , materials(materials_of(problem))
    , closed_rule(QGaussLobatto<dim>(grid.options.degree + 2))
    , quadrature(grid.options.degree)
  {}

  template <int dim>
  DataError RoughData<dim>::in(const unsigned int cell, const bool with_source)
  {
    const CellShape<dim> &shape = grid.shapes[cell];
    const Side            side  = grid.uncut_side[cell];
    // A step along a cell's face is no error, so the points keep off the faces.
    const auto point = [&](const Point<dim> &unit) {
      return shape.point(unit + 1e-6 * (shape.unit_center() - unit));
    };

    DataError error;
    if (const auto &source = problem.material(side).source;
        source && with_source)
      {
        TwoMeans means;
        for (const auto &q : grid.whole_cell)
          means.add(0, q.weight, source->value(shape.point(q.unit)));
        for (unsigned int q = 0; q < closed_rule.size(); ++q)
          means.add(1,
                    closed_rule.weight(q),
                    source->value(point(closed_rule.point(q))));
        error.source = means.gap() * shape.map(shape.unit_center()).volume;
      }

    for (unsigned int f = 0; f < 2 * dim && dim > 1; ++f)
      {
        if (!grid.cells[cell]->at_boundary(f))
          continue;
        const auto found =
          problem.boundary.find(grid.cells[cell]->face(f)->boundary_id());
        if (found == problem.boundary.end() || !found->second.data)
          continue;
        const BoundaryCondition<dim> &condition = found->second;
        const bool has_value = condition.kind == BoundaryCondition<dim>::value;
        const auto data      = [&](const Point<dim>     &x,
                              const Tensor<1, dim> &normal) {
          return condition.data(x, normal, side) *
                 (condition.coefficient && !has_value ?
                         condition.coefficient(x, normal, side) :
                         1);
        };

        TwoMeans   means;
        double     area   = 0;
        const auto points = quadrature.face(shape, f);
        for (const auto &q : points)
          {
            means.add(0, q.weight, data(q.point, q.normal));
            area += q.weight;
          }
        // Values are taken at the nodes, and there a step is an error.
        const Quadrature<dim> &other =
          has_value && grid.options.degree > 1 ?
            TensorBasis<dim>::of_degree(grid.options.degree).nodes :
            closed_rule;
        for (unsigned int q = 0; q < other.size(); ++q)
          if (Point<dim> unit = other.point(q); unit[f / 2] == f % 2)
            means.add(1,
                      other.weight(q),
                      data(has_value ? shape.point(unit) : point(unit),
                           points[points.size() / 2].normal));

        if (has_value)
          error.dipole +=
            means.gap() * area *
            magnitude(materials[side].conductivity(shape.center()));
        else
          error.source += means.gap() * area;
      }
    return error;
  }

  template class RoughData<1>;
  template class RoughData<2>;
  template class RoughData<3>;
} // namespace Interflux::internal
