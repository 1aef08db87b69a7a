#include <interflux/internal/analysis/residuals.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>

#include <mutex>

namespace Interflux::internal
{
  namespace
  {
    void add_to(Indicator &sum, const Indicator &term)
    {
      sum = {sum.energy + term.energy,
             sum.value + term.value,
             sum.solution + term.solution,
             sum.volume + term.volume,
             sum.conductivity + term.conductivity,
             sum.resistivity + term.resistivity};
    }

    /// The terms of one thread.
    template <int dim>
    class Residuals
    {
    public:
      Residuals(const Field<dim> &u, const Equation<dim> &equation)
        : u(u)
        , equation(equation)
        , grid(u.grid)
        , quadrature(std::max(1U, u.basis.degree - 1))
        , nodal_gradients(u.basis.gradients_at(u.basis.nodes.get_points()))
      {
        for (unsigned int f = 0; f < 2 * dim; ++f)
          face_nodes[f] = u.basis.face_nodes(f);
      }

      void add_cell(const unsigned int c)
      {
        for (const Part part : grid.parts(c))
          add_volume(part);
        for (const unsigned int k : grid.facets_of(c))
          add_facet(grid.facets()[k]);
        if (grid.parts(c).empty())
          return;
        for (const SharedFace &face : shared_faces(grid, c))
          if (face.cells[0] == c && !grid.parts(face.cells[1]).empty())
            add_face(face);
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (grid.cell(c)->at_boundary(f) &&
              !grid.cell(c)->has_periodic_neighbor(f) && !grid.is_on_axis(c, f))
            for (const FaceShare<dim> &share :
                 shares_of_wall(grid, c, f, quadrature))
              if (const Part part = grid.part(c, share.pieces[0]);
                  part != no_index)
                add_condition(equation.wall_condition(c, f, share.surface),
                              part,
                              share.points,
                              1);
      }

      std::vector<std::pair<Part, Indicator>> terms;

    private:
      /// u and the flux along a normal at a point of a part.
      struct Trace
      {
        double u = 0, flux = 0, conductivity = 0;
      };

      Trace trace(const Part            part,
                  const Point<dim>     &unit,
                  const Tensor<1, dim> &normal)
      {
        MappedPoint<dim> &at = maps[part % 2];
        if (std::exchange(mapped_parts[part % 2], part) != part)
          at = {};
        grid.shape_of(part).move(at, unit);
        const Jet<dim>       jet = u.at(part, unit, at);
        const Tensor<1, dim> conormal =
          equation.unchecked_conductivity({part, unit, at.point}) * normal;
        return {jet.value, -conormal * jet.gradient, conormal * normal};
      }

      /// The depth to which a residual on a surface of a part acts.
      double depth(const Part part, const SurfaceRule<dim> &points) const
      {
        double measure = 0;
        for (const SurfacePoint<dim> &q : points)
          measure += q.weight;
        return depth(part,
                     grid.shape_of(part).map(points[0].unit),
                     points[0].normal,
                     measure);
      }

      double depth(const Part              part,
                   const MappedPoint<dim> &at,
                   const Tensor<1, dim>   &normal,
                   const double            measure) const
      {
        const double across =
          std::min(1 / (normal * at.covariant).norm(),
                   grid.fraction(part) * at.volume / measure);
        return (dim == 1 ?
                  across :
                  std::min(across, 2 * std::pow(measure, 1 / (dim - 1.)))) /
               (3 * (u.basis.degree + 1));
      }

      /// The size of a part that is not thin, or else its longest side.
      double size_of(const Part part) const
      {
        return grid.shape_of(part).size() *
               (grid.is_whole(part) ?
                  1 :
                  std::min(1., 2 * std::pow(grid.fraction(part), 1. / dim)));
      }

      /// Add an @p energy that acts to some @p depth. In a thin part of a cut
      /// cell the error of the gradient adds up over a length between that and
      /// the nodes' distance.
      void add(const Part part, const double energy, const double depth)
      {
        // A formula may have no value on the rim of its material.
        if (!std::isfinite(energy))
          return;
        const double spacing = size_of(part) / (2 * u.basis.degree),
                     across  = std::min(spacing, 3 * depth);
        terms.push_back(
          {part,
           {energy,
            energy * across * (grid.is_whole(part) ? across : spacing)}});
      }

