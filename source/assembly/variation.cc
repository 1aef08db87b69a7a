#include <interflux/internal/assembly/variation.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/conductors.h>

namespace Interflux::internal
{
  namespace
  {
    double size_of_datum(const double value)
    {
      return std::abs(value);
    }

    template <int dim>
    double size_of_datum(const Tensor<2, dim> &value)
    {
      return value.norm();
    }

    /// The condition of the @p other problem that stands where a @p condition
    /// does in its @p own.
    template <int dim>
    const BoundaryCondition<dim> *
    counterpart(const Problem<dim>           &own,
                const BoundaryCondition<dim> *condition,
                const Problem<dim>           &other)
    {
      for (const auto &[id, candidate] : own.boundary)
        if (&candidate == condition)
          return &other.boundary.at(id);
      for (const auto &[name, candidate] : own.skins)
        if (&candidate == condition)
          return &other.skins.at(name);
      return nullptr;
    }
  } // namespace

  template <int dim>
  Variation<dim>::Variation(const Field<dim>                  &u,
                            const Equation<dim>               &equation,
                            const std::array<Problem<dim>, 2> &problems,
                            const Deformation<dim>            &deformation,
                            const FacetJets<dim>              &jets,
                            const double                       step)
    : grid(u.grid)
    , u(u)
    , equation(equation)
    , deformation(deformation)
    , jets(jets)
    , materials{{Materials<dim>(problems[0]), Materials<dim>(problems[1])}}
    , equations{{{grid, problems[0], &materials[0]},
                 {grid, problems[1], &materials[1]}}}
    , loads(grid)
    , growths(grid.owned_parts().size())
  {
    Assert(!equation.about() && equation.rate.leading == 0,
           ExcMessage("The equation must be steady and linear."));
    for (const unsigned int which : {0U, 1U})
      {
        equations[which].displacement = {&deformation,
                                         which == 0 ? -step : step};
        equations[which].set_floating_values(equation.floating_values());
      }
    spread_powers(false);
    integrate();
    if (spread_powers(true))
      integrate();
  }

  template <int dim>
  bool Variation<dim>::spread_powers(const bool with_growth)
  {
    std::vector<double> rates(grid.materials.size());
    for (Part part = 0; part < growths.size() && with_growth; ++part)
      rates[grid.material_of(part)] += growths[part][0];
    Utilities::MPI::sum(rates, grid.communicator, rates);

    bool is_changed = false;
    for (const unsigned int m : grid.materials.used())
      if (const double density = grid.materials[m].source_law.factor;
          grid.materials[m].material.power && density > 0)
        {
          for (const unsigned int which : {0U, 1U})
            materials[which].set_volume(
              m, 1 / density + time_of(which) * rates[m]);
          is_changed = is_changed || rates[m] != 0;
        }
    return is_changed;
  }

  template <int dim>
  template <typename Value, typename There>
  Value Variation<dim>::rate(const Value &here, const There &there) const
  {
    // Over so short a step a smooth datum bends by far less than this share of
    // its change, beside round-off.
    constexpr double largest_bend = 0.1, round_off = 1e-8;
    const Value      below = there(0), above = there(1);
    if (!(size_of_datum(Value(above + below - 2. * here)) <=
          largest_bend * size_of_datum(Value(above - below)) +
            round_off * size_of_datum(here)))
      {
        is_bent = true;
        return {};
      }
    return (above - below) / (2 * time_of(1));
  }

  template <int dim>
  bool Variation<dim>::has_kink() const
  {
    return Utilities::MPI::logical_or(is_bent.load(), grid.communicator);
  }

