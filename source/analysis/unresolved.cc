#include <interflux/internal/analysis/unresolved.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// The mean of the raw flux's size over a part, times its cross-section.
    template <int dim>
    double flow_through(const Field<dim>    &u,
                        const Equation<dim> &equation,
                        const Part           part)
    {
      const CellShape<dim> &shape = u.grid.shape_of(part);
      double                sum   = 0;
      for (const auto &q : u.grid.rule(part))
        {
          const MappedPoint<dim> at = shape.map(q.unit);
          sum += u.grid.volume(part, q) *
                 (equation.conductivity({part, q.unit, at.point}) *
                  u.at(part, q.unit, at).gradient)
                   .norm();
        }
      return sum / shape.size();
    }

    /**
     * The energy that the grid may miss at a facet where a material touches
     * itself. Such a point conducts like the geometric mean of the two sides.
     */
    template <int dim>
    double pinch_energy(const Field<dim>    &u,
                        const Equation<dim> &equation,
                        const Facet<dim>    &facet)
    {
      if (facet.is_skin())
        return 0;
      double squares = 0, mean = 1;
      for (const Part part : facet.parts)
        {
          mean *= std::sqrt(
            magnitude(equation.conductivity(first_location(u.grid, part))));
          for (const auto &q : u.grid.rule(part))
            squares += u.grid.volume(part, q) *
                       u.at(part, q.unit, u.grid.shape_of(part).map(q.unit))
                         .gradient.norm_square();
        }
      // Two such facets bound each part.
      return mean * squares / 2;
    }
  } // namespace

  template <int dim>
  std::vector<double> unresolved_flows(const Field<dim>    &u,
                                       const Equation<dim> &equation,
                                       const Features<dim> &features,
                                       const double         range)
  {
    const CutGrid<dim> &grid = u.grid;
    std::vector<double> flows(grid.n_owned_cells());
    collectively(grid.communicator, [&] {
      std::set<unsigned int> thin(features.thin.begin(), features.thin.end());
      for (const unsigned int k : features.pinches)
        {
          const Facet<dim> &facet = grid.facets()[k];
          flows[facet.cell] +=
            range > 0 ? pinch_energy(u, equation, facet) / range : 0;
          thin.erase(facet.cell);
        }
      for (const unsigned int c : thin)
        for (const Part part : grid.parts(c))
          flows[c] += flow_through(u, equation, part);
    });
    return flows;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<double> unresolved_flows(                               \
    const Field<dim> &, const Equation<dim> &, const Features<dim> &, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
