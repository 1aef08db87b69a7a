#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/recovery/site_writer.h>

namespace Interflux::internal
{
  namespace
  {
    /// Enough to pin a patch's Laplacian down in its smallest ball.
    unsigned int equations_per_axis(const int dim, const unsigned int degree)
    {
      return degree == 1 && dim > 1 ? 1 : degree > 2 && dim < 3 ? 3 : 2;
    }

    /// The global @p number of a part or an unknown, made different for each
    /// image.
    double in_image(const double number, const unsigned int image)
    {
      return image == no_index ? number : number + std::ldexp(image + 1., 49);
    }

    /// Move a @p list to the end of a message, after its length.
    void append_list(std::vector<double> &list, std::vector<double> &numbers)
    {
      numbers.push_back(static_cast<double>(list.size()));
      numbers.insert(numbers.end(), list.begin(), list.end());
      list.clear();
    }
  } // namespace

  template <int dim>
  SiteWriter<dim>::SiteWriter(const Tube<dim>     &tube,
                              const Unknowns      &pieces,
                              const Field<dim>    &u,
                              const Equation<dim> &equation)
    : tube(tube)
    , grid(u.grid)
    , pieces(pieces)
    , u(u)
    , equation(equation)
    , equation_points(gauss_rule<dim>(equations_per_axis(dim, u.basis.degree)))
    , quadrature(u.basis.degree)
  {}

  template <int dim>
  Tensor<1, dim> SiteWriter<dim>::offset_of(const unsigned int image) const
  {
    Tensor<1, dim> result;
    if (image != no_index)
      result[image / 2] =
        (image % 2 == 0 ? 1 : -1) * grid.bounds().side_length(image / 2);
    return result;
  }

  template <int dim>
  Motion<dim> SiteWriter<dim>::motion_at(const Part        part,
                                         const Point<dim> &unit) const
  {
    const Deformation<dim> *deformation = equation.displacement.deformation;
    return deformation != nullptr ? deformation->at(part, unit) : Motion<dim>();
  }

  template <int dim>
  Point<dim> SiteWriter<dim>::displaced(const Part        part,
                                        const Point<dim> &unit,
                                        const Point<dim> &point) const
  {
    return equation.displacement.deformation == nullptr ?
             point :
             point +
               equation.displacement.time * motion_at(part, unit).velocity;
  }

  template <int dim>
  SurfacePoint<dim> SiteWriter<dim>::displaced(const Facet<dim>        &facet,
                                               const SurfacePoint<dim> &q) const
  {
    return equation.displacement.deformation == nullptr ?
             q :
             equation.displacement.deformation
               ->on_facet(&facet - grid.facets().data(), q)
               .moved(q, equation.displacement.time);
  }

  template <int dim>
  void SiteWriter<dim>::write_part(const Part           part,
                                   const unsigned int   image,
                                   std::vector<double> &numbers)
  {
    const CellShape<dim> &shape   = grid.shape_of(part);
    const double          volume  = shape.map(shape.unit_center()).volume;
    const auto            unknown = [&](const unsigned int i) {
      return in_image(pieces.partitioner->local_to_global(pieces.of(part)[i]),
                      image);
    };
    offset = offset_of(image);

    // u is most accurate at the nodes, except those of cut cells alone. At full
    // weight these triple the flux error.
    const double weight = volume * (grid.is_whole(part) ? 1 : 0.1);
    for (unsigned int i = 0; i < u.basis.size; ++i)
      if (const Point<dim> &unit = u.basis.nodes.point(i);
          grid.holds(part, unit))
        {
          values.push_back(unknown(i));
          append_numbers(
            typename Samples<dim>::Value{
              displaced(part, unit, shape.point(unit)) + offset,
              weight * u.basis.nodes.weight(i),
              u[part][i] + u.mean_gradient * offset,
              shape.size()},
            values);
        }

    if (!equation.is_harmonic(grid.zone_of(part)))
      {
        if (grid.is_whole(part) && equation_points.size() > 1)
          add_equation({part,
                        shape.unit_center(),
                        displaced(part, shape.unit_center(), shape.center())},
                       volume);
        for (const auto &q : equation_points)
          if (grid.holds(part, q.unit))
            add_equation(
              {part, q.unit, displaced(part, q.unit, shape.point(q.unit))},
              q.weight * volume);
      }
    add_wall_values(part, std::pow(volume, 1. / dim));

    typename Samples<dim>::Place place;
    place.center  = shape.center() + offset;
    place.extents = shape.extents();
    place.kind    = grid.zone_of(part);
    place.is_cut  = grid.is_whole(part) ? 0 : 1;
    numbers.insert(numbers.end(),
                   {0., in_image(grid.global_number(part), image)});
    append_numbers(place, numbers);
    for (unsigned int v = 0; v < (1U << dim); ++v)
      numbers.push_back(unknown(u.basis.vertex_node(v)));
    for (auto *list : {&values, &equations, &conditions})
      append_list(*list, numbers);
  }

