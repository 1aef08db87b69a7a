#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/cut/face_shares.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// Simpson's rule, halved until it settles. @p values are those at both
    /// ends and in the middle.
    template <typename Function>
    double adaptive_simpson(const Function              &f,
                            const double                 from,
                            const double                 to,
                            const std::array<double, 3> &values,
                            const unsigned int           halvings)
    {
      const double width = to - from, left = f(from + width / 4),
                   right  = f(to - width / 4);
      const double coarse = (values[0] + 4 * values[1] + values[2]) / 6,
                   fine   = (values[0] + 4 * left + 2 * values[1] + 4 * right +
                           values[2]) /
                          12;
      if (halvings == 0 || !(std::abs(fine - coarse) > 1e-7 * std::abs(fine)))
        return width * (fine + (fine - coarse) / 15);
      return adaptive_simpson(f,
                              from,
                              from + width / 2,
                              {{values[0], left, values[1]}},
                              halvings - 1) +
             adaptive_simpson(f,
                              from + width / 2,
                              to,
                              {{values[1], right, values[2]}},
                              halvings - 1);
    }

    template <int dim>
    double field_value(const Field<dim> &field, const Location<dim> &at)
    {
      return field.basis.interpolate(field[at.part], at.unit).value;
    }
  } // namespace

  template <int dim>
  Equation<dim>::Equation(const CutGrid<dim> &grid, const Problem<dim> &problem)
    : cut_grid(&grid)
    , given(std::make_shared<const Problem<dim>>(problem))
  {}

  template <int dim>
  void Equation<dim>::set_boundary(const Problem<dim> &other)
  {
    auto changed      = std::make_shared<Problem<dim>>(*given);
    changed->boundary = other.boundary;
    changed->skins    = other.skins;
    given             = std::move(changed);
  }

  template <int dim>
  Location<dim> Equation<dim>::locate(const Part        part,
                                      const Point<dim> &point) const
  {
    // Only fields are read at the unit point.
    if (!about && rate.leading == 0)
      return {part, {}, point};
    return {part,
            grid().shape_of(part).unit_point(point).value_or(
              grid().rule(part)[0].unit),
            point};
  }

  template <int dim>
  double Equation<dim>::value(const Location<dim> &at) const
  {
    return about ? field_value(*about, at) : 0;
  }

  template <int dim>
  template <typename Function>
  double Equation<dim>::slope(const Function &law, const double u) const
  {
    const double size = std::max(range, 1e-2 * std::abs(u));
    double       step = 1e-6 * (size > 0 ? size : 1);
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
    const Coefficients<dim> &material = grid().coefficients(at.part);
    return material.unchecked_conductivity(
      at.point, time, material.conductivity_law.depends_on_u() ? value(at) : 0);
  }

  template <int dim>
  Tensor<1, dim> Equation<dim>::drift(const Location<dim> &at) const
  {
    const Coefficients<dim> &material = grid().coefficients(at.part);
    const CellShape<dim>    &shape    = grid().shape_of(at.part);
    const Jet<dim>           jet    = material.conductivity_law.depends_on_u() ?
                                        about->at(at.part, at.unit, shape.map(at.unit)) :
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
    const Coefficients<dim> &material = grid().coefficients(part);
    return material.constant_conductivity && material.constant_reaction &&
           (rate.leading == 0 || material.constant_capacity) &&
           !material.source_law.depends_on_u();
  }

  template <int dim>
  bool Equation<dim>::is_harmonic(const unsigned int material) const
  {
    return rate.leading == 0 && !grid().is_axial &&
           grid().materials[material].is_harmonic();
  }

  template <int dim>
  double Equation<dim>::energy(const Location<dim> &at,
                               const double         from,
                               const double         to) const
  {
    const VolumeLaw<dim> &law = grid().coefficients(at.part).capacity_law;
    if (!law.depends_on_u())
      return law(at.point) * (to - from);

    // These panels see a peak that is a thousandth of the range wide.
    const auto capacity = [&](const double u) {
      return law(at.point, time, u);
    };
    const double       wanted = std::ceil(250 * std::abs(to - from) / range);
    const unsigned int n_panels =
      wanted < 250 ? std::max(1U, static_cast<unsigned int>(wanted)) :
      to == from   ? 0 :
                     250;
    double sum = 0, last = capacity(from);
    for (unsigned int k = 0; k < n_panels; ++k)
      {
        const double a     = from + (to - from) * k / n_panels,
                     b     = from + (to - from) * (k + 1) / n_panels;
        const double first = std::exchange(last, capacity(b));
        sum += adaptive_simpson(
          capacity, a, b, {{first, capacity((a + b) / 2), last}}, 20);
      }
    return sum;
  }

  template <int dim>
  double Equation<dim>::storage(const Location<dim> &at, const double u) const
  {
    if (rate.leading == 0)
      return 0;
    if (const VolumeLaw<dim> &law = grid().coefficients(at.part).capacity_law;
        !law.depends_on_u())
      return law(at.point) *
             (rate.leading * u + field_value(*rate.past_sum, at));

    // Summed by parts, the difference needs the energy only from each value to
    // the next.
    double sum = 0, weight = rate.leading, later = u;
    for (std::size_t k = 0; k < rate.past.size(); ++k)
      {
        const double earlier = field_value(*rate.past[k], at);
        sum += weight * energy(at, earlier, later);
        weight += rate.weights[k];
        later = earlier;
      }
    return sum;
  }

  template <int dim>
  double Equation<dim>::shift(const Location<dim> &at) const
  {
    const Coefficients<dim> &material  = grid().coefficients(at.part);
    const bool               is_linear = !material.source_law.depends_on_u();
    const double             u =
      is_linear && !material.capacity_law.depends_on_u() ? 0 : value(at);
    const double stored =
      rate.leading > 0 ? rate.leading * material.capacity(at.point, u) : 0;
    if (is_linear)
      return stored;
    return std::max(stored -
                      slope([&](const double v) { return source(at, v); }, u),
                    least_slope(at) / grid().diameter());
  }

  template <int dim>
  typename Equation<dim>::Load Equation<dim>::load(const Location<dim> &at,
                                                   const double past_sum) const
  {
    const Coefficients<dim> &material = grid().coefficients(at.part);
    if (!material.source_law.depends_on_u() &&
        (rate.leading == 0 || !material.capacity_law.depends_on_u()))
      {
        const double f = material.source(at.point, time);
        return {
          rate.leading > 0 ? f - material.capacity(at.point) * past_sum : f, f};
      }
    const double u = value(at), f = material.source(at.point, time, u);
    return {f - storage(at, u) + shift(at) * u, f};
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
    if (about && is_nonlinear(*condition))
      {
        const auto law = [&](const double u) {
          return outflow(*condition, at, normal, u);
        };
        const double u      = value(at),
                     factor = std::max(slope(law, u), least_slope(at));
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
    const ContactLaw<dim> &contact = grid().materials.contact(facet.materials);
    State<dim>             state{q.point, time, 0, q.normal};
    Jumps                  result = contact.unchecked_at(state);
    if (!contact.flux)
      return result;

    std::array<Location<dim>, 2> sides;
    for (const Side side : both_sides)
      sides[side] = {
        facet.parts[side], grid().unit_point(facet, side, q), q.point};
    const double behind = value(sides[inside]), ahead = value(sides[outside]);

    // The slope in the jump. A change of the flux moves u most in the poorer
    // conductor, which matters if the law is not one of the jump alone.
    const double first  = least_slope(sides[inside]),
                 second = least_slope(sides[outside]),
                 share  = second / (first + second);
    const auto law      = [&](const double u) {
      state.u_inside  = behind + share * (u - behind);
      state.u_outside = ahead - (1 - share) * (u - behind);
      return contact.flux->at(state);
    };
    result.resistance =
      1 / std::max(slope(law, behind), std::min(first, second));
    result.solution = law(behind) * result.resistance - (behind - ahead);
    return result;
  }

  template class Equation<1>;
  template class Equation<2>;
  template class Equation<3>;
} // namespace Interflux::internal
