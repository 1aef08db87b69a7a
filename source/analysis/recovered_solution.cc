#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/film.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>

#include <interflux/internal/analysis/recovered_solution.h>
#include <interflux/internal/recovery/published.h>
#include <interflux/internal/recovery/variational.h>

namespace Interflux::internal
{
  namespace
  {
    /// Falls from one to zero as @p noise rises to the @p signal.
    double share_beyond(const double noise, const double signal)
    {
      return noise == 0     ? 1 :
             noise < signal ? 1 - Utilities::fixed_power<2>(noise / signal) :
                              0;
    }

    /// Integrals of squares over one side of a facet.
    struct Squares
    {
      double raw = 0, fit = 0, correction = 0, slope = 0; ///< Gradients.
      double error = 0, misfit = 0; ///< The patch's, the misfit per cell size.
    };

    /// The square of the angle by which a facet's normal turns over the length
    /// of a cell.
    template <int dim>
    double squared_bend(const Facet<dim> &facet, const double cell_size)
    {
      double turn = 0, distance = 0;
      for (const SurfacePoint<dim> &q : facet.points)
        {
          turn += q.weight * (q.normal - facet.points[0].normal).norm_square();
          distance += q.weight * q.point.distance_square(facet.points[0].point);
        }
      return distance > 0 ? turn / distance * cell_size * cell_size : 0;
    }

    /**
     * The correction counts only as far as it exceeds the patches' own error,
     * as in the estimator of James and Stein. So where the grid resolves too
     * little for any fit, the raw gradient stays. Where the gradient happens to
     * vanish, the slope across the ball stands in for it.
     */
    double patch_share(const Squares &own,
                       const Squares &other,
                       const double   bend_square)
    {
      const double share  = share_beyond(own.error + other.error,
                                        own.correction + other.correction);
      const double misfit = own.misfit + other.misfit,
                   change =
                     std::max(own.fit + other.fit, own.slope + other.slope);
      // A sliver's raw gradient can be many times too large, which any fit
      // mends.
      if (9 * std::max(own.fit, own.slope) < own.raw)
        return share * share_beyond(misfit, std::max(change, own.raw / 100));

      // Otherwise the patches must not miss u_h by a tenth of its change over a
      // cell. On a tip, which turns by about a radian in a cell, they
      // understate their error: one must not err by a tenth of the gradient,
      // nor its partner by a fifth.
      const double tip = std::min(1., 2 * bend_square);
      return share * share_beyond(100 * misfit, change) *
             share_beyond(std::max(1., 100 * tip) * own.error,
                          std::max(own.raw, own.slope)) *
             share_beyond(25 * tip * other.error,
                          std::max(other.raw, other.slope));
    }

    /// A film that is too thin for any node, under a skin with a value, gives
    /// its patch nothing but the raw solution. So unless the patch shows that
    /// to be far off, a fit would only add its own error.
    template <int dim>
    bool keeps_raw_flux(const Equation<dim> &equation,
                        const Facet<dim>    &facet,
                        const Squares       &squares)
    {
      constexpr double largest_fraction = 0.02, far_off = 0.1;
      if (!facet.is_skin())
        return false;
      const Part                    part      = facet.parts[facet.solid_side()];
      const BoundaryCondition<dim> *condition = equation.skin_condition(facet);
      return condition != nullptr &&
             condition->kind == BoundaryCondition<dim>::value &&
             equation.grid().fraction(part) < largest_fraction &&
             is_film(equation.grid(), part) &&
             squares.correction < far_off * far_off * squares.raw;
    }
  } // namespace

