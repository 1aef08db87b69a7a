// The functions of totals.h that need no linear system's fluxes.

#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// Call @p f with the location, the weight and u at each quadrature point
    /// of the owned parts.
    template <int dim, typename F>
    void for_points(const Field<dim> &u, const F &f)
    {
      const CutGrid<dim> &grid  = u.grid;
      const Matrix        table = u.basis.values_at(points_of(grid.whole_cell));
      std::vector<double> values;
      collectively(grid.communicator, [&] {
        for (const Part part : grid.owned_parts())
          {
            const Rule<dim> &rule = grid.rule(part);
            values.assign(rule.size(), 0.);
            if (grid.is_whole(part))
              add_product(1, table, u[part], values.data());
            MappedPoint<dim> at;
            for (unsigned int q = 0; q < rule.size(); ++q)
              {
                grid.shape_of(part).move(at, rule[q].unit);
                f(Location<dim>{part, rule[q].unit, at.point, q},
                  rule[q].weight * at.volume * grid.sweep(at.point),
                  grid.is_whole(part) ?
                    values[q] :
                    u.basis.interpolate(u[part], rule[q].unit).value);
              }
          }
      });
    }

    /// The peaks of an interface: of the flux inside and outside, of the field
    /// likewise, and of the tangential field.
    constexpr unsigned int first_field = 2, tangential = 4, n_kinds = 5;

    /// Collective: those of each interface in turn.
    template <int dim>
    std::vector<Peak> find_peaks(const RecoveredSolution<dim> &solution)
    {
      const auto for_fluxes = [&](const auto &f) {
        for (const InterfacePoint<dim> &q : solution.interface_points())
          for (const Side side : both_sides)
            {
              f(n_kinds * q.interface + side, q.flux[side].norm(), q.point);
              f(n_kinds * q.interface + first_field + side,
                q.field[side].norm(),
                q.point);
              f(n_kinds * q.interface + tangential,
                tangential_field(q, side),
                q.point);
            }
      };
      std::vector<double> largest(n_kinds * solution.grid.interfaces().size());
      for_fluxes(
        [&](const unsigned int k, const double flux, const Point<dim> &) {
          largest[k] = std::max(largest[k], flux);
        });
      Utilities::MPI::max(largest, solution.grid.communicator, largest);
      std::vector<Peak> peaks;
      peaks.reserve(largest.size());
      for (const double flux : largest)
        peaks.push_back({flux, {}});

      // Of peaks that are equal by symmetry, the last in coordinate order wins,
      // so that round-off and the number of ranks do not choose.
      for (unsigned int d = 0; d < dim; ++d)
        {
          std::vector<double> last(peaks.size(),
                                   std::numeric_limits<double>::lowest());
          for_fluxes([&](const unsigned int k,
                         const double       flux,
                         const Point<dim>  &point) {
            if (!(flux < (1 - 1e-9) * largest[k]) &&
                std::equal(peaks[k].point.begin(),
                           peaks[k].point.end(),
                           point.begin_raw()))
              last[k] = std::max(last[k], point[d]);
          });
          Utilities::MPI::max(last, solution.grid.communicator, last);
          for (std::size_t k = 0; k < peaks.size(); ++k)
            peaks[k].point.push_back(last[k]);
        }
      return peaks;
    }

    const Peak &larger(const Peak &a, const Peak &b)
    {
      return b.flux > (1 + 1e-9) * a.flux ? b : a;
    }
  } // namespace

  template <int dim>
  std::vector<Integrals<dim>> integrate(const Field<dim>    &u,
                                        const Equation<dim> &equation)
  {
    const CutGrid<dim>         &grid = u.grid;
    std::vector<Integrals<dim>> result(grid.materials.size());
    const bool                  is_transient = !equation.rate.past.empty();
    for_points(
      u, [&](const Location<dim> &at, const double weight, const double value) {
        const Coefficients<dim> &material = grid.coefficients(at.part);
        Integrals<dim>          &sums     = result[grid.material_of(at.part)];
        sums.volume += weight;
        if (!grid.is_far(grid.cell_of(at.part)))
          sums.near_volume += weight;
        else if (grid.exterior->depth(at.point) > grid.exterior->rim)
          {
            sums.rim_volume += weight;
            sums.rim_u += weight * value;
          }
        sums.u += weight * value;
        if (material.material.reaction)
          sums.reaction +=
            weight * value * material.reaction(at.point, equation.time);
        if (equation.has_shift(at.part))
          {
            const double stored = is_transient ? equation.rate.leading *
                                                   equation.capacity(at) :
                                                 0,
                         sink   = equation.sink(at, stored);
            sums.shifted += weight * value * (stored + sink);
            sums.sunk +=
              sink != 0 ? weight * sink * (value - equation.value(at)) : 0;
          }
        if (!is_transient && !equation.about())
          {
            const Tensor<2, dim> conductivity = material.conductivity(at.point);
            for (unsigned int d = 0; d < dim; ++d)
              sums.conductivity[d] += weight * conductivity[d][d];
          }
      });
    for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
      for (unsigned int piece = grid.parts(c).size();
           piece < (grid.is_cut(c) ? grid.cut(c).pieces.size() : 1);
           ++piece)
        {
          MappedPoint<dim> at;
          for (const auto &q : grid.is_cut(c) ? grid.cut(c).pieces[piece].rule :
                                                grid.whole_cell)
            {
              grid.shape(c).move(at, q.unit);
              const double weight = q.weight * at.volume * grid.sweep(at.point);
              Integrals<dim> &sums = result[grid.material_of(c, piece)];
              sums.volume += weight;
              sums.near_volume += grid.is_far(c) ? 0 : weight;
            }
        }

    std::vector<double> sums;
    for (const Integrals<dim> &one : result)
      append_numbers(one, sums);
    Utilities::MPI::sum(sums, grid.communicator, sums);
    const double *next = sums.data();
    for (Integrals<dim> &one : result)
      one = read_numbers<Integrals<dim>>(next);
    return result;
  }

  template <int dim>
  void remove_floating_means(const LinearSystem<dim> &system, Field<dim> &u)
  {
    const Components &components = system.components();
    const IndexRange  all(0, components.size());
    if (std::none_of(all.begin(), all.end(), [&](const unsigned int k) {
          return system.floats(k);
        }))
      return;

    std::vector<double> sums(2 * components.size());
    for_points(
      u, [&](const Location<dim> &at, const double weight, const double value) {
        sums[2 * components.of(at.part)] += weight * value;
        sums[2 * components.of(at.part) + 1] += weight;
      });
    Utilities::MPI::sum(sums, u.grid.communicator, sums);
    for (Part part = 0; part < u.grid.n_parts(); ++part)
      if (const unsigned int k = components.of(part); system.floats(k))
        u.add(part, -sums[2 * k] / sums[2 * k + 1]);
  }

  template <int dim>
  void add_materials(const CutGrid<dim>                &grid,
                     const std::vector<Integrals<dim>> &integrals,
                     Summary                           &summary)
  {
    summary.materials.clear();
    summary.interfaces.clear();
    double others = 0;
    for (std::size_t m = 0; m < integrals.size(); ++m)
      others += m == outside ? 0 : integrals[m].near_volume;
    const double volume     = others + integrals[outside].near_volume;
    summary.inside_fraction = others / volume;
    for (const unsigned int m : grid.materials.used())
      {
        Summary::InMaterial &result = summary.materials.emplace_back();
        result                      = {grid.materials[m].name,
                                       grid.materials[m].is_void,
                                       integrals[m].near_volume / volume};
        result.measure              = integrals[m].near_volume;
        // The mean in what goes on for ever is u far away. In a uniform field
        // there is none.
        if (const Integrals<dim> &own = integrals[m];
            !result.is_void && result.fraction > 0 &&
            !(own.rim_volume > 0 && grid.has_far_field()))
          result.mean_u = own.rim_volume > 0 ? own.rim_u / own.rim_volume :
                                               own.u / own.volume;
      }

    std::vector<double> measures(grid.interfaces().size());
    for (const Facet<dim> &facet : grid.facets())
      if (grid.is_shown(facet))
        measures[facet.interface] += facet.measure * grid.sweep(facet.centroid);
    Utilities::MPI::sum(measures, grid.communicator, measures);
    for (std::size_t k = 0; k < measures.size(); ++k)
      {
        const auto [a, b] = grid.interfaces()[k];
        summary.interfaces.push_back(
          {grid.materials[a].name, grid.materials[b].name, measures[k]});
      }
    summary.interface_measure =
      std::accumulate(measures.begin(), measures.end(), 0.);
  }

  template <int dim>
  void add_peaks(const RecoveredSolution<dim> &solution, Summary &summary)
  {
    const std::vector<Peak> peaks = find_peaks(solution);
    for (std::size_t k = 0; k < summary.interfaces.size(); ++k)
      {
        const Peak *const     own  = &peaks[n_kinds * k];
        Summary::OnInterface &pair = summary.interfaces[k];
        pair.peak                  = larger(own[inside], own[outside]);
        pair.tangential_peak       = own[tangential];
        for (const Side side : both_sides)
          if (!solution.grid.materials[solution.grid.interfaces()[k][side]]
                 .is_void)
            pair.field_peaks[side] = own[first_field + side];
        if (k == 0)
          summary.peaks = {peaks[inside], peaks[outside]};
        for (const Side side : both_sides)
          summary.peaks[side] = larger(summary.peaks[side], own[side]);
      }
  }

  template <int dim>
  void add_recovered_totals(const RecoveredSolution<dim> &solution,
                            Summary                      &summary)
  {
    std::vector<double> totals(2 * summary.interfaces.size());
    for (const auto &q : solution.interface_points())
      for (const Side side : both_sides)
        totals[2 * q.interface + side] += q.weight * q.normal * q.flux[side];
    Utilities::MPI::sum(totals, solution.grid.communicator, totals);
    for (std::size_t k = 0; k < summary.interfaces.size(); ++k)
      {
        summary.interfaces[k].total_flux =
          (totals[2 * k] + totals[2 * k + 1]) / 2;
        summary.total_flux_inside += totals[2 * k];
        summary.total_flux_outside += totals[2 * k + 1];
      }
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<Integrals<dim>> integrate(const Field<dim> &,           \
                                                 const Equation<dim> &);       \
  template void add_peaks(const RecoveredSolution<dim> &, Summary &);          \
  template void remove_floating_means(const LinearSystem<dim> &,               \
                                      Field<dim> &);                           \
  template void add_materials(                                                 \
    const CutGrid<dim> &, const std::vector<Integrals<dim>> &, Summary &);     \
  template void add_recovered_totals(const RecoveredSolution<dim> &, Summary &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