      /// The residual of the equation at the nodes of a part's cell, and the @p
      /// fluxes and their @p divergences there.
      std::vector<double> nodal_residuals(
        const Part part, Matrix &fluxes, std::vector<double> &divergences) const
      {
        const unsigned int    n     = u.basis.size;
        const CellShape<dim> &shape = grid.shape_of(part);
        const Location<dim>   known = first_location(grid, part);
        std::vector<double>   slopes(dim * n), residuals(n);
        add_product(1, nodal_gradients, u[part], slopes.data());

        std::vector<MappedPoint<dim>> mapped(n);
        for (unsigned int i = 0; i < n; ++i)
          {
            mapped[i] = mapped[0];
            shape.move(mapped[i], u.basis.nodes.point(i));
            const Location<dim> at{
              part, u.basis.nodes.point(i), mapped[i].point};
            Tensor<2, dim> conductivity = equation.unchecked_conductivity(at);
            // Beyond its part, a formula may have any value or none.
            if (!grid.is_whole(part) || !std::isfinite(conductivity.norm()))
              if (const Tensor<2, dim> within = equation.conductivity(known);
                  !(conductivity.norm() < 100 * within.norm()))
                conductivity = within;
            const Tensor<1, dim> flux =
              -conductivity *
              (mapped[i].covariant *
               Tensor<1, dim>(ArrayView<const double>(&slopes[dim * i], dim)));
            for (unsigned int d = 0; d < dim; ++d)
              fluxes[d][i] = flux[d];
            if (residuals[i] = equation.divergence(at, u[part][i]);
                !std::isfinite(residuals[i]))
              residuals[i] = equation.divergence(
                known, u.basis.interpolate(u[part], known.unit).value);
          }
        divergences.assign(n, 0.);
        for (unsigned int d = 0; d < dim; ++d)
          {
            std::fill(slopes.begin(), slopes.end(), 0.);
            add_product(1, nodal_gradients, fluxes[d], slopes.data());
            for (unsigned int i = 0; i < n; ++i)
              {
                const double slope = mapped[i].covariant[d] *
                                     Tensor<1, dim>(ArrayView<const double>(
                                       &slopes[dim * i], dim));
                const double radius = mapped[i].point[0];
                divergences[i] +=
                  slope + (!grid.is_axial || d > 0 ? 0 :
                           radius > 1e-9 * shape.size() ?
                                                     fluxes[0][i] / radius :
                                                     slope);
              }
          }
        for (unsigned int i = 0; i < n; ++i)
          residuals[i] -= divergences[i];
        return residuals;
      }

      /// The residual r acts over the length on which it varies. The factors
      /// are exact for a constant and for a linear r on an interval.
      void add_volume(const Part part)
      {
        Matrix                    fluxes(dim, u.basis.size);
        std::vector<double>       divergences;
        const std::vector<double> residuals =
          nodal_residuals(part, fluxes, divergences);
        const Material<dim> &data = grid.coefficients(part).material;
        const bool           is_sampled =
          !grid.is_whole(part) && (data.source || data.reaction);
        // A conductivity that is a function of the position can be steep within
        // a cell, so it is read at every point. The residual is that of the
        // flux's interpolant, and what that misses is the oscillation of the
        // data, which adds to the error. A law of u is steep only where u is,
        // which the residual shows.
        const Coefficients<dim> &material = grid.coefficients(part);
        const bool may_be_steep           = !material.constant_conductivity &&
                                  !material.conductivity_law.depends_on_u(),
                   oscillates = may_be_steep && grid.is_whole(part);
        const double typical =
          magnitude(equation.conductivity(first_location(grid, part)));
        double                sampled = 0, oscillation = 0;
        const CellShape<dim> &shape  = grid.shape_of(part);
        double                square = 0, slope_square = 0;
        Indicator             own;
        MappedPoint<dim>      at;
        for (const UnitPoint<dim> &q : grid.rule(part))
          {
            shape.move(at, q.unit);
            const Jet<dim> jet = u.basis.interpolate(residuals.data(), q.unit);
            const double   weight = q.weight * at.volume * grid.sweep(at.point);
            const auto [value, gradient] = u.at(part, q.unit, at);
            // The data at nodes beyond the part may be far from those within
            // it.
            if (is_sampled)
              sampled +=
                weight *
                Utilities::fixed_power<2>(
                  equation.divergence({part, q.unit, at.point}, value) -
                  u.basis.interpolate(divergences.data(), q.unit).value);
            const Tensor<2, dim> conductivity =
              equation.conductivity({part, q.unit, at.point});
            const double size =
              may_be_steep ? magnitude(conductivity) : typical;
            for (unsigned int d = 0; d < dim && oscillates; ++d)
              oscillation += weight / size *
                             Utilities::fixed_power<2>(
                               conductivity[d] * gradient +
                               u.basis.interpolate(fluxes[d], q.unit).value);
            own.solution += weight * gradient * conductivity * gradient;
            own.conductivity += weight * size;
            own.resistivity += weight / size;
            own.volume += weight;
            square += weight * jet.value * jet.value;
            slope_square +=
              weight * (at.covariant * jet.gradient).norm_square();
          }
        terms.emplace_back(part, own);
        const double rate          = slope_square / square,
                     length_square = 1 / (5 * (std::isfinite(rate) ? rate : 0) +
                                          12 / std::pow(size_of(part), 2));
        add(part,
            (is_sampled ? sampled : square) * length_square * own.resistivity /
                own.volume +
              oscillation,
            std::sqrt(length_square));
      }

