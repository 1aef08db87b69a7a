#include <interflux/internal/base/collective.h>
#include <interflux/internal/studies/law_remainder.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    class RemainderSum
    {
    public:
      RemainderSum(const Equation<dim> &equation,
                   const Field<dim>    &direction,
                   const double         length)
        : equation(equation)
        , grid(equation.grid())
        , direction(direction)
        , length(length)
        , quadrature(grid.options.degree)
      {}

      void add_part(const Part part)
      {
        const Coefficients<dim> &material = grid.coefficients(part);
        const bool               stores   = equation.rate.leading > 0 &&
                            material.capacity_law.depends_on_u(),
                   supplies = stores || material.source_law.depends_on_u(),
                   conducts = material.conductivity_law.depends_on_u();
        MappedPoint<dim> mapped;
        for (std::size_t q = 0;
             q < grid.rule(part).size() && (supplies || conducts);
             ++q)
          {
            const auto &[unit, unit_weight] = grid.rule(part)[q];
            grid.shape_of(part).move(mapped, unit);
            const Location<dim> at{part, unit, mapped.point};
            const Jet<dim>      from = equation.about->at(part, unit, mapped),
                           step      = direction.at(part, unit, mapped);
            const double weight =
                           unit_weight * mapped.volume * grid.sweep(at.point),
                         u = from.value + length * step.value;
            if (conducts)
              sum += weight * step.gradient *
                     (conductivity(at, u) - conductivity(at, from.value)) *
                     (from.gradient + length * step.gradient);
            if (stores && !(material.capacity_law(at.point, 0, u) >= 0))
              fail(material.section + "/Capacity", at, u);
            if (!supplies || !failure.empty())
              continue;
            const double loss =
              equation.source(at, from.value) - equation.source(at, u) +
              (equation.rate.leading > 0 ?
                 equation.rate.leading * equation.energy(at, from.value, u) :
                 0);
            if (!std::isfinite(loss))
              fail(material.source_key, at, u);
            else
              supply += weight * step.value *
                        (loss - length * step.value * equation.shift(at));
          }

        for (const auto &[condition, points] :
             equation.wall_conditions(part, quadrature))
          if (is_nonlinear(*condition) || (conducts && !grid.is_whole(part)))
            add_surface(condition, part, points, 1);
      }

      void add_facet(const Facet<dim> &facet)
      {
        for (const Side side : both_sides)
          if (facet.parts[side] != no_index)
            add_surface(facet.is_skin() ? equation.skin_condition(facet) :
                                          nullptr,
                        facet.parts[side],
                        facet.points_of(side),
                        side == inside ? 1 : -1);

        const ContactLaw<dim> &law = grid.materials.contact(facet.materials);
        for (std::size_t i = 0; i < facet.points.size() && law.flux; ++i)
          {
            std::array<double, 2> from{}, step{};
            for (const Side side : both_sides)
              std::tie(from[side], step[side]) =
                values({facet.parts[side], facet.points_of(side)[i].unit, {}});
            const SurfacePoint<dim> &q    = facet.points[i];
            const auto               flux = [&](const double distance) {
              return law.flux->at({q.point,
                                   equation.time,
                                   0,
                                   q.normal,
                                   outside,
                                   from[inside] + distance * step[inside],
                                   from[outside] + distance * step[outside]});
            };
            const double jump   = step[inside] - step[outside],
                         change = flux(length) - flux(0);
            if (!std::isfinite(change))
              fail(law.section + "/Flux",
                   {0, {}, q.point},
                   from[inside] + length * step[inside]);
            sum +=
              q.weight * grid.sweep(q.point) * jump *
              (change - length * jump / equation.jumps(facet, q).resistance);
          }
      }

      double sum    = 0,
             supply = 0; ///< The former is that of conductivities and contacts.
      std::string failure;

    private:
      /// ū and the direction.
      std::pair<double, double> values(const Location<dim> &at) const
      {
        return {equation.value(at),
                direction.basis.interpolate(direction[at.part], at.unit).value};
      }

      void fail(const std::string &key, const Location<dim> &at, const double u)
      {
        if (failure.empty())
          failure = key + " has no valid value for u = " + to_text(u) +
                    " at the point " + to_text(at.point);
      }

      Tensor<2, dim> conductivity(const Location<dim> &at, const double u)
      {
        const Coefficients<dim> &material = grid.coefficients(at.part);
        const Tensor<2, dim>     tensor =
          material.unchecked_conductivity(at.point, equation.time, u);
        if (!is_positive_definite(tensor))
          fail(material.section + "/Conductivity", at, u);
        return tensor;
      }

      void add_surface(const BoundaryCondition<dim> *condition,
                       const Part                    part,
                       const SurfaceRule<dim>       &points,
                       const double                  sign)
      {
        const bool conducts =
                     grid.coefficients(part).conductivity_law.depends_on_u(),
                   has_law = condition != nullptr && is_nonlinear(*condition);
        for (std::size_t i = 0; i < points.size() && (conducts || has_law); ++i)
          {
            const Location<dim> at{part, points[i].unit, points[i].point};
            const auto [from, step] = values(at);
            const double u          = from + length * step;
            if (conducts)
              conductivity(at, u);
            if (!has_law)
              continue;
            const Tensor<1, dim> normal = sign * points[i].normal;
            const RobinData linear = equation.robin_data(condition, at, normal);
            const double excess = equation.outflow(*condition, at, normal, u) -
                                  (linear.value_factor * u - linear.target);
            if (!std::isfinite(excess))
              fail(key_of(*condition), at, u);
            supply += points[i].weight * grid.sweep(at.point) * step * excess;
          }
      }

      const Equation<dim>     &equation;
      const CutGrid<dim>      &grid;
      const Field<dim>        &direction;
      const double             length;
      const CutQuadrature<dim> quadrature;
    };
  } // namespace

  template <int dim>
  Remainder law_remainder(const Equation<dim> &equation,
                          const Field<dim>    &direction,
                          const double         length)
  {
    const CutGrid<dim> &grid = equation.grid();
    RemainderSum<dim>   own(equation, direction, length);
    collectively(grid.communicator, [&] {
      for (const Part part : grid.owned_parts())
        if (own.failure.empty())
          own.add_part(part);
      for (const Facet<dim> &facet : grid.facets())
        if (own.failure.empty())
          own.add_facet(facet);
    });
    if (Utilities::MPI::logical_or(!own.failure.empty(), grid.communicator))
      for (const std::string &failure :
           Utilities::MPI::all_gather(grid.communicator, own.failure))
        if (!failure.empty())
          return {std::numeric_limits<double>::quiet_NaN(), failure};
    const double supply = Utilities::MPI::sum(own.supply, grid.communicator);
    return {
      supply + Utilities::MPI::sum(own.sum, grid.communicator), "", supply};
  }

  template <int dim>
  bool has_values_at(Equation<dim> equation, const Field<dim> &u)
  {
    equation.about = std::make_shared<const Field<dim>>(u);
    return law_remainder(equation, u, 0).failure.empty();
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Remainder law_remainder(                                            \
    const Equation<dim> &, const Field<dim> &, double);                        \
  template bool has_values_at(Equation<dim>, const Field<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
