#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/base/collective.h>

namespace Interflux::internal
{
  template <int dim>
  Integrals integrate(const Field<dim> &u, const Materials<dim> &materials)
  {
    const CutGrid<dim> &grid  = u.grid;
    const Matrix        table = u.basis.values_at(points_of(grid.whole_cell));
    std::vector<double> sums(6), values;
    collectively(grid.communicator, [&] {
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        for (const Side side : both_sides)
          if (grid.has_side(c, side))
            {
              const Rule<dim> &rule = grid.rule(c, side);
              values.assign(rule.size(), 0.);
              if (!grid.is_cut(c))
                add_product(1, table, u[{c, side}], values.data());
              MappedPoint<dim> at;
              for (std::size_t q = 0; q < rule.size(); ++q)
                {
                  grid.shapes[c].move(at, rule[q].unit);
                  const double weight = rule[q].weight * at.volume;
                  const double value =
                    grid.is_cut(c) ?
                      u.basis.interpolate(u[{c, side}], rule[q].unit).value :
                      values[q];
                  sums[side] += weight;
                  sums[2 + side] += weight * value;
                  sums[4 + side] +=
                    weight * value * materials[side].reaction(at.point);
                }
            }
    });
    Utilities::MPI::sum(sums, grid.communicator, sums);
    return {{{sums[0], sums[1]}}, {{sums[2], sums[3]}}, {{sums[4], sums[5]}}};
  }

  namespace
  {
    /// The outflow through each part of the boundary.
    template <int dim>
    std::vector<double> outflows(const LinearSystem<dim>      &system,
                                 const RecoveredSolution<dim> &solution,
                                 Values                       &residual)
    {
      // At a constrained node the residual is the outflow against its shape
      // function. A node on several faces gives each the flux of u through it,
      // and shares out the rest by area.
      const CutGrid<dim>     &grid     = system.grid;
      const Unknowns         &unknowns = system.unknowns;
      const TensorBasis<dim> &basis    = solution.u.basis;
      CutQuadrature<dim>      quadrature(basis.degree);
      Values                  areas(unknowns.partitioner);
      std::vector<double> result(system.boundary.size()), values(basis.size);
      std::vector<std::vector<Links::Term>> shares(result.size());
      std::vector<unsigned int>             indices;
      collectively(grid.communicator, [&] {
        for (std::size_t b = 0; b < result.size(); ++b)
          {
            const BoundaryPart   &entry = system.boundary[b];
            const CellShape<dim> &shape = grid.shapes[entry.part.cell];
            result[b] = entry.outflow + dot(entry.outflow_weights.size(),
                                            entry.outflow_weights.data(),
                                            solution.u[entry.part]);
            if (!entry.is_constrained && !entry.has_value)
              continue;
            indices.clear();
            unknowns.append(entry.part, indices);
            const auto on_face = basis.face_nodes(entry.face);
            const auto points  = grid.face_rules(
              entry.part.cell, entry.face, quadrature)[entry.part.side];
            double area = 0;
            for (const auto &q : points)
              {
                area += q.weight;
                if (!entry.is_constrained)
                  continue;
                const double outflow =
                  -q.weight * q.normal *
                  solution.conductivity(entry.part, q.point) *
                  solution.u.at(entry.part, q.unit, shape.map(q.unit)).gradient;
                basis.evaluate(q.unit, values.data());
                result[b] += outflow;
                for (const unsigned int i : on_face)
                  residual.local_element(indices[i]) -= outflow * values[i];
              }
            for (const unsigned int i : on_face)
              {
                shares[b].push_back({indices[i], area * basis.nodes.weight(i)});
                areas.local_element(indices[i]) += shares[b].back().weight;
              }
          }
      });

      for (Values *vector : {&residual, &areas})
        {
          unknowns.hanging.condense(vector->begin());
          sum_and_share(*vector);
        }
      for (unsigned int i = 0; i < unknowns.n_local(); ++i)
        residual.local_element(i) =
          areas.local_element(i) != 0 ?
            residual.local_element(i) / areas.local_element(i) :
            0;
      unknowns.hanging.distribute(residual.begin());
      for (std::size_t b = 0; b < result.size(); ++b)
        for (const auto &share : shares[b])
          result[b] += share.weight * residual.local_element(share.index);
      return result;
    }
  } // namespace

