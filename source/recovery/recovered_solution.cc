#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/geometry/neighborhood.h>
#include <interflux/internal/recovery/published.h>
#include <interflux/internal/recovery/recovered_solution.h>
#include <interflux/internal/recovery/variational.h>

namespace Interflux::internal
{
  namespace
  {
    /// Falls from one to zero as @p noise rises to the @p signal.
    double share_beyond(const double noise, const double signal)
    {
      return noise < signal ? 1 - Utilities::fixed_power<2>(noise / signal) : 0;
    }

    /// Integrals of squares over one side of a cell's interface.
    struct Squares
    {
      double raw = 0, fit = 0, correction = 0; ///< Gradients.
      double error = 0, misfit = 0; ///< The patch's, the misfit per cell size.
    };

    /**
     * The correction counts only as far as it exceeds the patches' own error,
     * as in the estimator of James and Stein. So where the grid resolves too
     * little for any fit, the raw gradient stays.
     */
    double patch_share(const Squares &own, const Squares &other)
    {
      const double share = share_beyond(own.error + other.error,
                                        own.correction + other.correction);
      // A sliver's raw gradient can be many times too large, which any fit
      // mends.
      if (9 * own.fit < own.raw)
        return share;
      // Otherwise a patch must not miss u_h by a tenth of its change over a
      // cell, or err by the whole gradient.
      return share *
             share_beyond(100 * (own.misfit + other.misfit),
                          own.fit + other.fit) *
             share_beyond(own.error, own.raw);
    }
  } // namespace

  template <int dim>
  RecoveredSolution<dim>::RecoveredSolution(Field<dim>          field,
                                            const Nodes        &nodes,
                                            const Tube<dim>    &tube,
                                            const Problem<dim> &problem,
                                            const Recovery      method)
    : u(std::move(field))
    , grid(u.grid)
    , tube(tube)
    , materials(materials_of(problem))
    , method(method)
    , patches(tube, nodes, u, problem)
  {
    if (method == Recovery::tube || method == Recovery::published)
      {
        tube_field.emplace(tube, nodes);
        if (method == Recovery::tube)
          fill_tube_from_patches();
        else
          for (const Side side : both_sides)
            solve_published(tube, u, materials[side], side, *tube_field);
        tube_field->settle();
      }
    collectively(grid.communicator, [&] { evaluate_on_interface(); });
  }

  template <int dim>
  void RecoveredSolution<dim>::fill_tube_from_patches()
  {
    for (const auto &source : tube.sources)
      if (const unsigned int c = source.cell;
          tube.contains(c) && !grid.is_cut(c))
        for (unsigned int i = 0; i < u.basis.size; ++i)
          tube_field->offer({c, grid.uncut_side[c]},
                            i,
                            patches.of({c, grid.uncut_side[c]})
                              .polynomial.gradient(
                                grid.shapes[c].point(u.basis.nodes.point(i))));
  }

  template <int dim>
  void RecoveredSolution<dim>::evaluate_on_interface()
  {
    first_point = {0};
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      first_point.push_back(first_point.back() +
                            grid.cut_cells[k].surface.size());
    points.resize(first_point.back());
    patch_shares.resize(grid.n_owned_cut);
    for_ranges(grid.n_owned_cut,
               32,
               [&](const std::size_t begin, const std::size_t end) {
                 for (std::size_t k = begin; k < end; ++k)
                   evaluate_in_cut_cell(k);
               });

    if constexpr (dim == 1)
      if (method == Recovery::variational)
        {
          const auto fluxes = variational_fluxes(u, materials);
          for (std::size_t i = 0; i < points.size(); ++i)
            for (const Side side : both_sides)
              points[i].flux[side][0] = fluxes[i][side];
        }
  }

  template <int dim>
  void RecoveredSolution<dim>::evaluate_in_cut_cell(const unsigned int k)
  {
    const CutCell<dim>  &cut   = grid.cut_cells[k];
    InterfacePoint<dim> *first = &points[first_point[k]];

    // Until the share is known, the points' fluxes hold the raw gradients.
    std::vector<std::array<Tensor<1, dim>, 2>> corrections(cut.surface.size());
    MappedPoint<dim>                           mapped;
    std::array<Squares, 2>                     squares;
    for (std::size_t i = 0; i < cut.surface.size(); ++i)
      {
        const SurfacePoint<dim> &q = cut.surface[i];
        grid.shapes[cut.cell].move(mapped, q.unit);
        first[i] = {q.point, q.normal, q.weight, {}, {}};
        for (const Side side : both_sides)
          {
            const Patch<dim>    &patch = patches.of({cut.cell, side});
            const Jet<dim>       raw   = u.at({cut.cell, side}, q.unit, mapped);
            const Tensor<1, dim> fit   = patch.polynomial.gradient(q.point);
            first[i].u[side]           = raw.value;
            first[i].flux[side]        = raw.gradient;
            corrections[i][side]       = fit - raw.gradient;
            squares[side].raw += q.weight * raw.gradient.norm_square();
            squares[side].fit += q.weight * fit.norm_square();
            squares[side].correction +=
              q.weight * corrections[i][side].norm_square();
            squares[side].error += q.weight * patch.error * patch.error;
            squares[side].misfit +=
              q.weight * Utilities::fixed_power<2>(
                           patch.misfit / grid.shapes[cut.cell].size());
          }
      }

    for (const Side side : both_sides)
      patch_shares[k][side] = patch_share(squares[side], squares[1 - side]);
    for (std::size_t i = 0; i < cut.surface.size(); ++i)
      for (const Side side : both_sides)
        {
          const SurfacePoint<dim> &q = cut.surface[i];
          first[i].flux[side] =
            -conductivity({cut.cell, side}, q.point) *
            (method == Recovery::tube ?
               first[i].flux[side] +
                 patch_shares[k][side] * corrections[i][side] :
               gradient(
                 {cut.cell, side}, q.unit, grid.shapes[cut.cell].map(q.unit)));
        }
  }