  template <int dim>
  Tensor<1, dim>
  Variation<dim>::excess_flux(const Location<dim>  &at,
                              const Motion<dim>    &motion,
                              const Tensor<1, dim> &gradient) const
  {
    const Tensor<2, dim> conductivity = equation.unchecked_conductivity(at);
    const Tensor<1, dim> flux         = -conductivity * gradient;
    return motion.dilation * flux - motion.gradient * flux +
           conductivity * (gradient * motion.gradient) -
           rate(conductivity,
                [&](const unsigned int which) {
                  return equations[which].unchecked_conductivity(
                    {at.part,
                     at.unit,
                     at.point + time_of(which) * motion.velocity});
                }) *
             gradient;
  }

  template <int dim>
  Tensor<1, dim> Variation<dim>::excess_flux(const Location<dim> &at) const
  {
    return excess_flux(
      at,
      deformation.at(at.part, at.unit),
      u.at(at.part, at.unit, grid.shape_of(at.part).map(at.unit)).gradient);
  }

  template <int dim>
  void Variation<dim>::integrate()
  {
    collectively(grid.communicator, [&] {
      for_ranges(growths.size(),
                 64,
                 [&](const std::size_t begin, const std::size_t end) {
                   for (std::size_t part = begin; part < end; ++part)
                     integrate(part);
                 });
      for (unsigned int k = 0; k < grid.facets().size(); ++k)
        if (deformation.slips[k])
          integrate_slip(k);
    });
  }

  template <int dim>
  void Variation<dim>::integrate(const Part part)
  {
    std::fill_n(loads[part], u.basis.size, 0.);
    growths[part]                  = {};
    const Coefficients<dim> &here  = grid.coefficients(part),
                            &below = equations[0].coefficients(part),
                            &above = equations[1].coefficients(part);
    const auto has_supply          = [](const Coefficients<dim> &material) {
      return material.material.source || material.material.reaction;
    };
    const bool is_supplied =
      has_supply(here) || has_supply(below) || has_supply(above);
    const Location<dim> first = first_location(grid, part);
    if (!deformation.moves(grid.cell_of(part)) && !is_supplied &&
        here.constant_conductivity && below.constant_conductivity &&
        above.constant_conductivity &&
        below.conductivity(first.point) == here.conductivity(first.point) &&
        above.conductivity(first.point) == here.conductivity(first.point))
      return;

    const typename Deformation<dim>::InCell velocity(deformation,
                                                     grid.cell_of(part));

    MappedPoint<dim> mapped;
    for (const UnitPoint<dim> &q : grid.rule(part))
      {
        grid.shape_of(part).move(mapped, q.unit);
        const Motion<dim> motion = velocity.at(q.unit, mapped);
        const Jet<dim>    jet    = u.at(part, q.unit, mapped);
        const double      weight =
          q.weight * mapped.volume * grid.sweep(mapped.point);
        growths[part][0] += weight * motion.dilation;
        growths[part][1] += weight * motion.dilation * jet.value;

        // The rate of a law's value per volume of the cell as it is.
        const auto density_rate =
          [&](VolumeLaw<dim> const Coefficients<dim>::*law) {
            const double value = (here.*law)(mapped.point);
            return value * motion.dilation +
                   rate(value, [&](const unsigned int which) {
                     return ((which == 0 ? below : above).*law)(
                       mapped.point + time_of(which) * motion.velocity);
                   });
          };
        const double supply =
          is_supplied ?
            weight *
              (density_rate(&Coefficients<dim>::source_law) -
               density_rate(&Coefficients<dim>::reaction_law) * jet.value) :
            0;
        const Tensor<1, dim> flux =
          weight *
          excess_flux({part, q.unit, mapped.point}, motion, jet.gradient) *
          mapped.covariant;
        add_to_load(part, q.unit, supply, flux);
      }
  }

