#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/base/collective.h>

namespace Interflux::internal
{
  namespace
  {
    /// The part at a point of a cell. A point on a skin belongs to the
    /// material, even if round-off puts it into the void.
    template <int dim>
    Part part_near(const CutGrid<dim> &grid,
                   const unsigned int  cell,
                   const Point<dim>   &unit)
    {
      Part part = grid.part_at(cell, unit);
      for (const unsigned int k : grid.facets_of(cell))
        if (const Facet<dim> &facet = grid.facets()[k];
            part == no_index && !facet.far_side &&
            grid.project(facet, unit).unit.distance(unit) <
              1e-4 + 2 * facet.geometry_error)
          part = std::min(facet.parts[inside], facet.parts[outside]);
      return part;
    }

    template <int dim, typename Read>
    std::vector<Probe> gather_probes(MPI_Comm communicator,
                                     const std::vector<ProbeSite<dim>> &sites,
                                     const Read                        &read)
    {
      std::vector<Probe> probes;
      for (const auto &site : sites)
        {
          FieldValue<dim> value;
          collectively(communicator, [&] {
            if (site.part != no_index)
              value = read(site);
          });
          const Tensor<1, dim> flux =
            Utilities::MPI::sum(value.flux, communicator);
          probes.push_back({site.coordinates,
                            Utilities::MPI::sum(value.u, communicator),
                            {flux.begin_raw(), flux.end_raw()}});
        }
      return probes;
    }
  } // namespace

  template <int dim>
  std::vector<ProbeSite<dim>>
  locate_probes(const CutGrid<dim>                     &grid,
                const std::vector<std::vector<double>> &points)
  {
    for (const auto &coordinates : points)
      if (coordinates.size() != dim)
        throw InputError("Analysis/Probes",
                         "Each point needs " + std::to_string(dim) +
                           " coordinates.");

    // These are worse than any miss of a part.
    constexpr double            in_void = 1, nowhere = 2;
    std::vector<ProbeSite<dim>> sites;
    for (const auto &coordinates : points)
      {
        Point<dim> point;
        std::copy_n(coordinates.begin(), dim, point.begin_raw());

        // A curved boundary may pass just inside a point that lies on it.
        std::vector<std::pair<double, ProbeSite<dim>>> found;
        for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
          if (const CellShape<dim> &shape = grid.shape(c);
              shape.point(Point<dim>()).distance(point) <
              2 * dim * shape.size())
            if (const auto unit = shape.unit_point(point))
              if (const double distance = unit->distance(clamped(*unit));
                  distance < (shape.is_affine() ? 1e-8 : 1e-2))
                found.push_back({distance,
                                 {coordinates,
                                  part_near(grid, c, clamped(*unit)),
                                  clamped(*unit)}});

        // Where several materials meet on a skin, u is most accurate in the
        // best conductor.
        const bool is_on_skin = Utilities::MPI::logical_or(
          std::any_of(
            found.begin(),
            found.end(),
            [](const auto &entry) { return entry.second.part == no_index; }),
          grid.communicator);
        ProbeSite<dim> site{coordinates, no_index, {}};
        double         miss = nowhere;
        for (const auto &[distance, other] : found)
          if (const double own =
                other.part == no_index ?
                  in_void :
                is_on_skin && distance < 1e-8 ?
                  -magnitude(grid.coefficients(other.part)
                               .unchecked_conductivity(point)) :
                  distance;
              !(own >= miss))
            std::tie(miss, site) =
              std::pair(std::isfinite(own) ? own : distance, other);

        const auto best = Utilities::MPI::min_max_avg(miss, grid.communicator);
        if (best.min >= in_void)
          throw InputError("Analysis/Probes",
                           "The point " + to_text(point) +
                             (best.min == nowhere ?
                                " lies outside the domain." :
                                " lies in a void, where nothing is solved."));
        if (best.min_index !=
            Utilities::MPI::this_mpi_process(grid.communicator))
          site.part = no_index;
        sites.push_back(site);
      }
    return sites;
  }

  template <int dim>
  std::vector<Probe> read_probes(const RecoveredSolution<dim>      &solution,
                                 const std::vector<ProbeSite<dim>> &sites)
  {
    return gather_probes(
      solution.grid.communicator, sites, [&](const ProbeSite<dim> &site) {
        return solution.values(site.part, {site.unit})[0];
      });
  }

  template <int dim>
  std::vector<Probe> read_probes(const Field<dim>                  &u,
                                 const Equation<dim>               &equation,
                                 const std::vector<ProbeSite<dim>> &sites)
  {
    return gather_probes(
      u.grid.communicator, sites, [&](const ProbeSite<dim> &site) {
        const MappedPoint<dim> at  = u.grid.shape_of(site.part).map(site.unit);
        const Jet<dim>         jet = u.at(site.part, site.unit, at);
        return FieldValue<dim>{
          at.point,
          jet.value,
          -equation.unchecked_conductivity({site.part, site.unit, at.point}) *
            jet.gradient};
      });
  }
#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<Probe> read_probes(                                     \
    const Field<dim> &,                                                        \
    const Equation<dim> &,                                                     \
    const std::vector<ProbeSite<dim>> &);                                      \
  template std::vector<ProbeSite<dim>> locate_probes(                          \
    const CutGrid<dim> &, const std::vector<std::vector<double>> &);           \
  template std::vector<Probe> read_probes(                                     \
    const RecoveredSolution<dim> &, const std::vector<ProbeSite<dim>> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
