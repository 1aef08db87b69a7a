#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/studies/law_remainder.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    class RemainderSum
    {
    public:
      /// Without @p couplings, it only looks for a failure where u is the
      /// direction itself.
      RemainderSum(const Equation<dim>         &equation,
                   const std::vector<Coupling> *couplings,
                   const Field<dim>            &direction,
                   const double                 length)
        : equation(equation)
        , grid(equation.grid())
        , couplings(couplings)
        , direction(direction)
        , length(length)
        , quadrature(grid.options.degree)
      {}

      /// Collective.
      Remainder total()
      {
        collectively(grid.communicator, [&] {
          for (const Part part : grid.owned_parts())
            if (failure.empty())
              add_part(part);
          for (unsigned int k = 0; k < grid.facets().size() && failure.empty();
               ++k)
            add_facet(k);
        });
        if (Utilities::MPI::logical_or(!failure.empty(), grid.communicator))
          for (const std::string &one :
               Utilities::MPI::all_gather(grid.communicator, failure))
            if (!one.empty())
              return {std::numeric_limits<double>::quiet_NaN(), one};
        const double all = Utilities::MPI::sum(supply, grid.communicator);
        return {all + Utilities::MPI::sum(sum, grid.communicator), "", all};
      }

    private:
      void add_part(const Part part)
      {
        const Coefficients<dim> &material = grid.coefficients(part);
        const bool               stores   = equation.rate.leading > 0 &&
                            material.capacity_law.depends_on_u(),
                   supplies = stores || material.source_law.depends_on_u(),
                   conducts = material.conductivity_law.depends_on_u();
        MappedPoint<dim> mapped;
        for (unsigned int q = 0;
             q < grid.rule(part).size() && (supplies || conducts);
             ++q)
          {
            const auto &[unit, unit_weight] = grid.rule(part)[q];
            grid.shape_of(part).move(mapped, unit);
            const Location<dim> at{part, unit, mapped.point, q};
            const Jet<dim>      from = couplings != nullptr ?
                                         equation.about()->at(part, unit, mapped) :
                                         Jet<dim>(),
                           step      = direction.at(part, unit, mapped);
            const double weight      = unit_weight * mapped.volume *
                                  grid.sweep(at.point) * equation.scale(part),
                         u = from.value + length * step.value;
            const Tensor<2, dim> there =
              conducts ? conductivity(at, u) : Tensor<2, dim>();
            const double source = equation.source(at, u);
            if (stores && !(material.capacity_law(at.point, 0, u) >= 0))
              fail(material.section + "/Capacity", at, u);
            if (!std::isfinite(source) && material.source_law.depends_on_u())
              fail(material.source_key, at, u);
            if (couplings == nullptr || !failure.empty())
              continue;

            if (conducts)
              sum += weight * step.gradient *
                     (there - equation.unchecked_conductivity(at, from.value)) *
                     (from.gradient + length * step.gradient);
            const double stored =
              equation.rate.leading > 0 ?
                equation.rate.leading * equation.capacity(at, from.value) :
                0;
            if (material.source_law.depends_on_u())
              supply += weight * step.value *
                        (equation.source(at, from.value) - source -
                         length * step.value * equation.sink(at, stored));
            if (stores)
              sum +=
                weight * step.value *
                (equation.rate.leading * (equation.enthalpy(at, u) -
                                          equation.enthalpy(at, from.value)) -
                 length * step.value * stored);
          }

        for (const auto &[condition, points] :
             equation.wall_conditions(part, quadrature))
          if (is_nonlinear(*condition) || (conducts && !grid.is_whole(part)))
            add_surface(condition, part, points, 1);
      }

      void add_facet(const unsigned int k)
      {
        const Facet<dim> &facet = grid.facets()[k];
        for (const Side side : both_sides)
          if (facet.parts[side] != no_index)
            add_surface(facet.is_skin() ? equation.skin_condition(facet) :
                                          nullptr,
                        facet.parts[side],
                        facet.points_of(side),
                        side == inside ? 1 : -1);

        const ContactLaw<dim> &contact =
          grid.materials.contact(facet.materials);
        for (std::size_t i = 0; i < facet.points.size() && contact.law; ++i)
          {
            std::array<double, 2> from{}, step{};
            for (const Side side : both_sides)
              std::tie(from[side], step[side]) =
                values({facet.parts[side], facet.points_of(side)[i].unit, {}});
            const SurfacePoint<dim> &q     = facet.points[i];
            const auto               drive = [&](const double distance) {
              return contact.drive({q.point,
                                    equation.time,
                                    0,
                                    q.normal,
                                    outside,
                                    from[inside] + distance * step[inside],
                                    from[outside] + distance * step[outside]});
            };
            if (!std::isfinite(drive(length)))
              fail(contact.law_key,
                   {0, {}, q.point},
                   from[outside] + length * step[outside]);
            else if (couplings != nullptr)
              add_contact(k, i, drive(length) - drive(0), step);
          }
      }

      /// At the point @p i of the facet @p k, the law's drive has some @p
      /// change where u takes these @p steps. Nitsche's method tests what the
      /// linearisation misses of that with the direction's numerical flux.
      void add_contact(const unsigned int           k,
                       const std::size_t            i,
                       const double                 change,
                       const std::array<double, 2> &steps)
      {
        const Facet<dim>        &facet    = grid.facets()[k];
        const SurfacePoint<dim> &q        = facet.points[i];
        const Coupling          &coupling = (*couplings)[k];
        double                   jump = 0, raw_flux = 0;
        for (const Side side : both_sides)
          {
            const Location<dim> at{
              facet.parts[side], facet.points_of(side)[i].unit, q.point};
            jump +=
              (side == inside ? 1 : -1) * equation.scale(at.part) * steps[side];
            raw_flux -=
              coupling.shares[side] * q.normal *
              equation.unchecked_conductivity(at) *
              direction
                .at(at.part, at.unit, grid.shape_of(at.part).map(at.unit))
                .gradient;
          }
        const Jumps  linear = equation.jumps(facet, q);
        const double scale  = linear.scale(equation.scale(facet.parts[inside]),
                                          equation.scale(facet.parts[outside])),
                     resistance = scale * linear.resistance,
                     miss = (resistance > 0 ? resistance : scale) * change -
                            length * jump;
        sum += q.weight * grid.sweep(q.point) * miss *
               (jump + coupling.epsilon * raw_flux) /
               (resistance + coupling.epsilon);
      }

      /// ū and the direction.
      std::pair<double, double> values(const Location<dim> &at) const
      {
        return {couplings != nullptr ? equation.value(at) : 0,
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
        const Tensor<2, dim> tensor = equation.unchecked_conductivity(at, u);
        if (!is_positive_definite(tensor))
          fail(grid.coefficients(at.part).section + "/Conductivity", at, u);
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
            const double outflow = equation.outflow(*condition, at, normal, u);
            if (!std::isfinite(outflow))
              fail(key_of(*condition), at, u);
            if (couplings == nullptr)
              continue;
            const RobinData linear = equation.robin_data(condition, at, normal);
            supply += points[i].weight * grid.sweep(at.point) *
                      equation.scale(part) * step *
                      (outflow - (linear.value_factor * u - linear.target));
          }
      }

      const Equation<dim>         &equation;
      const CutGrid<dim>          &grid;
      const std::vector<Coupling> *couplings;
      const Field<dim>            &direction;
      const double                 length;
      const CutQuadrature<dim>     quadrature;
      /// The former is that of the conductivities, the capacities and the
      /// contacts.
      double      sum = 0, supply = 0;
      std::string failure;
    };
  } // namespace

  template <int dim>
  Remainder law_remainder(const LinearSystem<dim> &system,
                          const Field<dim>        &direction,
                          const double             length)
  {
    return RemainderSum<dim>(
             system.equation(), &system.facet_couplings(), direction, length)
      .total();
  }

  template <int dim>
  bool has_values_at(const Equation<dim> &equation, const Field<dim> &u)
  {
    return RemainderSum<dim>(equation, nullptr, u, 1).total().failure.empty();
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Remainder law_remainder(                                            \
    const LinearSystem<dim> &, const Field<dim> &, double);                    \
  template bool has_values_at(const Equation<dim> &, const Field<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
