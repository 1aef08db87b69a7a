#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/derivatives/extreme_slopes.h>

namespace Interflux::internal
{
  namespace
  {
    /// The rate of u at the point @p q of a facet, which may slip.
    template <int dim>
    double rate_on_facet(const RecoveredSolution<dim> &solution,
                         const Field<dim>             &derivative,
                         const Deformation<dim>       &deformation,
                         const unsigned int            k,
                         const Side                    side,
                         const SurfacePoint<dim>      &q)
    {
      const Facet<dim> &facet = solution.grid.facets()[k];
      return derivative.basis
               .interpolate(derivative[facet.parts[side]],
                            solution.grid.unit_point(facet, side, q))
               .value -
             (deformation.slips[k] ? deformation.on_facet(k, q).slip *
                                       solution.on_facet(k, q).field[side] :
                                     0);
    }

    /// The height of an @p extreme and its rate, in the highest of this rank's
    /// parts that hold its place.
    template <int dim>
    std::pair<double, double> at_place(const Extreme<dim>           &extreme,
                                       const RecoveredSolution<dim> &solution,
                                       const Field<dim>             &derivative,
                                       const Deformation<dim> &deformation)
    {
      // A place within this share of a cell from a facet lies on it.
      constexpr double          closeness = 1e-3;
      const CutGrid<dim>       &grid      = solution.grid;
      std::pair<double, double> best(-HUGE_VAL, 0);
      for (const Part part : grid.owned_parts())
        {
          const CellShape<dim> &shape = grid.shape_of(part);
          if (grid.material_of(part) != extreme.material ||
              shape.center().distance(extreme.place) > shape.size())
            continue;
          const std::optional<Point<dim>> unit =
            shape.unit_point(extreme.place);
          if (!unit || unit->distance(clamped(*unit)) > 1e-8)
            continue;

          std::optional<double> rate;
          for (const unsigned int k : grid.facets_of(grid.cell_of(part)))
            for (const Side side : both_sides)
              if (const Facet<dim> &facet = grid.facets()[k];
                  facet.parts[side] == part && facet.far_side != side)
                if (const SurfacePoint<dim> q = grid.project(facet, *unit);
                    q.unit.distance(*unit) < closeness &&
                    (!rate || deformation.slips[k]))
                  rate = rate_on_facet(
                    solution, derivative, deformation, k, side, q);
          if (!rate && grid.holds(part, clamped(*unit)))
            rate = derivative.basis.interpolate(derivative[part], *unit).value;
          if (rate)
            best = std::max(
              best,
              {extreme.sign *
                 derivative.basis.interpolate(solution.u[part], *unit).value,
               *rate});
        }
      return best;
    }
  } // namespace

  template <int dim>
  ExtremeSlope extreme_slope(const Extreme<dim>           &extreme,
                             const RecoveredSolution<dim> &solution,
                             const Field<dim>             &derivative,
                             const Deformation<dim>       &deformation,
                             const double                  range)
  {
    const CutGrid<dim>       &grid = solution.grid;
    const Field<dim>         &u    = solution.u;
    std::pair<double, double> own;
    collectively(grid.communicator, [&] {
      own = at_place(extreme, solution, derivative, deformation);
    });
    const double height = Utilities::MPI::max(own.first, grid.communicator),
                 rate   = Utilities::MPI::max(own.first == height ? own.second :
                                                                  -HUGE_VAL,
                                            grid.communicator);
    if (!std::isfinite(height))
      return {0, 0, HUGE_VAL};

    // How far another place rises above the first, at the two ends of the
    // range.
    std::vector<double> leads(2);
    const auto compare = [&](const double value, const double other_rate) {
      const double gap  = height - extreme.sign * value,
                   gain = range * extreme.sign * (other_rate - rate);
      double &lead      = leads[gain > 0 ? 1 : 0];
      lead              = std::max(lead, std::abs(gain) - std::max(0., gap));
    };
    for (const Part part : grid.owned_parts())
      if (grid.material_of(part) == extreme.material && grid.is_whole(part) &&
          !grid.is_near_interface(grid.cell_of(part)))
        for (unsigned int i = 0; i < u.basis.size; ++i)
          compare(u[part][i], derivative[part][i]);
    collectively(grid.communicator, [&] {
      for (unsigned int k = 0; k < grid.facets().size(); ++k)
        for (const Side side : both_sides)
          if (const Facet<dim> &facet = grid.facets()[k];
              facet.parts[side] != no_index &&
              facet.materials[side] == extreme.material &&
              !facet.points.empty())
            {
              const std::size_t middle = facet.points.size() / 2;
              compare(u.basis
                        .interpolate(u[facet.parts[side]],
                                     facet.points_of(side)[middle].unit)
                        .value,
                      rate_on_facet(solution,
                                    derivative,
                                    deformation,
                                    k,
                                    side,
                                    facet.points[middle]));
            }
    });
    Utilities::MPI::max(leads, grid.communicator, leads);
    return {extreme.sign * height, rate, (leads[0] + leads[1]) / (2 * range)};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template ExtremeSlope extreme_slope(const Extreme<dim> &,                    \
                                      const RecoveredSolution<dim> &,          \
                                      const Field<dim> &,                      \
                                      const Deformation<dim> &,                \
                                      double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