  template <int dim>
  void Variation<dim>::add_to_load(const Part            part,
                                   const Point<dim>     &unit,
                                   const double          supply,
                                   const Tensor<1, dim> &flux)
  {
    if (supply == 0 && flux.norm_square() == 0)
      return;
    const std::size_t                n = u.basis.size;
    thread_local std::vector<double> shapes;
    shapes.resize((dim + 1) * n);
    u.basis.evaluate(unit, &shapes[dim * n], shapes.data());
    double *const load = loads[part];
    for (unsigned int d = 0; d <= dim; ++d)
      {
        const double  factor = d < dim ? flux[d] : supply;
        const double *row    = &shapes[d * n];
#pragma omp simd
        for (std::size_t i = 0; i < n; ++i)
          load[i] += factor * row[i];
      }
  }

  template <int dim>
  void Variation<dim>::integrate_slip(const unsigned int k)
  {
    const Facet<dim> &facet = grid.facets()[k];
    for (unsigned int i = 0; i < facet.points.size(); ++i)
      {
        const SurfacePoint<dim> &q     = facet.points[i];
        const double             swept = q.weight * grid.sweep(q.point) *
                             deformation.on_facet(k, q).slip * q.normal;
        for (const Side side : both_sides)
          if (const Part part = facet.parts[side]; part != no_index)
            {
              AssertIndexRange(part, growths.size());
              const Point<dim>     &unit   = facet.points_of(side)[i].unit;
              const Tensor<1, dim> &flux   = jets[k][i].flux[side];
              const double          gained = side == inside ? swept : -swept,
                           value = u.basis.interpolate(u[part], unit).value;
              growths[part][0] += gained;
              growths[part][1] += gained * value;
              add_to_load(part,
                          unit,
                          gained *
                            equation.divergence({part, unit, q.point}, value),
                          gained * (flux - (flux * q.normal) * q.normal) *
                            grid.shape_of(part).map(unit).covariant);
            }
      }
  }

  template <int dim>
  typename Variation<dim>::Slip
  Variation<dim>::slip(const unsigned int        facet,
                       const unsigned int        q,
                       const Side                side,
                       const SurfaceMotion<dim> &motion) const
  {
    if (facet == no_index || !deformation.slips[facet])
      return {};
    const FacetJet<dim>  &jet    = jets[facet][q];
    const Tensor<1, dim> &normal = grid.facets()[facet].points[q].normal;
    const double          speed  = motion.slip * normal;
    return {
      motion.slip * jet.gradient[side],
      speed * (jet.flux_slope[side] + jet.curvature * jet.flux[side] * normal) +
        jet.flux[side] * motion.slip_turn,
      speed * jet.curvature};
  }

  template <int dim>
  Equation<dim> Variation<dim>::tangent_equation() const
  {
    Problem<dim> problem = equation.problem();
    for (auto &entry : problem.boundary)
      entry.second.data = {};
    for (auto &entry : problem.skins)
      entry.second.data = {};
    for (std::size_t k = 0; k < problem.floating.size(); ++k)
      {
        const auto total_in = [k](const Equation<dim> &one) {
          return value_of<dim>(one.problem().floating[k].total_flux, {});
        };
        problem.floating[k].total_flux =
          [change = rate(total_in(equation), [&](const unsigned int which) {
             return total_in(equations[which]);
           })](const auto &...) { return change; };
      }
    Equation<dim> tangent(grid, problem);
    tangent.variation = this;
    return tangent;
  }

