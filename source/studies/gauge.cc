#include <interflux/internal/studies/gauge.h>

namespace Interflux::internal
{
  template <int dim>
  Gauge<dim>::Gauge(const CutGrid<dim> &grid)
    : grid(grid)
  {
    const auto &basis = TensorBasis<dim>::of_degree(grid.options.degree);
    shape_values.reset(0, basis.size);
    for (const Part part : grid.owned_parts())
      if (!grid.is_whole(part) && grid.fraction(part) > 1e-6)
        {
          const Rule<dim>  &rule   = grid.rule(part);
          const std::size_t stride = rule.size() / 8 * 2 + 1;
          for (std::size_t q = stride / 2; q < rule.size(); q += stride)
            {
              cut_parts.push_back(part);
              basis.evaluate(rule[q].unit, shape_values.append());
            }
        }
  }

  template <int dim>
  std::vector<double> Gauge<dim>::values(const Field<dim> &field) const
  {
    std::vector<double> result;
    result.reserve(grid.owned_parts().size() * field.basis.size +
                   cut_parts.size());
    for (const Part part : grid.owned_parts())
      if (grid.is_whole(part))
        result.insert(
          result.end(), field[part], field[part] + field.basis.size);
    for (std::size_t k = 0; k < cut_parts.size(); ++k)
      result.push_back(
        dot(field.basis.size, shape_values[k], field[cut_parts[k]]));
    return result;
  }

  template <int dim>
  Span Gauge<dim>::span(const Field<dim> &field) const
  {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    Span             own;
    for (const double value : values(field))
      own.include(std::isnan(value) ? Span{-infinity, infinity} :
                                      Span{value, value});
    std::vector<double> ends = {-own.lowest, own.highest};
    Utilities::MPI::max(ends, grid.communicator, ends);
    return {-ends[0], ends[1]};
  }

  template class Gauge<1>;
  template class Gauge<2>;
  template class Gauge<3>;
} // namespace Interflux::internal
