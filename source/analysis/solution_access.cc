// The members of RecoveredSolution through which users read it.

#include <interflux/internal/analysis/recovered_solution.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/hp/fe_collection.h>

namespace Interflux::internal
{
  template <int dim>
  void RecoveredSolution<dim>::check_grid() const
  {
    if (grid.is_stale())
      throw InputError(
        "",
        "The grid has changed since this Solution was computed. Solve again.");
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
  std::vector<Part> RecoveredSolution<dim>::parts_on(const Cell &cell,
                                                     const Side  side) const
  {
    std::vector<Part> parts;
    for (const Part part : grid.parts(owned_index(cell)))
      if (Materials<dim>::side_of(grid.material_of(part)) == side)
        parts.push_back(part);
    return parts;
  }

  template <int dim>
  bool RecoveredSolution<dim>::has_side(const Cell &cell, const Side side) const
  {
    return !parts_on(cell, side).empty();
  }

  template <int dim>
  double RecoveredSolution<dim>::level_set(const Cell       &cell,
                                           const Point<dim> &unit) const
  {
    const unsigned int c = owned_index(cell);
    double size = grid.is_cut(c) ? std::numeric_limits<double>::max() : 1;
    if (grid.is_polyhedral(c))
      for (const unsigned int k : grid.facets_of(c))
        size = std::min(
          size, grid.project(grid.facets()[k], unit).unit.distance(unit));
    for (std::size_t i = 0; grid.is_cut(c) && i < grid.cut(c).level_sets.size();
         ++i)
      size = std::min(size, std::abs(grid.cut(c).level_sets[i].value(unit)));
    return grid.material_of(c, grid.piece_at(c, unit)) == outside ? size :
                                                                    -size;
  }

  template <int dim>
  std::vector<FieldValue<dim>>
  RecoveredSolution<dim>::evaluate(const Cell                    &cell,
                                   const Side                     side,
                                   const std::vector<Point<dim>> &units) const
  {
    const std::vector<Part> parts = parts_on(cell, side);
    if (parts.empty())
      throw InputError("",
                       "The cell near " + to_text(cell->center()) +
                         " has no part on this side. Ask has_side() first.");
    if (parts.size() == 1)
      return values(parts[0], units);

    // A point on the interface may have fallen to the other side, so the
    // nearest part takes it.
    const auto distance = [&](const Part part, const Point<dim> &unit) {
      double least =
        grid.holds(part, unit) ? 0 : std::numeric_limits<double>::max();
      for (const auto &q : grid.rule(part))
        least = std::min(least, q.unit.distance_square(unit));
      return least;
    };
    std::vector<std::vector<FieldValue<dim>>> by_part;
    by_part.reserve(parts.size());
    for (const Part part : parts)
      by_part.push_back(values(part, units));
    std::vector<FieldValue<dim>> result;
    for (std::size_t q = 0; q < units.size(); ++q)
      result.push_back(
        by_part[std::min_element(parts.begin(),
                                 parts.end(),
                                 [&](const Part a, const Part b) {
                                   return distance(a, units[q]) <
                                          distance(b, units[q]);
                                 }) -
                parts.begin()][q]);
    return result;
  }

  template <int dim>
  Quadrature<dim> RecoveredSolution<dim>::quadrature(const Cell &cell,
                                                     const Side  side) const
  {
    std::vector<Point<dim>> units;
    std::vector<double>     weights;
    for (const Part part : parts_on(cell, side))
      for (const auto &q : grid.rule(part))
        {
          units.push_back(q.unit);
          weights.push_back(grid.volume(part, q));
        }
    return {units, weights};
  }

  template <int dim>
  std::vector<typename Solution<dim>::Piece>
  RecoveredSolution<dim>::pieces(const Cell &cell) const
  {
    std::vector<typename Solution<dim>::Piece> result;
    for (const Part part : grid.parts(owned_index(cell)))
      {
        result.push_back({grid.coefficients(part).name,
                          {},
                          values(part, points_of(grid.rule(part)))});
        for (const auto &q : grid.rule(part))
          result.back().weights.push_back(grid.volume(part, q));
      }
    return result;
  }

  template <int dim>
  const typename RecoveredSolution<dim>::FluxField &
  RecoveredSolution<dim>::flux_field(const std::string &name) const
  {
    check_grid();
    const unsigned int material = grid.materials.find(name, "");
    const auto [entry, is_new]  = flux_fields.try_emplace(material);
    FluxField &field            = entry->second;
    if (!is_new)
      return field;

    field.dof_handler.reinit(grid.triangulation);
    std::map<typename DoFHandler<dim>::active_cell_iterator, Part> parts;
    for (const auto &cell : field.dof_handler.active_cell_iterators())
      if (const unsigned int c = grid.index_of(cell); tube.contains(c))
        for (const Part part : grid.parts(c))
          if (grid.material_of(part) == material &&
              (parts.count(cell) == 0 ||
               grid.fraction(part) > grid.fraction(parts[cell])))
            {
              cell->set_active_fe_index(1);
              parts[cell] = part;
            }
    const FESystem<dim> element(FE_DGQ<dim>(flux_basis().degree), dim);
    field.dof_handler.distribute_dofs(
      hp::FECollection<dim>(FESystem<dim>(FE_Nothing<dim>(), dim), element));
    if (field.dof_handler.n_dofs() == 0)
      return field;

    field.values.reinit(field.dof_handler.locally_owned_dofs(),
                        grid.communicator);
    std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
    collectively(grid.communicator, [&] {
      for (const auto &[cell, part] : parts)
        {
          cell->get_dof_indices(indices);
          const std::vector<FieldValue<dim>> nodal =
            values(part, flux_basis().nodes.get_points());
          for (unsigned int i = 0; i < indices.size(); ++i)
            {
              const auto [component, node] =
                element.system_to_component_index(i);
              field.values(indices[i]) = nodal[node].flux[component];
            }
        }
    });
    return field;
  }

  template <int dim>
  InterfacePoint<dim>
  RecoveredSolution<dim>::closest_on_facet(const unsigned int k,
                                           const Point<dim>  &point) const
  {
    const auto          own    = points_of_facet(k);
    InterfacePoint<dim> result = *std::min_element(
      own.begin(), own.end(), [&](const auto &a, const auto &b) {
        return a.point.distance_square(point) < b.point.distance_square(point);
      });
    const Facet<dim> &facet = grid.facets()[k];
    if (const auto start = grid.shape(facet.cell).unit_point(point);
        start && dim > 1)
      if (const SurfacePoint<dim> q = grid.project(facet, *start);
          q.weight > 0 &&
          q.point.distance(point) < result.point.distance(point))
        result = on_facet(k, q);
    result.weight = 0;
    return result;
  }

  template <int dim>
  std::vector<InterfacePoint<dim>> RecoveredSolution<dim>::at_interface(
    const std::vector<Point<dim>> &wanted) const
  {
    check_grid();
    std::vector<bool>         is_chosen;
    std::vector<unsigned int> chosen;
    for (const Facet<dim> &facet : grid.facets())
      if (is_chosen.push_back(!facet.is_seam()); !facet.is_seam())
        chosen.push_back(is_chosen.size() - 1);
    const InterfaceSearch<dim> search(grid, 0, 0, is_chosen);
    double                     reach = 0;
    for (unsigned int k = 0; k < chosen.size(); ++k)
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
            k < chosen.size())
          closer(found, closest_on_facet(chosen[k], point), point);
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

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void         RecoveredSolution<dim>::check_grid() const;            \
  template unsigned int RecoveredSolution<dim>::owned_index(const Cell &)      \
    const;                                                                     \
  template bool   RecoveredSolution<dim>::has_side(const Cell &, Side) const;  \
  template double RecoveredSolution<dim>::level_set(const Cell &,              \
                                                    const Point<dim> &) const; \
  template std::vector<FieldValue<dim>> RecoveredSolution<dim>::evaluate(      \
    const Cell &, Side, const std::vector<Point<dim>> &) const;                \
  template Quadrature<dim> RecoveredSolution<dim>::quadrature(const Cell &,    \
                                                              Side) const;     \
  template std::vector<Solution<dim>::Piece> RecoveredSolution<dim>::pieces(   \
    const Cell &) const;                                                       \
  template const Solution<dim>::FluxField &RecoveredSolution<dim>::flux_field( \
    const std::string &) const;                                                \
  template std::vector<InterfacePoint<dim>>                                    \
  RecoveredSolution<dim>::at_interface(const std::vector<Point<dim>> &) const;
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