  template <int dim>
  std::pair<double, double>
  Variation<dim>::condition(const Problem<dim>           &problem,
                            const BoundaryCondition<dim> &condition,
                            const Part                    part,
                            const SurfacePoint<dim>      &at,
                            const unsigned int            facet,
                            const unsigned int            q) const
  {
    // The normal of a skin points out of its part, and the facet's to the
    // outside.
    const Side side =
      facet != no_index ? grid.facets()[facet].solid_side() : inside;
    const double       sign = side == inside ? 1 : -1;
    SurfaceMotion<dim> motion =
      facet != no_index ?
        deformation.on_facet(facet, grid.facets()[facet].points[q]) :
        deformation.at(part, at.unit).of_surface(at.normal);
    const Slip slipped = slip(facet, q, side, motion);
    motion.turn *= sign;

    const auto data_in = [&](const Equation<dim> &one) {
      const SurfacePoint<dim> moved = motion.moved(at, one.displacement.time);
      return one.robin_data(counterpart(problem, &condition, one.problem()),
                            {part, at.unit, moved.point},
                            moved.normal);
    };
    const RobinData                here  = data_in(equation);
    const std::array<RobinData, 2> there = {
      {data_in(equations[0]), data_in(equations[1])}};
    const auto rate_of = [&](double RobinData::*datum) {
      return rate(here.*datum, [&](const unsigned int which) {
        return there[which].*datum;
      });
    };
    if (condition.kind == BoundaryCondition<dim>::value)
      return {rate_of(&RobinData::target) - slipped.value,
              at.normal * excess_flux({part, at.unit, at.point}) +
                sign * slipped.flux};

    const double value = u.basis.interpolate(u[part], at.unit).value;
    return {rate_of(&RobinData::target) -
              rate_of(&RobinData::value_factor) * value -
              here.value_factor * slipped.value +
              (motion.stretch + slipped.stretch) *
                (here.target - here.value_factor * value),
            0};
  }

  template <int dim>
  std::pair<Jumps, double> Variation<dim>::contact(
    const unsigned int k, const unsigned int i, const Coupling &coupling) const
  {
    const Facet<dim>        &facet  = grid.facets()[k];
    const SurfacePoint<dim> &q      = facet.points[i];
    const SurfaceMotion<dim> motion = deformation.on_facet(k, q);

    // The jumps of u and of the slip's values, and the weighted means of
    // n·β grad u and of the known normal flux.
    double jump = 0, slipped_jump = 0, conduction = 0, excess = 0,
           stretch = motion.stretch;
    for (const Side side : both_sides)
      {
        const Part             part   = facet.parts[side];
        const Point<dim>      &unit   = facet.points_of(side)[i].unit;
        const MappedPoint<dim> mapped = grid.shape_of(part).map(unit);
        const Location<dim>    at{part, unit, mapped.point};
        const Jet<dim>         jet     = u.at(part, unit, mapped);
        const Slip             slipped = slip(k, i, side, motion);
        const double           sign    = side == inside ? -1 : 1;
        jump += sign * (jet.value + u.mean_gradient * (q.point - at.point));
        slipped_jump += sign * slipped.value;
        stretch += slipped.stretch / 2;
        conduction += coupling.shares[side] * q.normal *
                      equation.unchecked_conductivity(at) * jet.gradient;
        excess += coupling.shares[side] *
                  (q.normal *
                     excess_flux(at, deformation.at(part, unit), jet.gradient) +
                   slipped.flux);
      }

    const Jumps                here  = equation.jumps(facet, q);
    const std::array<Jumps, 2> there = {
      {equations[0].jumps(facet, motion.moved(q, time_of(0))),
       equations[1].jumps(facet, motion.moved(q, time_of(1)))}};
    const auto rate_of = [&](double Jumps::*datum) {
      return rate(here.*datum, [&](const unsigned int which) {
        return there[which].*datum;
      });
    };

    // The mean flux is the numerical one of add_coupling().
    const double offset =
      (coupling.shares[inside] - coupling.shares[outside]) * here.source / 2;
    const double mean_flux = (here.solution - here.resistance * offset - jump -
                              coupling.epsilon * conduction) /
                               (here.resistance + coupling.epsilon) +
                             offset;
    return {
      {rate_of(&Jumps::solution) - slipped_jump -
         (rate_of(&Jumps::resistance) - stretch * here.resistance) * mean_flux,
       rate_of(&Jumps::source) + stretch * here.source,
       here.resistance},
      excess};
  }

  template class Variation<1>;
  template class Variation<2>;
  template class Variation<3>;
} // namespace Interflux::internal
