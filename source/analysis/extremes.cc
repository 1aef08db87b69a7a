#include <interflux/internal/analysis/extremes.h>

namespace Interflux::internal
{
  namespace
  {
    /// The search between the samples starts in this many parts of each
    /// material.
    constexpr std::size_t n_starts = 8;

    /// The greatest known value of u, or of minus u, in a part.
    template <int dim>
    struct Summit
    {
      double     height = std::numeric_limits<double>::lowest();
      Part       part   = no_index;
      Point<dim> unit;
    };

    /// For minus u and for u, the best of the nodes and quadrature points in
    /// each part.
    template <int dim>
    std::vector<std::array<Summit<dim>, 2>> sample_parts(const Field<dim> &u)
    {
      const CutGrid<dim>                     &grid = u.grid;
      std::vector<std::array<Summit<dim>, 2>> best(grid.n_parts());
      const auto                              include =
        [&](const Part part, const Point<dim> &unit, const double value) {
          for (const unsigned int k : {0U, 1U})
            if (const double height = k == 0 ? -value : value;
                height > best[part][k].height)
              best[part][k] = {height, part, unit};
        };
      const auto sample = [&](const Part part, const Point<dim> &unit) {
        include(part, unit, u.basis.interpolate(u[part], unit).value);
      };

      for (const Part part : grid.owned_parts())
        {
          for (unsigned int i = 0; i < u.basis.size; ++i)
            if (grid.is_whole(part) || grid.holds(part, u.basis.nodes.point(i)))
              include(part, u.basis.nodes.point(i), u[part][i]);
          for (std::size_t q = 0;
               q < grid.rule(part).size() && !grid.is_whole(part);
               ++q)
            sample(part, grid.rule(part)[q].unit);
        }
      for (const Facet<dim> &facet : grid.facets())
        for (const Side side : both_sides)
          if (const Part part = facet.parts[side]; part != no_index)
            {
              for (const auto &q : facet.points_of(side))
                sample(part, q.unit);
              for (std::size_t t = 0;
                   t < facet.tiles.size() && facet.far_side != side;
                   ++t)
                for (const Coordinates &corner : facet.tiles[t].corners)
                  if (const auto unit =
                        grid.shape_of(part).unit_point(as_point<dim>(corner)))
                    sample(part, clamped(*unit));
            }
      return best;
    }

    /// Go uphill by a compass search with the diagonals. @p place moves a point
    /// to where it may lie, or returns nothing.
    template <int dim, typename Place>
    void climb(const Field<dim> &u,
               const double      sign,
               const Place      &place,
               Summit<dim>      &summit)
    {
      constexpr unsigned int most_steps = 80;
      constexpr double       least_step = dim == 3 ? 1e-4 : 1e-6;
      double                 step       = 0.25;
      for (unsigned int count = 0; count < most_steps && step > least_step;
           ++count)
        {
          const Point<dim> from = summit.unit;
          for (unsigned int k = 0; k < Utilities::pow(3U, dim); ++k)
            {
              Point<dim> unit = from;
              for (unsigned int d = 0, rest = k; d < dim; ++d, rest /= 3)
                unit[d] = std::clamp(from[d] + step * (rest % 3 - 1.), 0., 1.);
              const auto height_at = [&](const Point<dim> &point) {
                return sign * u.basis.interpolate(u[summit.part], point).value;
              };
              const auto is_higher = [&](const double height) {
                return height > summit.height + 1e-14 * std::abs(height);
              };
              if (is_higher(height_at(unit)))
                if (const std::optional<Point<dim>> next = place(unit);
                    next && is_higher(height_at(*next)))
                  summit = {height_at(*next), summit.part, *next};
            }
          if (summit.unit.distance(from) < step / 4)
            step /= 2;
        }
    }