  template <int dim>
  void add_totals(const LinearSystem<dim>      &system,
                  const RecoveredSolution<dim> &solution,
                  Values                       &residual,
                  Summary                      &summary)
  {
    const CutGrid<dim>            &grid = system.grid;
    std::map<unsigned int, double> by_id;
    std::array<double, 2>          net   = system.sources;
    const std::vector<double>      flows = outflows(system, solution, residual);
    for (std::size_t b = 0; b < flows.size(); ++b)
      {
        by_id[system.boundary[b].id] += flows[b];
        net[system.boundary[b].part.side] -= flows[b];
      }
    std::vector<unsigned int> ids;
    for (const auto &entry : by_id)
      ids.push_back(entry.first);
    for (const unsigned int id :
         Utilities::MPI::compute_set_union(ids, grid.communicator))
      summary.boundary_fluxes[id] =
        Utilities::MPI::sum(by_id[id], grid.communicator);

    // What a side neither absorbs nor loses to the boundary crosses Γ.
    const Integrals integrals = integrate(solution.u, solution.materials);
    for (const Side side : both_sides)
      net[side] = grid.has_interface() ?
                    Utilities::MPI::sum(net[side], grid.communicator) -
                      integrals.reaction[side] :
                    0;
    summary.total_flux_inside  = net[inside];
    summary.total_flux_outside = 0 - net[outside];
    summary.inside_fraction    = integrals.inside_fraction();
  }

  template <int dim>
  std::vector<Peak> find_peaks(const RecoveredSolution<dim> &solution)
  {
    const MPI_Comm    communicator = solution.grid.communicator;
    std::vector<Peak> peaks;
    for (const Side side : both_sides)
      {
        Peak peak{0, std::vector<double>(dim)};
        for (const InterfacePoint<dim> &q : solution.interface_points())
          peak.flux = std::max(peak.flux, q.flux[side].norm());
        peak.flux = Utilities::MPI::max(peak.flux, communicator);

        // Of peaks that are equal by symmetry, the last in coordinate order
        // wins, so that round-off and the number of ranks do not choose.
        for (unsigned int d = 0; d < dim; ++d)
          {
            peak.point[d] = std::numeric_limits<double>::lowest();
            for (const InterfacePoint<dim> &q : solution.interface_points())
              if (!(q.flux[side].norm() < (1 - 1e-9) * peak.flux) &&
                  std::equal(peak.point.begin(),
                             peak.point.begin() + d,
                             q.point.begin_raw()))
                peak.point[d] = std::max(peak.point[d], q.point[d]);
            peak.point[d] = Utilities::MPI::max(peak.point[d], communicator);
          }
        peaks.push_back(std::move(peak));
      }
    return peaks;
  }

  template <int dim>
  std::vector<ProbeSite<dim>>
  locate_probes(const CutGrid<dim>                     &grid,
                const std::vector<std::vector<double>> &points)
  {
    std::vector<ProbeSite<dim>> sites;
    for (const auto &coordinates : points)
      {
        if (coordinates.size() != dim)
          throw InputError("Analysis/Probes",
                           "Each point needs " + std::to_string(dim) +
                             " coordinates.");
        Point<dim> point;
        std::copy_n(coordinates.begin(), dim, point.begin_raw());

        // A curved boundary may pass just inside a point that lies on it.
        ProbeSite<dim> site{coordinates, {}, {}};
        double         miss = 1;
        for (unsigned int c = 0; c < grid.n_owned && miss > 0; ++c)
          if (const CellShape<dim> &shape = grid.shapes[c];
              shape.point(Point<dim>()).distance(point) <
              2 * dim * shape.size())
            if (const auto unit = shape.unit_point(point))
              if (const double distance = unit->distance(clamped(*unit));
                  distance < std::min(miss, shape.is_affine() ? 1e-8 : 1e-2))
                {
                  miss      = distance;
                  site.unit = clamped(*unit);
                  site.part = {c, grid.side_at(c, site.unit)};
                }
        const auto best = Utilities::MPI::min_max_avg(miss, grid.communicator);
        if (best.min == 1)
          throw InputError("Analysis/Probes",
                           "The point " + to_text(point) +
                             " lies outside the domain.");
        if (best.min_index !=
            Utilities::MPI::this_mpi_process(grid.communicator))
          site.part.reset();
        sites.push_back(site);
      }
    return sites;
  }

  template <int dim>
  std::vector<Probe> read_probes(const RecoveredSolution<dim>      &solution,
                                 const std::vector<ProbeSite<dim>> &sites)
  {
    std::vector<Probe> probes;
    for (const auto &site : sites)
      {
        FieldValue<dim> value;
        collectively(solution.grid.communicator, [&] {
          if (site.part)
            value = solution.value(*site.part, site.unit);
        });
        const Tensor<1, dim> flux =
          Utilities::MPI::sum(value.flux, solution.grid.communicator);
        probes.push_back(
          {site.coordinates,
           Utilities::MPI::sum(value.u, solution.grid.communicator),
           {flux.begin_raw(), flux.end_raw()}});
      }
    return probes;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Integrals integrate(const Field<dim> &, const Materials<dim> &);    \
  template void      add_totals(const LinearSystem<dim> &,                     \
                                const RecoveredSolution<dim> &,                \
                                Values &,                                      \
                                Summary &);                                    \
  template std::vector<ProbeSite<dim>> locate_probes(                          \
    const CutGrid<dim> &, const std::vector<std::vector<double>> &);           \
  template std::vector<Peak>  find_peaks(const RecoveredSolution<dim> &);      \
  template std::vector<Probe> read_probes(                                     \
    const RecoveredSolution<dim> &, const std::vector<ProbeSite<dim>> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