  template <int dim>
  Tensor<1, dim> RecoveredSolution<dim>::fitted_gradient(
    const Part &part, const Point<dim> &point, const Tensor<1, dim> &raw) const
  {
    AssertIndexRange(grid.cut_index[part.cell], patch_shares.size());
    return raw + patch_shares[grid.cut_index[part.cell]][part.side] *
                   (patches.of(part).polynomial.gradient(point) - raw);
  }

  template <int dim>
  InterfacePoint<dim>
  RecoveredSolution<dim>::both_sides_at(const unsigned int       cell,
                                        const SurfacePoint<dim> &q) const
  {
    InterfacePoint<dim> result{q.point, q.normal, q.weight, {}, {}};
    for (const Side side : both_sides)
      {
        const FieldValue<dim> here = value({cell, side}, q.unit);
        result.u[side]             = here.u;
        result.flux[side]          = here.flux;
      }
    return result;
  }

  template <int dim>
  Tensor<1, dim>
  RecoveredSolution<dim>::gradient(const Part             &part,
                                   const Point<dim>       &unit,
                                   const MappedPoint<dim> &mapped) const
  {
    // A cut cell reads its patch, which spares the error of interpolating it.
    if (method == Recovery::tube && grid.is_cut(part.cell))
      return fitted_gradient(
        part, mapped.point, u.at(part, unit, mapped).gradient);
    if (tube_field && tube.contains(part.cell))
      return tube_field->at(part, unit);
    return u.at(part, unit, mapped).gradient;
  }

  template <int dim>
  FieldValue<dim> RecoveredSolution<dim>::value(const Part       &part,
                                                const Point<dim> &unit) const
  {
    const MappedPoint<dim> mapped = grid.shapes[part.cell].map(unit);
    return {mapped.point,
            u.at(part, unit, mapped).value,
            -conductivity(part, mapped.point) * gradient(part, unit, mapped)};
  }