    /// Go uphill within the part, and along its facets where a step leaves it.
    template <int dim>
    void climb(const Field<dim> &u, const double sign, Summit<dim> &summit)
    {
      const CutGrid<dim> &grid = u.grid;
      const Part          part = summit.part;
      climb(
        u,
        sign,
        [&](const Point<dim> &unit) -> std::optional<Point<dim>> {
          if (grid.holds(part, unit))
            return unit;
          for (const unsigned int k : grid.facets_of(grid.cell_of(part)))
            if (const Facet<dim> &facet = grid.facets()[k];
                facet.level_set != no_index &&
                (facet.parts[inside] == part || facet.parts[outside] == part))
              if (const SurfacePoint<dim> q = grid.project(facet, unit);
                  q.weight > 0)
                return q.unit;
          return {};
        },
        summit);
    }

    /// Collective: the highest of all ranks' @p summits, with its place. Of
    /// those that are equal by symmetry the last in coordinate order wins, so
    /// that round-off and the number of ranks do not choose.
    template <int dim>
    std::pair<double, std::vector<double>>
    highest_of(const CutGrid<dim> &grid, std::vector<Summit<dim>> &summits)
    {
      double height = std::numeric_limits<double>::lowest();
      for (const Summit<dim> &summit : summits)
        height = std::max(height, summit.height);
      height = Utilities::MPI::max(height, grid.communicator);

      const auto drop = [&](const auto &is_out) {
        summits.erase(std::remove_if(summits.begin(), summits.end(), is_out),
                      summits.end());
      };
      drop([&](const Summit<dim> &summit) {
        return summit.height < height - 1e-9 * std::abs(height);
      });
      std::vector<double> place;
      for (unsigned int d = 0; d < dim; ++d)
        {
          const auto coordinate = [&](const Summit<dim> &summit) {
            return grid.shape_of(summit.part).point(summit.unit)[d];
          };
          double last = std::numeric_limits<double>::lowest();
          for (const Summit<dim> &summit : summits)
            last = std::max(last, coordinate(summit));
          place.push_back(Utilities::MPI::max(last, grid.communicator));
          drop([&](const Summit<dim> &summit) {
            return coordinate(summit) < place[d] - 1e-9 * grid.diameter();
          });
        }
      return {height, place};
    }
  } // namespace

  template <int dim>
  PartExtremes add_extremes(const Field<dim> &u, Summary &summary)
  {
    const CutGrid<dim>                                  &grid = u.grid;
    std::vector<std::array<std::vector<Summit<dim>>, 2>> by_material(
      grid.materials.size());
    for (const auto &pair : sample_parts(u))
      for (unsigned int k = 0; k < 2 && pair[0].part != no_index; ++k)
        by_material[grid.material_of(pair[k].part)][k].push_back(pair[k]);

    PartExtremes of_parts(grid.owned_parts().size());
    for (std::size_t m = 0; m < summary.materials.size(); ++m)
      for (unsigned int k = 0; k < 2 && summary.materials[m].mean_u; ++k)
        {
          std::vector<Summit<dim>> &summits =
            by_material[grid.materials.used()[m]][k];
          const auto starts =
            summits.begin() + std::min(n_starts, summits.size());
          std::partial_sort(
            summits.begin(),
            starts,
            summits.end(),
            [](const auto &a, const auto &b) { return a.height > b.height; });
          std::for_each(summits.begin(), starts, [&](Summit<dim> &summit) {
            climb(u, k == 0 ? -1 : 1, summit);
          });

          for (const Summit<dim> &summit : summits)
            if (summit.part < of_parts.size())
              of_parts[summit.part][k] =
                k == 0 ? -summit.height : summit.height;

          Summary::InMaterial &material = summary.materials[m];
          auto [height, place]          = highest_of(grid, summits);
          (k == 0 ? material.min_u : material.max_u) =
            k == 0 ? -height : height;
          (k == 0 ? material.min_u_at : material.max_u_at) = std::move(place);
        }
    return of_parts;
  }

  template PartExtremes add_extremes(const Field<1> &, Summary &);
  template PartExtremes add_extremes(const Field<2> &, Summary &);
  template PartExtremes add_extremes(const Field<3> &, Summary &);
} // namespace Interflux::internal