      /// Whether a face lies between two equal whole cells of one constant
      /// conductivity, as most do.
      bool is_regular(const SharedFace &face) const
      {
        const auto [a, b]         = face.cells;
        const CellShape<dim> &one = grid.shape(a), &other = grid.shape(b);
        return !grid.is_cut(a) && !grid.is_cut(b) &&
               grid.zone_of(a, 0) == grid.zone_of(b, 0) &&
               grid.coefficients(grid.part(a, 0)).constant_conductivity &&
               face.faces[0] == (face.faces[1] ^ 1U) && one.is_affine() &&
               other.is_affine() &&
               (one.edge_matrix() - other.edge_matrix()).norm_square() <
                 1e-20 * one.edge_matrix().norm_square();
      }

      /// There the nodes serve as the quadrature points.
      void add_regular_face(const SharedFace &face)
      {
        const std::array<Part, 2> parts = {grid.part(face.cells[0], 0),
                                           grid.part(face.cells[1], 0)};
        const CellShape<dim>     &shape = grid.shape(face.cells[0]);
        const MappedPoint<dim>    at    = shape.map(shape.unit_center());
        const Tensor<1, dim>      across =
                               transpose(at.covariant)[face.faces[0] / 2],
                             normal = across / across.norm(),
                             conormal =
                               grid.coefficients(parts[0]).conductivity(
                                 at.point) *
                               normal,
                             in_unit_cell     = conormal * at.covariant;
        const double                     area = at.volume * across.norm();
        const std::vector<unsigned int> &near = face_nodes[face.faces[0]],
                                        &far  = face_nodes[face.faces[1]];
        double sum = 0, weights = 0;
        for (std::size_t k = 0; k < near.size(); ++k)
          {
            double jump = 0;
            for (unsigned int d = 0; d < dim; ++d)
              for (unsigned int i = 0; i < u.basis.size && in_unit_cell[d] != 0;
                   ++i)
                jump +=
                  in_unit_cell[d] *
                  (nodal_gradients[dim * near[k] + d][i] * u[parts[0]][i] -
                   nodal_gradients[dim * far[k] + d][i] * u[parts[1]][i]);
            weights += u.basis.nodes.weight(near[k]);
            sum += u.basis.nodes.weight(near[k]) * jump * jump *
                   (grid.is_axial ?
                      grid.sweep(shape.point(u.basis.nodes.point(near[k]))) :
                      1);
          }
        const double length = depth(parts[0], at, normal, area),
                     alone =
                       length * area * sum / (weights * (conormal * normal));
        add_shared(parts, {alone, alone}, {length, length});
      }

