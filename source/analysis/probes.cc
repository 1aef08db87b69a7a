#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/refusals.h>

#include <deal.II/numerics/rtree.h>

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
                                 Utilities::MPI::sum(value.flux, communicator),
                               field =
                                 Utilities::MPI::sum(value.field, communicator);
          probes.push_back({site.coordinates,
                            Utilities::MPI::sum(value.u, communicator),
                            {flux.begin_raw(), flux.end_raw()},
                            {field.begin_raw(), field.end_raw()}});
        }
      return probes;
    }

    /// The misses of a point in a void, and of one outside the domain. They are
    /// worse than any miss of a part.
    constexpr double in_void = 1, nowhere = 2;

    /// A point of an owned cell.
    template <int dim>
    struct Candidate
    {
      double miss = nowhere; ///< How far the point lies outside the unit cell.
      Part   part = no_index;
      Point<dim> unit = {};
    };

    /// For each of the @p points, the owned cells that hold it.
    template <int dim>
    std::vector<std::vector<Candidate<dim>>>
    find_cells(const CutGrid<dim> &grid, const std::vector<Point<dim>> &points)
    {
      std::vector<std::pair<Point<dim>, unsigned int>> numbered;
      for (unsigned int k = 0; k < points.size(); ++k)
        if (std::isfinite(points[k].square()))
          numbered.emplace_back(points[k], k);
      const auto tree = pack_rtree(numbered);

      std::vector<std::vector<Candidate<dim>>> found(points.size());
      for (unsigned int c = 0; c < grid.n_owned_cells() && !points.empty(); ++c)
        {
          // A curved boundary may pass just inside a point that lies on it, and
          // a curved cell may bulge by some share of its size.
          const CellShape<dim> &shape     = grid.shape(c);
          const double          allowance = shape.is_affine() ? 1e-8 : 1e-2;
          BoundingBox<dim>      box       = grid.cell(c)->bounding_box();
          box.extend(shape.size() *
                     (shape.is_affine() ? dim * allowance : 0.5));
          for (const auto &[point, k] :
               tree | boost::geometry::index::adaptors::queried(
                        boost::geometry::index::intersects(box)))
            if (const auto unit = shape.unit_point(point))
              if (const double distance = unit->distance(clamped(*unit));
                  distance < allowance)
                found[k].push_back({distance,
                                    part_near(grid, c, clamped(*unit)),
                                    clamped(*unit)});
        }
      return found;
    }

    /// The best site of each point. All ranks get its miss, and only the one
    /// that answers gets its part. Collective.
    template <int dim>
    std::vector<Candidate<dim>>
    find_sites(const CutGrid<dim> &grid, const std::vector<Point<dim>> &points)
    {
      const auto                found = find_cells(grid, points);
      std::vector<unsigned int> is_on_skin(points.size());
      for (std::size_t k = 0; k < points.size(); ++k)
        for (const Candidate<dim> &candidate : found[k])
          is_on_skin[k] |= candidate.part == no_index ? 1 : 0;
      Utilities::MPI::max(is_on_skin, grid.communicator, is_on_skin);

      // Where several materials meet on a skin, u is most accurate in the best
      // conductor.
      std::vector<Candidate<dim>> sites(points.size());
      std::vector<double>         misses(points.size(), nowhere);
      for (std::size_t k = 0; k < points.size(); ++k)
        for (const Candidate<dim> &other : found[k])
          if (const double own =
                other.part == no_index ?
                  in_void :
                is_on_skin[k] != 0 && other.miss < 1e-8 ?
                  -magnitude(grid.coefficients(other.part)
                               .unchecked_conductivity(points[k])) :
                  other.miss;
              !(own >= misses[k]))
            {
              sites[k]      = other;
              sites[k].miss = misses[k] = std::isfinite(own) ? own : other.miss;
            }
      Utilities::MPI::min(misses, grid.communicator, misses);

      const unsigned int rank =
        Utilities::MPI::this_mpi_process(grid.communicator);
      std::vector<unsigned int> owners(points.size());
      for (std::size_t k = 0; k < points.size(); ++k)
        owners[k] = sites[k].miss == misses[k] ? rank : no_index;
      Utilities::MPI::min(owners, grid.communicator, owners);
      for (std::size_t k = 0; k < points.size(); ++k)
        if (owners[k] != rank)
          sites[k] = {misses[k]};
      return sites;
    }
  } // namespace

  template <int dim>
  std::vector<ProbeSite<dim>>
  locate_probes(const CutGrid<dim>                     &grid,
                const std::vector<std::vector<double>> &points)
  {
    std::vector<Point<dim>> places;
    for (const auto &coordinates : points)
      {
        if (coordinates.size() != dim)
          throw InputError("Analysis/Probes",
                           "Each point needs " + std::to_string(dim) +
                             " coordinates.");
        std::copy_n(coordinates.begin(), dim, &places.emplace_back()[0]);
      }

    std::vector<ProbeSite<dim>> sites;
    for (const Candidate<dim> &site : find_sites(grid, places))
      {
        const std::size_t k = sites.size();
        if (site.miss >= in_void)
          refuse_probe(points[k], site.miss == in_void);
        sites.push_back({points[k], site.part, site.unit});
      }
    return sites;
  }

  template <int dim>
  std::vector<double> values_at(const RecoveredSolution<dim> &solution,
                                const std::vector<double>    &coordinates)
  {
    std::vector<Point<dim>> points(coordinates.size() / dim);
    for (std::size_t k = 0; k < coordinates.size(); ++k)
      points[k / dim][k % dim] = coordinates[k];
    const std::vector<Candidate<dim>> sites = find_sites(solution.grid, points);

    std::vector<double> values(points.size() * (dim + 1));
    collectively(solution.grid.communicator, [&] {
      for (std::size_t k = 0; k < points.size(); ++k)
        if (sites[k].miss >= in_void)
          std::fill_n(&values[k * (dim + 1)],
                      dim + 1,
                      std::numeric_limits<double>::quiet_NaN());
        else if (sites[k].part != no_index)
          {
            const FieldValue<dim> value =
              solution.values(sites[k].part, {sites[k].unit})[0];
            values[k * (dim + 1)] = value.u;
            for (unsigned int d = 0; d < dim; ++d)
              values[k * (dim + 1) + 1 + d] = value.flux[d];
          }
    });
    Utilities::MPI::sum(values, solution.grid.communicator, values);
    return values;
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
            jet.gradient,
          -jet.gradient};
      });
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<double> values_at(const RecoveredSolution<dim> &,       \
                                         const std::vector<double> &);         \
  template std::vector<Probe>  read_probes(                                    \
     const Field<dim> &,                                                       \
     const Equation<dim> &,                                                    \
     const std::vector<ProbeSite<dim>> &);                                     \
  template std::vector<ProbeSite<dim>> locate_probes(                          \
    const CutGrid<dim> &, const std::vector<std::vector<double>> &);           \
  template std::vector<Probe> read_probes(                                     \
    const RecoveredSolution<dim> &, const std::vector<ProbeSite<dim>> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
