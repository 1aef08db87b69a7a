#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/assembly/material_scales.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/problem/conductors.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    double field_value(const Field<dim> &field, const Location<dim> &at)
    {
      return field.basis.interpolate(field[at.part], at.unit).value;
    }
  } // namespace

  template <int dim>
  Equation<dim>::Equation(const CutGrid<dim>   &grid,
                          const Problem<dim>   &problem,
                          const Materials<dim> *materials)
    : cut_grid(&grid)
    , materials(materials != nullptr ? materials : &grid.materials)
    , given(std::make_shared<const Problem<dim>>(problem))
    , on_conductors(problem.floating.size())
  {}

  template <int dim>
  void Equation<dim>::set_boundary(const Problem<dim> &other)
  {
    auto changed      = std::make_shared<Problem<dim>>(*given);
    changed->boundary = other.boundary;
    changed->skins    = other.skins;
    for (std::size_t k = 0; k < on_conductors.size(); ++k)
      hold_at(given->floating[k].parts, on_conductors[k], *changed);
    given = std::move(changed);
  }

  template <int dim>
  void Equation<dim>::set_floating_values(const std::vector<double> &values)
  {
    AssertDimension(values.size(), on_conductors.size());
    if (values == on_conductors)
      return;
    auto changed = std::make_shared<Problem<dim>>(*given);
    for (std::size_t k = 0; k < values.size(); ++k)
      hold_at(given->floating[k].parts, values[k], *changed);
    given         = std::move(changed);
    on_conductors = values;
  }

  template <int dim>
  Location<dim> Equation<dim>::locate(const Part        part,
                                      const Point<dim> &point) const
  {
    // Only fields are read at the unit point.
    if (!base && rate.leading == 0)
      return {part, {}, point};
    return {part,
            grid().shape_of(part).unit_point(point).value_or(
              grid().rule(part)[0].unit),
            point};
  }

  template <int dim>
  double Equation<dim>::value(const Location<dim> &at) const
  {
    return base ? field_value(*base, at) : 0;
  }

  template <int dim>
  void Equation<dim>::linearize(std::shared_ptr<const Field<dim>> u,
                                const bool                        keeps_windows)
  {
    base = std::move(u);
    if (!law_tables)
      law_tables = std::make_shared<LawTables<dim>>(grid(), rate.leading > 0);
    on_parts =
      std::make_shared<const std::vector<typename LawTables<dim>::OnPart>>(
        law_tables->follow(
          *base,
          (keeps_windows ? on_parts : rate.windows).get(),
          keeps_windows || rate.leading == 0 ? 0 : 1 / rate.leading));

    const auto &contacts = materials->contacts();
    if (std::none_of(contacts.begin(), contacts.end(), [](const auto &entry) {
          return entry.second.law.has_value();
        }))
      return;
    sizes         = material_sizes(*base);
    scales        = material_scales(*this);
    error_weights = material_error_weights(sizes, scales);
  }

  template <int dim>
  template <typename Function>
  double Equation<dim>::slope(const Function &law,
                              const Part      part,
                              const double    u) const
  {
    const double own  = sizes.empty() ? 0 : sizes[grid().material_of(part)],
                 size = std::max(own > 0 ? std::min(own, range) : range,
                                 1e-2 * std::abs(u));
    double step = 1e-6 * (size > 0 ? size : 1);
    for (unsigned int attempt = 0; attempt < 5; ++attempt, step *= 1e-3)
      {
        // A law may end at u, as a root does at zero.
        const double above = law(u + step), below = law(u - step);
        const double quotient =
          std::isnan(below) ? (above - law(u)) / step :
          std::isnan(above) ? (law(u) - below) / step :
                              (above - below) / (2 * step);
        if (std::isfinite(quotient))
          return quotient;
      }
    return 0;
  }

  template <int dim>
  double Equation<dim>::least_slope(const Location<dim> &at) const
  {
    return 1e-6 * magnitude(unchecked_conductivity(at)) / grid().diameter();
  }

  template <int dim>
  Tensor<2, dim>
  Equation<dim>::unchecked_conductivity(const Location<dim> &at) const
  {
    return unchecked_conductivity(
      at,
      coefficients(at.part).conductivity_law.depends_on_u() ? value(at) : 0);
  }

  template <int dim>
  Tensor<2, dim> Equation<dim>::unchecked_conductivity(const Location<dim> &at,
                                                       const double u) const
  {
    return in_window(
      coefficients(at.part).unchecked_conductivity(at.point, time, u),
      at.part,
      u);
  }

  template <int dim>
  Tensor<2, dim> Equation<dim>::in_window(const Tensor<2, dim> &plain,
                                          const Part            part,
                                          const double          u) const
  {
    const double window = base ? windows()[part].conductivity_window : 0;
    return window > 0 && plain[0][0] > 0 ?
             plain *
               (tables().conductivity(part).value(u, window) / plain[0][0]) :
             plain;
  }

  template <int dim>
  Tensor<1, dim> Equation<dim>::drift(const Location<dim> &at) const
  {
    const Coefficients<dim> &material = coefficients(at.part);
    const CellShape<dim>    &shape    = grid().shape_of(at.part);
    const Jet<dim>           jet    = material.conductivity_law.depends_on_u() ?
                                        base->at(at.part, at.unit, shape.map(at.unit)) :
                                        Jet<dim>();
    Tensor<1, dim>           result = material.conductivity_divergence(
      at.point, time, jet.value, jet.gradient, 1e-2 * shape.size());
    if (grid().is_axial)
      result += material.unchecked_conductivity(at.point, time, jet.value)[0] /
                at.point[0];
    return result;
  }

  template <int dim>
  bool Equation<dim>::is_uniform(const Part part) const
  {
    const Coefficients<dim> &material = coefficients(part);
    return material.constant_conductivity && material.constant_reaction &&
           (rate.leading == 0 || material.constant_capacity) &&
           !material.source_law.depends_on_u();
  }

  template <int dim>
  bool Equation<dim>::is_harmonic(const unsigned int material) const
  {
    return rate.leading == 0 && !grid().is_axial &&
           (*materials)[material].is_harmonic();
  }

  template <int dim>
  double Equation<dim>::capacity(const Location<dim> &at, const double u) const
  {
    if (const double window = base ? windows()[at.part].capacity_window : 0;
        window > 0)
      if (const LawTable *table = tables().capacity(at.part, at.q))
        return table->value(u, window);
    return coefficients(at.part).capacity(at.point, u);
  }

  template <int dim>
  double Equation<dim>::enthalpy(const Location<dim> &at, const double u) const
  {
    Assert(at.q != no_index,
           ExcMessage("Only quadrature points have a table."));
    return tables()
      .capacity(at.part, at.q)
      ->integral(u, windows()[at.part].capacity_window);
  }

  template <int dim>
  double Equation<dim>::storage(const Location<dim> &at, const double u) const
  {
    if (rate.leading == 0)
      return 0;
    if (const VolumeLaw<dim> &law = coefficients(at.part).capacity_law;
        !law.depends_on_u())
      return law(at.point) *
             (rate.leading * u + field_value(*rate.past_sum, at));

    std::vector<double> values = {u};
    for (const auto &field : rate.past)
      values.push_back(field_value(*field, at));
    const double window = windows()[at.part].capacity_window;
    const auto [least, most] =
      std::minmax_element(values.begin(), values.end());
    std::optional<LawTable> own;
    const LawTable         *table = tables().capacity(at.part, at.q);
    if (table == nullptr)
      table = &own.emplace(tables().capacity_at(
        at.part, at.point, {*least - window, *most + window}));

    const double now = table->integral(u, window);
    double       sum = 0;
    for (std::size_t k = 0; k < rate.past.size(); ++k)
      sum += rate.weights[k] * (table->integral(values[k + 1], window) - now);
    return sum;
  }

  template <int dim>
  double Equation<dim>::sink(const Location<dim> &at, const double stored) const
  {
    if (!coefficients(at.part).source_law.depends_on_u())
      return 0;
    return std::max(
      -slope([&](const double v) { return source(at, v); }, at.part, value(at)),
      least_slope(at) / grid().diameter() - stored);
  }

  template <int dim>
  typename Equation<dim>::Load
  Equation<dim>::load(const Location<dim> &at) const
  {
    const Coefficients<dim> &material = coefficients(at.part);
    const bool               stores =
      rate.leading > 0 && material.capacity_law.depends_on_u();
    if (!material.source_law.depends_on_u() && !stores)
      {
        const double f = material.source(at.point, time);
        return {f, f};
      }
    const double u = value(at),
                 f = checked(
                   source(at, u), material.source_key.c_str(), at.point),
                 stored = rate.leading > 0 ? rate.leading * capacity(at, u) : 0;
    return {f + sink(at, stored) * u +
              (stores ? stored * u - rate.leading * enthalpy(at, u) : 0),
            f};
  }

  template <int dim>
  const BoundaryCondition<dim> *
  Equation<dim>::wall_condition(const unsigned int c,
                                const unsigned int face,
                                const unsigned int surface) const
  {
    const auto &cell = grid().cell(c);
    if (!cell->at_boundary(face) || cell->has_periodic_neighbor(face) ||
        grid().is_on_axis(c, face))
      return nullptr;
    if (surface != no_index)
      return named_condition(grid().geometry.surfaces()[surface].name);
    const auto found = given->boundary.find(cell->face(face)->boundary_id());
    return found == given->boundary.end() ? nullptr : &found->second;
  }

  template <int dim>
  const BoundaryCondition<dim> *
  Equation<dim>::skin_condition(const Facet<dim> &facet) const
  {
    return named_condition(
      facet.surface != no_index ?
        grid().geometry.surfaces()[facet.surface].name :
        grid().materials[facet.materials[1 - facet.solid_side()]].name);
  }

  template <int dim>
  std::vector<std::pair<const BoundaryCondition<dim> *, SurfaceRule<dim>>>
  Equation<dim>::wall_conditions(const Part                part,
                                 const CutQuadrature<dim> &quadrature) const
  {
    std::vector<std::pair<const BoundaryCondition<dim> *, SurfaceRule<dim>>>
                       found;
    const unsigned int c = grid().cell_of(part);
    for (unsigned int f = 0; f < 2 * dim; ++f)
      if (wall_condition(c, f) != nullptr ||
          (grid().cell(c)->at_boundary(f) &&
           !grid().geometry.surfaces().empty()))
        for (FaceShare<dim> &share : shares_of_wall(grid(), c, f, quadrature))
          if (const auto *condition = wall_condition(c, f, share.surface);
              condition != nullptr && grid().part(c, share.pieces[0]) == part)
            found.emplace_back(condition, std::move(share.points));
    return found;
  }

  template <int dim>
  const BoundaryCondition<dim> *
  Equation<dim>::named_condition(const std::string &name) const
  {
    const auto found = given->skins.find(name);
    return found == given->skins.end() ? nullptr : &found->second;
  }

  template <int dim>
  double Equation<dim>::outflow(const BoundaryCondition<dim> &condition,
                                const Location<dim>          &at,
                                const Tensor<1, dim>         &normal,
                                const double                  u) const
  {
    const State<dim> state{
      at.point,
      time,
      u,
      normal,
      Materials<dim>::side_of(grid().material_of(at.part))};
    const double data = value_of<dim>(condition.data, state);
    return condition.kind == BoundaryCondition<dim>::flux ?
             data :
             value_of<dim>(condition.coefficient, state) * (u - data);
  }

  template <int dim>
  RobinData Equation<dim>::robin_data(const BoundaryCondition<dim> *condition,
                                      const Location<dim>          &at,
                                      const Tensor<1, dim> &normal) const
  {
    if (condition == nullptr)
      return {};
    if (base && is_nonlinear(*condition))
      {
        const auto law = [&](const double u) {
          return outflow(*condition, at, normal, u);
        };
        const double u      = value(at),
                     factor = std::max(slope(law, at.part, u), least_slope(at));
        return {factor, 1, factor * u - law(u)};
      }

    const State<dim> state{
      at.point,
      time,
      0,
      normal,
      Materials<dim>::side_of(grid().material_of(at.part))};
    const double data = value_of<dim>(condition->data, state);
    if (condition->kind == BoundaryCondition<dim>::value)
      return {1, 0, data};
    if (condition->kind == BoundaryCondition<dim>::flux)
      return {0, 1, -data};
    const double coefficient = value_of<dim>(condition->coefficient, state);
    return {coefficient, 1, coefficient * data};
  }

  template <int dim>
  Jumps Equation<dim>::jumps(const Facet<dim>        &facet,
                             const SurfacePoint<dim> &q) const
  {
    const ContactLaw<dim> &contact = materials->contact(facet.materials);
    State<dim>             state{q.point, time, 0, q.normal};
    Jumps                  result = contact.unchecked_at(state);
    if (!contact.law)
      return result;

    const std::array<Location<dim>, 2> sides = sides_of(facet, q);
    state.u_inside                           = value(sides[inside]);
    state.u_outside                          = value(sides[outside]);
    const auto slope_on = [&](const Side side, const double sign) {
      State<dim> moved = state;
      double    &u     = side == inside ? moved.u_inside : moved.u_outside;
      return sign * slope(
                      [&](const double v) {
                        u = v;
                        return contact.drive(moved);
                      },
                      facet.parts[side],
                      u);
    };

    // With the least factor of a partition, the outside acts as a conductor
    // that is this much better.
    constexpr double greatest_contrast = 1e9;
    const double     behind            = least_slope(sides[inside]),
                 ahead                 = least_slope(sides[outside]),
                 conductance           = contact.is_partition() ?
                                           1 :
                                           std::max(slope_on(inside, 1), behind);
    result.factor =
      std::max(slope_on(outside, -1),
               contact.is_partition() ? ahead / behind / greatest_contrast :
                                        ahead) /
      conductance;
    result.resistance = contact.is_partition() ? 0 : 1 / conductance;
    result.solution   = contact.drive(state) / conductance -
                      (state.u_inside - result.factor * state.u_outside);
    return result;
  }

  template <int dim>
  std::array<Location<dim>, 2>
  Equation<dim>::sides_of(const Facet<dim>        &facet,
                          const SurfacePoint<dim> &q) const
  {
    return {
      {{facet.parts[inside], grid().unit_point(facet, inside, q), q.point},
       {facet.parts[outside], grid().unit_point(facet, outside, q), q.point}}};
  }

  template <int dim>
  Jumps Equation<dim>::scaled_jumps(const Facet<dim>        &facet,
                                    const SurfacePoint<dim> &q) const
  {
    const Jumps given = jumps(facet, q);
    if (scales.empty())
      return given;
    const std::array<Location<dim>, 2> sides  = sides_of(facet, q);
    const double                       behind = scale(facet.parts[inside]),
                 ahead                        = scale(facet.parts[outside]),
                 own                          = given.scale(behind, ahead);
    return {own * given.solution +
              (ahead - own * given.factor) * value(sides[outside]) -
              (behind - own) * value(sides[inside]),
            given.source,
            own * given.resistance};
  }

  template class Equation<1>;
  template class Equation<2>;
  template class Equation<3>;
} // namespace Interflux::internal