  template <int dim>
  void SiteWriter<dim>::write_facet(const Facet<dim>    &facet,
                                    std::vector<double> &numbers)
  {
    // The middle of the facet, and a point in each orthant of its cell.
    std::array<UnitPoint<dim>, 1 + (1U << dim)> moments;
    for (const auto &q : facet.points)
      {
        unsigned int orthant = 0;
        for (unsigned int d = 0; d < dim; ++d)
          orthant += q.unit[d] > 0.5 + 1e-7 ? 1U << d : 0;
        for (const unsigned int k : {0U, 1 + orthant})
          {
            moments[k].unit += q.weight * q.unit;
            moments[k].weight += q.weight;
          }
      }
    std::vector<std::pair<SurfacePoint<dim>, double>> points;
    for (const auto &[moment, measure] : moments)
      if (measure > 0)
        points.emplace_back(grid.project(facet, moment / measure), measure);

    // A patch is measured in the cells that hold its values. A skin on a face
    // may belong to the cell of the void, which can be far thinner.
    const CellShape<dim> &shape =
      facet.is_skin() && facet.far_side &&
          !grid.cell(facet.cell)->at_boundary(facet.face) ?
        grid.shape_of(facet.parts[facet.solid_side()]) :
        grid.shape(facet.cell);
    numbers.push_back(1);
    append_numbers(
      typename Samples<dim>::Place{
        shape.center(),
        shape.extents(),
        facet.centroid,
        facet.measure,
        facet.normal,
        double(facet.interface),
        0,
        double(tube.junctions.count(facet.cell)),
        tube.is_fitted(&facet - grid.facets().data()) ? 1. : 0.},
      numbers);
    for (const Side side : both_sides)
      {
        const unsigned int image =
          facet.far_side == side &&
              grid.cell(facet.cell)->at_boundary(facet.face) ?
            facet.face ^ 1U :
            no_index;
        offset = offset_of(image);
        numbers.push_back(
          facet.parts[side] == no_index ?
            -1 :
            in_image(grid.global_number(facet.parts[side]), image));
        if (facet.parts[side] != no_index)
          add_side(facet, side, points);
        for (auto *list : {&contacts, &equations})
          append_list(*list, numbers);
      }
    append_list(conditions, numbers);
  }

  template <int dim>
  void SiteWriter<dim>::add_side(
    const Facet<dim>                                        &facet,
    const Side                                               side,
    const std::vector<std::pair<SurfacePoint<dim>, double>> &points)
  {
    // A sliver's raw flux is off in inverse proportion to its thickness. Only
    // in a gap at the boundary is there nothing better.
    const Part            part   = facet.parts[side];
    const CellShape<dim> &shape  = grid.shape_of(part);
    const double          volume = shape.map(shape.unit_center()).volume,
                 thickness       = grid.fraction(part) * volume /
                             (facet.measure * shape.size());
    const double trust = grid.cell(facet.cell)->at_boundary() ?
                           1 :
                           std::min(1., std::pow(thickness / 0.05, 2));

    for (std::size_t k = 0; k < points.size(); ++k)
      {
        Contact contact = contact_at(facet, side, points[k].first);
        contact.weight *= points[k].second * std::pow(volume, 1. / dim);
        contact.trust = trust;
        append_numbers(contact, contacts);
        if (k == 0)
          continue;
        // Without the equation here the error is three times as large.
        if (!equation.is_harmonic(grid.zone_of(part)))
          add_equation({part,
                        grid.unit_point(facet, side, points[k].first),
                        contact.point - offset},
                       0.25 * contact.weight);
        if (facet.is_skin() && contact.weight * contact.is_exact > 0)
          add_skin_condition(facet, side, contact, points[k].first);
      }
  }