      void add_face(const SharedFace &face)
      {
        if (is_regular(face))
          return add_regular_face(face);
        for (const FaceShare<dim> &share :
             shares_of_face(grid, face, quadrature, FaceDetail::rules))
          {
            const Part one   = grid.part(face.cells[0], share.pieces[0]),
                       other = grid.part(face.cells[1], share.pieces[1]);
            if (one == no_index || other == no_index ||
                grid.zone_of(one) != grid.zone_of(other))
              continue;
            double           sum    = 0;
            SurfaceRule<dim> beyond = share.points;
            for (std::size_t q = 0; q < beyond.size(); ++q)
              {
                beyond[q].unit   = across(grid, face, share.points[q].unit);
                const Trace near = trace(
                              one, share.points[q].unit, beyond[q].normal),
                            far =
                              trace(other, beyond[q].unit, beyond[q].normal);
                sum += beyond[q].weight * grid.sweep(beyond[q].point) *
                       Utilities::fixed_power<2>(near.flux - far.flux) /
                       near.conductivity;
              }
            const std::array<double, 2> depths = {depth(one, share.points),
                                                  depth(other, beyond)};
            add_shared(
              {one, other}, {depths[0] * sum, depths[1] * sum}, depths);
          }
      }

      /// Two parts take up a jump of the flux like conductors side by side, so
      /// less than the one that does it more easily would by itself.
      void add_shared(const std::array<Part, 2>   &parts,
                      const std::array<double, 2> &alone,
                      const std::array<double, 2> &depths)
      {
        const double total = alone[0] * alone[1] / (alone[0] + alone[1]);
        for (unsigned int k = 0; k < 2; ++k)
          add(parts[k], total * alone[k] / (alone[0] + alone[1]), depths[k]);
      }

      void add_condition(const BoundaryCondition<dim> *condition,
                         const Part                    part,
                         const SurfaceRule<dim>       &points,
                         const double                  outward,
                         const double                  least_depth = 0)
      {
        const double length = std::max(least_depth, depth(part, points));
        double       sum    = 0;
        for (const SurfacePoint<dim> &q : points)
          {
            const Trace     at   = trace(part, q.unit, outward * q.normal);
            const RobinData data = equation.robin_data(
              condition, {part, q.unit, q.point}, outward * q.normal);
            const double miss = data.value_factor * at.u -
                                data.flux_factor * at.flux - data.target;
            // The miss of a value counts like the flux that it drives over the
            // depth.
            const double scale =
              data.flux_factor + data.value_factor * length / at.conductivity;
            sum += q.weight * grid.sweep(q.point) *
                   Utilities::fixed_power<2>(miss / scale) * length /
                   at.conductivity;
          }
        add(part, sum, length);
      }

      /// A part that wraps round the tip of a crack cannot open it, so the flux
      /// through a @p skin there acts as deep as the crack is long in the cell.
      /// This is that length, or zero on any other skin.
      double depth_at_tip(const Facet<dim> &skin) const
      {
        // The other face's normal is within 8 degrees of the opposite, and it
        // lies closer than this share of the length.
        constexpr double opposite = -0.99, narrow = 0.01;
        const double length = std::pow(skin.measure, 1. / std::max(1, dim - 1));
        const BoundaryCondition<dim> *condition = equation.skin_condition(skin);
        if (dim > 1 && (condition == nullptr ||
                        condition->kind != BoundaryCondition<dim>::value))
          for (const unsigned int k : grid.facets_of(skin.cell))
            if (const Facet<dim> &other = grid.facets()[k];
                other.parts == skin.parts &&
                other.normal * skin.normal < opposite &&
                (skin.solid_side() == outside ? 1 : -1) *
                    (skin.centroid - other.centroid) * skin.normal >
                  0 &&
                std::abs((skin.centroid - other.centroid) * skin.normal) <
                  narrow * length)
              return length;
        return 0;
      }