  template <int dim>
  Tensor<2, dim>
  RecoveredSolution<dim>::conductivity(const Part       &part,
                                       const Point<dim> &point) const
  {
    const Coefficients<dim> &material = materials[part.side];
    if (material.constant_conductivity)
      return material.conductivity(point);
    const Tensor<2, dim> here = material.unchecked_conductivity(point);
    return std::isfinite(here.norm()) ?
             here :
             material.conductivity(grid.shapes[part.cell].point(
               grid.rule(part.cell, part.side)[0].unit));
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

  template <int dim>
  void RecoveredSolution<dim>::check_grid() const
  {
    if (grid.is_stale())
      throw InputError(
        "",
        "The grid has changed since this Solution was computed. Solve again.");
  }

  template <int dim>
  Quadrature<dim> RecoveredSolution<dim>::quadrature(const Cell &cell,
                                                     const Side  side) const
  {
    if (!has_side(cell, side))
      return Quadrature<dim>();
    const Rule<dim>    &rule = grid.rule(grid.index_of(cell), side);
    std::vector<double> weights;
    weights.reserve(rule.size());
    for (const auto &q : rule)
      weights.push_back(q.weight *
                        grid.shapes[grid.index_of(cell)].map(q.unit).volume);
    return {points_of(rule), weights};
  }

  template <int dim>
  unsigned int RecoveredSolution<dim>::owned_index(const Cell &cell) const
  {
    check_grid();
    if (&cell->get_triangulation() != &grid.triangulation ||
        !cell->is_locally_owned())
      throw InputError(
        "",
        "A Solution can only be read on locally owned cells of its own grid.");
    return grid.index_of(cell);
  }

  template <int dim>
  bool RecoveredSolution<dim>::has_side(const Cell &cell, const Side side) const
  {
    return grid.has_side(owned_index(cell), side);
  }

  template <int dim>
  double RecoveredSolution<dim>::level_set(const Cell       &cell,
                                           const Point<dim> &unit) const
  {
    const unsigned int c = owned_index(cell);
    return grid.is_cut(c)               ? grid.cut(c).level_set.value(unit) :
           grid.uncut_side[c] == inside ? -1. :
                                          1.;
  }

  template <int dim>
  std::vector<FieldValue<dim>>
  RecoveredSolution<dim>::evaluate(const Cell                    &cell,
                                   const Side                     side,
                                   const std::vector<Point<dim>> &units) const
  {
    if (!has_side(cell, side))
      throw InputError("",
                       "The cell near " + to_text(cell->center()) +
                         " has no part on this side. Ask has_side() first.");
    std::vector<FieldValue<dim>> result;
    result.reserve(units.size());
    for (const auto &unit : units)
      result.push_back(value({grid.index_of(cell), side}, unit));
    return result;
  }

  template <int dim>
  InterfacePoint<dim>
  RecoveredSolution<dim>::closest_in_cell(const unsigned int k,
                                          const Point<dim>  &point) const
  {
    const CutCell<dim>   &cut    = grid.cut_cells[k];
    const CellShape<dim> &shape  = grid.shapes[cut.cell];
    InterfacePoint<dim>   result = *std::min_element(
      points.begin() + first_point[k],
      points.begin() + first_point[k + 1],
      [&](const auto &a, const auto &b) {
        return a.point.distance_square(point) < b.point.distance_square(point);
      });
    if (const auto start = shape.unit_point(point); start && dim > 1)
      if (const Point<dim> unit = cut.level_set.closest_point(shape, *start);
          unit.distance(clamped(unit)) < 1e-6)
        {
          const MappedPoint<dim> at = shape.map(unit);
          const Tensor<1, dim>   normal =
            at.covariant * cut.level_set.jet(unit).gradient;
          if (std::abs(cut.level_set.value(unit)) < 1e-9 &&
              at.point.distance(point) < result.point.distance(point))
            result = both_sides_at(cut.cell,
                                   {unit, at.point, normal / normal.norm(), 0});
        }
    result.weight = 0;
    return result;
  }

  template <int dim>
  std::vector<InterfacePoint<dim>> RecoveredSolution<dim>::at_interface(
    const std::vector<Point<dim>> &wanted) const
  {
    check_grid();
    const InterfaceSearch<dim> search(grid, 0, 0);
    double                     reach = 0;
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      reach = std::max(reach, 4 * search.pieces[k].cell_size);
    reach = Utilities::MPI::max(reach, grid.communicator);

    // Every rank near a point offers its closest, and the asker takes the best.
    using Offer = std::pair<double, InterfacePoint<dim>>;
    std::vector<std::optional<InterfacePoint<dim>>> best(wanted.size());
    const auto closer = [](std::optional<InterfacePoint<dim>> &known,
                           const InterfacePoint<dim>          &other,
                           const Point<dim>                   &point) {
      if (!known || other.point.distance(point) < known->point.distance(point))
        known = other;
    };
    const auto closest_here = [&](const Point<dim> &point) {
      std::optional<InterfacePoint<dim>> found;
      const auto                        *nearest = search.nearest(point);
      if (nearest == nullptr || nearest->centroid.distance(point) > reach)
        return found;
      Tensor<1, dim> half_widths;
      std::fill_n(half_widths.begin_raw(),
                  dim,
                  nearest->centroid.distance(point) + 2 * nearest->cell_size);
      for (const auto *piece : search.around(point, half_widths))
        if (const std::size_t k = piece - search.pieces.data();
            k < grid.n_owned_cut)
          closer(found, closest_in_cell(k, point), point);
      return found;
    };

    NearbyRanks<dim> ranks(grid);
    collectively(grid.communicator, [&] {
      for (std::size_t i = 0; i < wanted.size(); ++i)
        {
          best[i]                      = closest_here(wanted[i]);
          std::vector<double> question = {static_cast<double>(i)};
          append_numbers(wanted[i], question);
          ranks.post(wanted[i], reach, question);
        }
    });
    std::map<unsigned int, std::vector<double>> answers;
    const auto                                  questions = ranks.deliver();
    collectively(grid.communicator, [&] {
      for (const auto &[rank, numbers] : questions)
        for (const double *next = numbers.data();
             next != numbers.data() + numbers.size();)
          {
            const double i = *next++;
            if (const auto found = closest_here(read_numbers<Point<dim>>(next)))
              append_numbers(Offer(i, *found), answers[rank]);
          }
    });
    for (const auto &[rank, numbers] :
         internal::exchange(grid.communicator, answers))
      for (const double *next = numbers.data();
           next != numbers.data() + numbers.size();)
        {
          const auto offer = read_numbers<Offer>(next);
          const auto i     = static_cast<std::size_t>(offer.first);
          closer(best[i], offer.second, wanted[i]);
        }

    std::vector<InterfacePoint<dim>> result;
    collectively(grid.communicator, [&] {
      for (std::size_t i = 0; i < wanted.size(); ++i)
        if (best[i])
          result.push_back(*best[i]);
        else
          throw InputError("",
                           "The point " + to_text(wanted[i]) +
                             " is more than a few cells from the interface.");
    });
    return result;
  }

  template class RecoveredSolution<1>;
  template class RecoveredSolution<2>;
  template class RecoveredSolution<3>;
} // namespace Interflux::internal