  template <int dim>
  typename SiteWriter<dim>::Contact SiteWriter<dim>::contact_at(
    const Facet<dim> &facet, const Side side, const SurfacePoint<dim> &q) const
  {
    const Part             part = facet.parts[side];
    const Point<dim>       unit = grid.unit_point(facet, side, q);
    const MappedPoint<dim> at   = grid.shape_of(part).map(unit);
    const Jet<dim>         raw  = u.at(part, unit, at);

    const SurfacePoint<dim> moved  = displaced(facet, q);
    const Motion<dim>       motion = motion_at(part, unit);
    const double            time   = equation.displacement.time;

    Contact contact;
    contact.point    = moved.point;
    contact.conormal = equation.unchecked_conductivity(
                         {part, unit, at.point + (moved.point - q.point)}) *
                       moved.normal;
    contact.u = raw.value + u.mean_gradient * offset +
                raw.gradient * (moved.point - q.point - time * motion.velocity);
    contact.flux     = contact.conormal * motion.carried(raw.gradient, time);
    contact.is_exact = q.weight;
    contact.jumps    = equation.jumps(facet, moved);
    contact.weight =
      std::isfinite(contact.flux + contact.jumps.solution +
                    contact.jumps.source + contact.jumps.resistance) &&
          contact.conormal.norm() > 0 ?
        1 :
        0;
    return contact;
  }

  template <int dim>
  void SiteWriter<dim>::add_wall_values(const Part part, const double length)
  {
    // Prescribed values are exact, where those of u_h on a cut face are not.
    for (const auto &[condition, points] :
         equation.wall_conditions(part, quadrature))
      for (const auto &fixed : points)
        if (const SurfacePoint<dim> q =
              motion_at(part, fixed.unit)
                .of_surface(fixed.normal)
                .moved(fixed, equation.displacement.time);
            condition->kind == BoundaryCondition<dim>::value)
          append_numbers(
            typename Samples<dim>::Condition{
              q.point + offset,
              {},
              q.weight * length,
              1,
              checked(
                equation
                  .robin_data(condition, {part, q.unit, q.point}, q.normal)
                  .target,
                "Boundary/Values",
                q.point)},
            conditions);
  }

  template <int dim>
  void SiteWriter<dim>::add_skin_condition(const Facet<dim>        &facet,
                                           const Side               side,
                                           const Contact           &contact,
                                           const SurfacePoint<dim> &q)
  {
    const double    sign = side == inside ? 1 : -1;
    const RobinData data =
      equation.robin_data(equation.skin_condition(facet),
                          {facet.parts[side],
                           grid.unit_point(facet, side, q),
                           contact.point - offset},
                          sign * displaced(facet, q).normal);

    // A flux counts like the change of u that it means over a cell.
    const double scale =
      1 / (data.value_factor + data.flux_factor * contact.conormal.norm() /
                                 grid.shape(facet.cell).size());
    if (std::isfinite(scale * data.target))
      append_numbers(typename Samples<dim>::Condition{contact.point,
                                                      scale * data.flux_factor *
                                                        sign * contact.conormal,
                                                      contact.weight,
                                                      scale * data.value_factor,
                                                      scale * data.target},
                     conditions);
  }

  template <int dim>
  void SiteWriter<dim>::add_equation(const Location<dim> &at,
                                     const double         weight)
  {
    const Coefficients<dim> &material = equation.coefficients(at.part);
    const double             value    = equation.has_shift(at.part) ?
                                          u.basis.interpolate(u[at.part], at.unit).value :
                                          0;

    // Towards the axis the drift grows like 1 / r, which must not outweigh the
    // other samples.
    const double radius = at.point[0],
                 share  = grid.is_axial ?
                            radius / (radius + grid.shape_of(at.part).size()) :
                            1;
    const typename Samples<dim>::Equation sample{
      at.point + offset,
      equation.unchecked_conductivity(at),
      equation.drift(at),
      weight * share * share,
      material.reaction_law(at.point, equation.time),
      equation.source(at, value) - equation.storage(at, value)};

    // A formula may have no value beyond its material.
    if (std::isfinite(sample.conductivity.norm() + sample.drift.norm() +
                      sample.reaction + sample.source) &&
        magnitude(sample.conductivity) > 0)
      append_numbers(sample, equations);
  }

  template class SiteWriter<1>;
  template class SiteWriter<2>;
  template class SiteWriter<3>;
} // namespace Interflux::internal