  template <int dim>
  RecoveredSolution<dim>::RecoveredSolution(Field<dim>       field,
                                            const Unknowns  &pieces,
                                            const Tube<dim> &tube,
                                            Equation<dim>    solved,
                                            const Recovery   method)
    : u(std::move(field))
    , grid(u.grid)
    , unknowns(pieces)
    , tube(tube)
    , equation(std::move(solved))
    , method(method)
    , patches(tube, pieces, u, equation)
    , first_point{0}
    , patch_shares(grid.facets().size())
  {
    if (method == Recovery::tube || method == Recovery::published)
      {
        tube_field.emplace(tube, pieces);
        if (method == Recovery::tube)
          fill_tube_from_patches();
        else
          for (const unsigned int material : grid.materials.used())
            solve_published(tube, u, equation, material, *tube_field);
        tube_field->average();
      }

    for (const Facet<dim> &facet : grid.facets())
      first_point.push_back(first_point.back() +
                            (grid.is_shown(facet) ? facet.points.size() : 0));
    points.resize(first_point.back());
    collectively(grid.communicator, [&] {
      for_ranges(
        grid.facets().size(),
        32,
        [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t k = begin; k < end; ++k)
            if (patches.has_facet(k))
              evaluate_on_facet(k);
            else if (!tube.is_fitted(k))
              for (std::size_t q = 0; q < points_of_facet(k).size(); ++q)
                {
                  InterfacePoint<dim> &point = points[first_point[k] + q] =
                    on_facet(k, grid.facets()[k].points[q]);
                  point.weight *= grid.sweep(point.point);
                }
        });
      if constexpr (dim == 1)
        if (method == Recovery::variational)
          {
            const auto fluxes = variational_fluxes(u, equation);
            for (std::size_t i = 0; i < points.size(); ++i)
              for (const Side side : both_sides)
                points[i].flux[side][0] = fluxes[i][side];
            for (std::size_t k = 0; k < grid.facets().size(); ++k)
              for (std::size_t q = 0; q < points_of_facet(k).size(); ++q)
                add_field(grid.facets()[k],
                          grid.facets()[k].points[q],
                          points[first_point[k] + q]);
          }
    });
  }

  template <int dim>
  void RecoveredSolution<dim>::fill_tube_from_patches()
  {
    std::vector<Tensor<1, dim>> fits(u.basis.size), raws(u.basis.size);
    for (const auto &source : tube.sources)
      for (const Part part : grid.parts(source.cell))
        if (tube.contains(source.cell) && grid.is_whole(part))
          {
            // The raw gradient in a whole cell errs by less than its size over
            // the degree squared. A patch that departs further, as one does
            // beyond its data, is the one that is wrong.
            double           departure = 0, size = 0;
            MappedPoint<dim> at;
            for (unsigned int i = 0; i < u.basis.size; ++i)
              {
                grid.shape_of(part).move(at, u.basis.nodes.point(i));
                raws[i] = u.at(part, u.basis.nodes.point(i), at).gradient;
                fits[i] = patches.has(part) ?
                            patches.of(part).polynomial.gradient(at.point) :
                            raws[i];
                departure += (fits[i] - raws[i]).norm_square();
                size += raws[i].norm_square();
              }
            const bool is_plausible =
              departure * Utilities::pow(u.basis.degree, 4) <= size;
            for (unsigned int i = 0; i < u.basis.size && patches.has(part); ++i)
              tube_field->accumulate(part, i, is_plausible ? fits[i] : raws[i]);
          }
  }

  template <int dim>
  void RecoveredSolution<dim>::evaluate_on_facet(const unsigned int k)
  {
    const Facet<dim>    &facet = grid.facets()[k];
    InterfacePoint<dim> *first = &points[first_point[k]];
    for (std::size_t i = 0; i < facet.points.size(); ++i)
      first[i] = {facet.points[i].point,
                  facet.points[i].normal,
                  facet.points[i].weight * grid.sweep(facet.points[i].point),
                  {},
                  {},
                  facet.interface};

    // Until the share is known, the points' fluxes hold the raw gradients.
    std::vector<std::array<Tensor<1, dim>, 2>> corrections(facet.points.size());
    std::array<Squares, 2>                     squares;
    for (const Side side : both_sides)
      {
        const Part       part = facet.parts[side];
        MappedPoint<dim> mapped;
        for (std::size_t i = 0; i < facet.points.size() && part != no_index;
             ++i)
          {
            const SurfacePoint<dim> &q = facet.points_of(side)[i];
            grid.shape_of(part).move(mapped, q.unit);
            const Patch<dim>    &patch = patches.of(k, side);
            const Jet<dim>       raw   = u.at(part, q.unit, mapped);
            const Tensor<1, dim> fit =
              patch.polynomial.gradient(first[i].point);
            first[i].u[side] =
              raw.value + u.mean_gradient * (first[i].point - q.point);
            if (facet.is_skin())
              first[i].u[1 - side] = first[i].u[side];
            first[i].flux[side]  = raw.gradient;
            corrections[i][side] = fit - raw.gradient;
            squares[side].raw += q.weight * raw.gradient.norm_square();
            squares[side].fit += q.weight * fit.norm_square();
            squares[side].correction +=
              q.weight * corrections[i][side].norm_square();
            squares[side].slope += q.weight * patch.slope * patch.slope;
            squares[side].error += q.weight * patch.error * patch.error;
            squares[side].misfit +=
              q.weight * Utilities::fixed_power<2>(
                           patch.misfit / grid.shape(facet.cell).size());
          }
      }

    const double bend_square =
      squared_bend(facet, grid.shape(facet.cell).size());
    for (const Side side : both_sides)
      {
        const Part part = facet.parts[side];
        patch_shares[k][side] =
          part != no_index && keeps_raw_flux(equation, facet, squares[side]) ?
            0 :
            patch_share(squares[side], squares[1 - side], bend_square);
        for (std::size_t i = 0; i < facet.points.size() && part != no_index;
             ++i)
          {
            const SurfacePoint<dim> &q = facet.points_of(side)[i];
            first[i].flux[side] =
              -conductivity(part, q.point) *
              (method == Recovery::tube ?
                 first[i].flux[side] +
                   patch_shares[k][side] * corrections[i][side] :
                 gradient(part, q.unit, grid.shape_of(part).map(q.unit)));
          }
      }
    for (std::size_t i = 0; i < facet.points.size(); ++i)
      add_field(facet, facet.points[i], first[i]);
  }

  template <int dim>
  Tensor<1, dim>
  RecoveredSolution<dim>::fitted_gradient(const unsigned int    facet,
                                          const Side            side,
                                          const Point<dim>     &point,
                                          const Tensor<1, dim> &raw) const
  {
    if (!tube.is_fitted(facet))
      return raw;
    return raw + patch_shares[facet][side] *
                   (patches.of(facet, side).polynomial.gradient(point) - raw);
  }

  template <int dim>
  InterfacePoint<dim>
  RecoveredSolution<dim>::on_facet(const unsigned int       k,
                                   const SurfacePoint<dim> &q) const
  {
    const Facet<dim>   &facet = grid.facets()[k];
    InterfacePoint<dim> result{
      q.point, q.normal, q.weight, {}, {}, facet.interface};
    for (const Side side : both_sides)
      if (const Part part = facet.parts[side]; part != no_index)
        {
          const Point<dim>       unit   = grid.unit_point(facet, side, q);
          const MappedPoint<dim> mapped = grid.shape_of(part).map(unit);
          const Jet<dim>         raw    = u.at(part, unit, mapped);
          result.u[side] =
            raw.value + u.mean_gradient * (q.point - mapped.point);
          if (facet.is_skin())
            result.u[1 - side] = result.u[side];
          result.flux[side] =
            -conductivity(part, mapped.point) *
            (method == Recovery::tube ?
               fitted_gradient(k, side, q.point, raw.gradient) :
               gradient(part, unit, mapped));
        }
    if (method == Recovery::tube && !tube.is_fitted(k) &&
        !is_in_rim(grid, facet))
      impose_conditions(facet, q, result);
    add_field(facet, q, result);
    return result;
  }

  template <int dim>
  void RecoveredSolution<dim>::add_field(const Facet<dim>        &facet,
                                         const SurfacePoint<dim> &q,
                                         InterfacePoint<dim>     &point) const
  {
    for (const Side side : both_sides)
      if (const Part part = facet.parts[side]; part != no_index)
        point.field[side] =
          invert(conductivity(
            part,
            facet.far_side == side ?
              q.point + (facet.far_points[0].point - facet.points[0].point) :
              q.point)) *
          point.flux[side];
  }

  template <int dim>
  void
  RecoveredSolution<dim>::impose_conditions(const Facet<dim>        &facet,
                                            const SurfacePoint<dim> &q,
                                            InterfacePoint<dim> &point) const
  {
    std::array<double, 2> normal_fluxes = {point.flux[inside] * q.normal,
                                           point.flux[outside] * q.normal};
    if (const Side side = facet.solid_side(); facet.is_skin())
      {
        const double    sign = side == inside ? 1 : -1;
        const RobinData data = equation.robin_data(
          equation.skin_condition(facet),
          {facet.parts[side], grid.unit_point(facet, side, q), q.point},
          sign * q.normal);
        // Under a strong transfer, the error of u counts for more than that of
        // the raw flux.
        if (data.value_factor * grid.shape(facet.cell).size() <
            data.flux_factor *
              magnitude(conductivity(facet.parts[side], q.point)))
          normal_fluxes[side] =
            sign * (data.value_factor * point.u[side] - data.target);
      }
    else
      {
        // The raw flux is better on the side with the lower conductivity and
        // the larger part.
        std::array<double, 2> trust{};
        for (const Side own : both_sides)
          trust[own] = grid.fraction(facet.parts[own]) /
                       magnitude(conductivity(facet.parts[own], q.point));
        const double source = equation.jumps(facet, q).source;
        normal_fluxes[inside] =
          (trust[inside] * normal_fluxes[inside] +
           trust[outside] * (normal_fluxes[outside] - source)) /
          (trust[inside] + trust[outside]);
        normal_fluxes[outside] = normal_fluxes[inside] + source;
      }
    for (const Side side : both_sides)
      if (std::isfinite(normal_fluxes[side]))
        point.flux[side] +=
          (normal_fluxes[side] - point.flux[side] * q.normal) * q.normal;
  }

  template <int dim>
  Tensor<1, dim>
  RecoveredSolution<dim>::gradient(const Part              part,
                                   const Point<dim>       &unit,
                                   const MappedPoint<dim> &mapped) const
  {
    const unsigned int cell = grid.cell_of(part);
    if (method != Recovery::tube || grid.is_whole(part))
      // A ghost is read only on a facet, and so in the tube.
      return tube_field &&
                 (tube.contains(cell) || cell >= grid.n_owned_cells()) ?
               tube_field->at(part, unit) :
               u.at(part, unit, mapped).gradient;

    // A part of a cut cell reads the patch of its largest facet.
    std::tuple<double, unsigned int, Side> best(0, no_index, inside);
    for (const unsigned int k : grid.facets_of(cell))
      for (const Side side : both_sides)
        if (const Facet<dim> &facet = grid.facets()[k];
            facet.parts[side] == part && !facet.far_side && !facet.is_seam())
          best = std::max(best, std::tuple(facet.measure, k, side));
    const auto [measure, facet, side] = best;
    const Tensor<1, dim> raw          = u.at(part, unit, mapped).gradient;
    return facet == no_index ? raw :
                               fitted_gradient(facet, side, mapped.point, raw);
  }

  template <int dim>
  std::vector<FieldValue<dim>>
  RecoveredSolution<dim>::values(const Part                     part,
                                 const std::vector<Point<dim>> &units) const
  {
    const CellShape<dim>   &shape = grid.shape_of(part);
    const TensorBasis<dim> &basis = flux_basis();
    Matrix                  nodal(
      dim, method == Recovery::tube && !grid.is_whole(part) ? basis.size : 0);
    MappedPoint<dim> mapped;
    for (unsigned int i = 0; i < nodal.columns(); ++i)
      {
        shape.move(mapped, basis.nodes.point(i));
        const Tensor<1, dim> here =
          gradient(part, basis.nodes.point(i), mapped);
        for (unsigned int d = 0; d < dim; ++d)
          nodal[d][i] = here[d];
      }

    std::vector<FieldValue<dim>> result;
    result.reserve(units.size());
    for (const Point<dim> &unit : units)
      {
        shape.move(mapped, unit);
        Tensor<1, dim> slope = nodal.columns() == 0 ?
                                 gradient(part, unit, mapped) :
                                 Tensor<1, dim>();
        for (unsigned int d = 0; d < dim && nodal.columns() > 0; ++d)
          slope[d] = basis.interpolate(nodal[d], unit).value;
        result.push_back({mapped.point,
                          u.at(part, unit, mapped).value,
                          -conductivity(part, mapped.point) * slope,
                          -slope});
      }
    return result;
  }

  template <int dim>
  Tensor<2, dim>
  RecoveredSolution<dim>::conductivity(const Part        part,
                                       const Point<dim> &point) const
  {
    const Coefficients<dim> &material = grid.coefficients(part);
    if (material.constant_conductivity)
      return material.conductivity(point);
    const Tensor<2, dim> here =
      equation.unchecked_conductivity(equation.locate(part, point));
    return std::isfinite(here.norm()) ?
             here :
             equation.conductivity(first_location(grid, part));
  }

  template <int dim>
  std::uint64_t RecoveredSolution<dim>::n_flux_unknowns() const
  {
    return tube_field ? tube_field->n_unknowns() : 0;
  }

  template <int dim>
  const Triangulation<dim> &RecoveredSolution<dim>::triangulation() const
  {
    return grid.triangulation;
  }

  template <int dim>
  unsigned int RecoveredSolution<dim>::degree() const
  {
    return u.basis.degree;
  }

  template <int dim>
  const std::vector<InterfacePoint<dim>> &
  RecoveredSolution<dim>::interface_points() const
  {
    return points;
  }

  template class RecoveredSolution<1>;
  template class RecoveredSolution<2>;
  template class RecoveredSolution<3>;
} // namespace Interflux::internal
