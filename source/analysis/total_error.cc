#include <interflux/internal/analysis/residuals.h>
#include <interflux/internal/analysis/total_error.h>
#include <interflux/internal/base/collective.h>

namespace Interflux::internal
{
  namespace
  {
    /// The residual indicator is about half of the error's energy.
    constexpr double residual_safety = 4;

    /// The integral of β |grad u_h - grad u|² over a part of a cut cell.
    template <int dim>
    double cut_energy_error(const RecoveredSolution<dim> &solution,
                            const Part                    part)
    {
      const CellShape<dim>       &shape = solution.grid.shape_of(part);
      const PatchPolynomial<dim> &patch = solution.patches.of(part).polynomial;
      // A few points of the part's own rule are enough for an estimate.
      const Rule<dim>  &rule = solution.grid.rule(part);
      double            sum = 0, weight = 0;
      MappedPoint<dim>  at;
      const std::size_t stride = 1 + rule.size() / 6;
      for (std::size_t i = stride / 2; i < rule.size(); i += stride)
        {
          shape.move(at, rule[i].unit);
          const Tensor<1, dim> error =
            solution.u.at(part, rule[i].unit, at).gradient -
            patch.gradient(at.point);
          sum += rule[i].weight * error *
                 solution.conductivity(part, at.point) * error;
          weight += rule[i].weight;
        }
      return weight > 0 ? sum / weight * solution.grid.fraction(part) *
                            at.volume * solution.grid.sweep(at.point) :
                          0;
    }

    /// The mean of the raw flux's size over a part, times its cross-section.
    template <int dim>
    double flow_through(const RecoveredSolution<dim> &solution, const Part part)
    {
      const CellShape<dim> &shape = solution.grid.shape_of(part);
      double                sum   = 0;
      for (const auto &q : solution.grid.rule(part))
        {
          const MappedPoint<dim> at = shape.map(q.unit);
          sum += solution.grid.volume(part, q) *
                 (solution.conductivity(part, at.point) *
                  solution.u.at(part, q.unit, at).gradient)
                   .norm();
        }
      return sum / shape.size();
    }

    /**
     * The energy that the grid may miss at a facet where a material touches
     * itself. Such a point conducts like the geometric mean of the two sides.
     */
    template <int dim>
    double pinch_energy(const RecoveredSolution<dim> &solution,
                        const Facet<dim>             &facet)
    {
      if (facet.is_skin())
        return 0;
      double squares = 0, mean = 1;
      for (const Part part : facet.parts)
        {
          const CellShape<dim> &shape = solution.grid.shape_of(part);
          mean *=
            std::sqrt(magnitude(solution.conductivity(part, facet.centroid)));
          for (const auto &q : solution.grid.rule(part))
            {
              const MappedPoint<dim> at = shape.map(q.unit);
              squares += solution.grid.volume(part, q) *
                         solution.u.at(part, q.unit, at).gradient.norm_square();
            }
        }
      // Two such facets bound each part.
      return mean * squares / 2;
    }
  } // namespace

  template <int dim>
  double estimate_total_error(const RecoveredSolution<dim> &solution,
                              const std::vector<double>    &cell_errors,
                              const Features<dim>          &features)
  {
    const CutGrid<dim> &grid = solution.grid;
    AssertDimension(cell_errors.size(), grid.n_owned_cells());
    double energy = 0, flow = 0, lowest = std::numeric_limits<double>::max(),
           highest = -lowest;
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        if (!grid.is_whole(part))
          energy +=
            grid.geometry.has_solids() ? 0 : cut_energy_error(solution, part);
        else
          {
            const unsigned int    c     = grid.cell_of(part);
            const CellShape<dim> &shape = grid.shape(c);
            // The errors are those at the vertices, which are the largest.
            energy += cell_errors[c] * cell_errors[c] *
                      std::abs(determinant(shape.edge_matrix())) *
                      grid.sweep(shape.center()) /
                      magnitude(solution.conductivity(part, shape.center())) *
                      3 / (2 * solution.degree() + 1);
            const auto [low, high] = std::minmax_element(
              solution.u[part], solution.u[part] + solution.u.basis.size);
            lowest  = std::min(lowest, *low);
            highest = std::max(highest, *high);
          }
      for (const InterfacePoint<dim> &point : solution.interface_points())
        for (const double u : point.u)
          {
            lowest  = std::min(lowest, u);
            highest = std::max(highest, u);
          }
      std::set<unsigned int> thin(features.thin.begin(), features.thin.end());
      for (const unsigned int k : features.pinches)
        {
          energy += pinch_energy(solution, grid.facets()[k]);
          thin.erase(grid.facets()[k].cell);
        }
      for (const unsigned int c : thin)
        for (const Part part : grid.parts(c))
          flow += flow_through(solution, part);
    });
    // Beside the edges of solids there are no patches to compare with.
    if (grid.geometry.has_solids())
      {
        energy = 0;
        for (const Indicator &indicator :
             residual_indicators(solution.u, solution.equation))
          energy += residual_safety * indicator.energy;
      }
    const double range = Utilities::MPI::max(highest, grid.communicator) -
                         Utilities::MPI::min(lowest, grid.communicator);
    return Utilities::MPI::sum(flow + (range > 0 ? energy / range : 0),
                               grid.communicator);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template double estimate_total_error(const RecoveredSolution<dim> &,         \
                                       const std::vector<double> &,            \
                                       const Features<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