      void add_facet(const Facet<dim> &facet)
      {
        if (const Side side = facet.solid_side(); facet.is_skin())
          return add_condition(equation.skin_condition(facet),
                               facet.parts[side],
                               facet.points_of(side),
                               side == inside ? 1 : -1,
                               depth_at_tip(facet));

        const std::array<double, 2> depths = {
          depth(facet.parts[inside], facet.points_of(inside)),
          depth(facet.parts[outside], facet.points_of(outside))};
        std::array<double, 2> of_flux{}, of_jump{};
        for (std::size_t i = 0; i < facet.points.size(); ++i)
          {
            const SurfacePoint<dim> &q = facet.points[i];
            std::array<Trace, 2>     at;
            std::array<double, 2>    resistances{};
            for (const Side side : both_sides)
              {
                at[side] = trace(
                  facet.parts[side], facet.points_of(side)[i].unit, q.normal);
                at[side].u +=
                  u.mean_gradient * (q.point - facet.points_of(side)[i].point);
                resistances[side] = depths[side] / at[side].conductivity;
              }
            const Jumps jumps = equation.jumps(facet, q);
            // As the contact's law sees it, u outside has a factor.
            const double ahead  = jumps.factor * resistances[outside];
            const double weight = q.weight * grid.sweep(q.point),
                         both   = resistances[inside] + ahead,
                         mean_flux =
                           (resistances[inside] *
                              (at[inside].flux + jumps.source / 2) +
                            ahead * (at[outside].flux - jumps.source / 2)) /
                           both,
                         miss = jumps.factor * at[outside].u - at[inside].u -
                                jumps.solution + jumps.resistance * mean_flux;
            for (const Side side : both_sides)
              {
                of_flux[side] +=
                  weight * resistances[side] *
                  Utilities::fixed_power<2>(at[outside].flux - at[inside].flux -
                                            jumps.source);
                of_jump[side] +=
                  weight * resistances[side] *
                  Utilities::fixed_power<2>(miss / (both + jumps.resistance));
              }
          }
        add_shared(facet.parts, of_flux, depths);
        for (const Side side : both_sides)
          add(facet.parts[side], of_jump[side], depths[side]);
      }

      const Field<dim>                              &u;
      const Equation<dim>                           &equation;
      const CutGrid<dim>                            &grid;
      const CutQuadrature<dim>                       quadrature;
      const Matrix                                   nodal_gradients;
      std::array<std::vector<unsigned int>, 2 * dim> face_nodes;
      std::array<MappedPoint<dim>, 2>
        maps; ///< The last ones, which affine cells can reuse.
      std::array<Part, 2> mapped_parts = {no_index, no_index};
    };
  } // namespace

  template <int dim>
  std::vector<Indicator> residual_indicators(const Field<dim>    &u,
                                             const Equation<dim> &equation)
  {
    std::vector<Indicator> indicators(u.grid.n_parts());
    std::mutex             mutex;
    collectively(u.grid.communicator, [&] {
      for_ranges(u.grid.n_owned_cells(),
                 64,
                 [&](const std::size_t begin, const std::size_t end) {
                   Residuals<dim> residuals(u, equation);
                   for (std::size_t c = begin; c < end; ++c)
                     residuals.add_cell(c);
                   const std::lock_guard<std::mutex> lock(mutex);
                   for (const auto &[part, term] : residuals.terms)
                     add_to(indicators[part], term);
                 });
    });

    // A ghost's share goes to its owner, so that the ranks do not matter.
    const CutGrid<dim>                         &grid = u.grid;
    std::map<unsigned int, std::vector<double>> messages;
    for (Part part = grid.owned_parts().size(); part < grid.n_parts(); ++part)
      if (indicators[part].energy > 0)
        {
          std::vector<double> &message =
            messages[grid.cell(grid.cell_of(part))->subdomain_id()];
          message.insert(message.end(),
                         {grid.global_number(part),
                          indicators[part].energy,
                          indicators[part].value});
        }
    indicators.resize(grid.owned_parts().size());
    std::map<double, Indicator> received;
    for (const auto &[rank, message] :
         internal::exchange(grid.communicator, messages))
      for (std::size_t k = 0; k < message.size(); k += 3)
        add_to(received[message[k]], {message[k + 1], message[k + 2]});
    for (const Part part : grid.owned_parts())
      if (const auto found = received.find(grid.global_number(part));
          found != received.end())
        add_to(indicators[part], found->second);
    // So far the error of u lacks the factor that all terms of a part share.
    for (const Part part : grid.owned_parts())
      indicators[part].value *=
        indicators[part].resistivity /
        Utilities::fixed_power<2>(indicators[part].volume);
    return indicators;
  }

  template std::vector<Indicator> residual_indicators(const Field<1> &,
                                                      const Equation<1> &);
  template std::vector<Indicator> residual_indicators(const Field<2> &,
                                                      const Equation<2> &);
  template std::vector<Indicator> residual_indicators(const Field<3> &,
                                                      const Equation<3> &);
} // namespace Interflux::internal
