#include <interflux/geometry/level_set_vector.h>
#include <interflux/problem/exceptions.h>

#include <deal.II/dofs/dof_accessor.h>

#include <deal.II/fe/fe.h>

#include <deal.II/grid/grid_tools.h>

namespace Interflux
{
  template <int dim>
  std::vector<double> LevelSetVector<dim>::cell_values(
    const typename dealii::Triangulation<dim>::cell_iterator &cell,
    const std::vector<dealii::Point<dim>>                    &unit_points) const
  {
    if (&cell->get_triangulation() != &dof_handler.get_triangulation())
      throw InputError("Interface/Level set",
                       "The level-set vector lives on another triangulation "
                       "than the problem.");
    if (!dof_handler.has_active_dofs() ||
        dof_handler.get_fe_collection().n_components() != 1)
      throw InputError("Interface/Level set",
                       "The level-set vector needs a DoFHandler with a scalar "
                       "element and distributed unknowns.");
    const typename dealii::DoFHandler<dim>::active_cell_iterator dof_cell(
      &cell->get_triangulation(), cell->level(), cell->index(), &dof_handler);
    const auto                                  &element = dof_cell->get_fe();
    std::vector<dealii::types::global_dof_index> indices(
      element.n_dofs_per_cell());
    dof_cell->get_dof_indices(indices);

    std::vector<double> values(unit_points.size());
    for (unsigned int i = 0; i < indices.size(); ++i)
      {
        if (indices[i] == dealii::numbers::invalid_dof_index)
          throw InputError("Interface/Level set",
                           "The grid has changed since the level-set vector's "
                           "unknowns were distributed.");
        const double coefficient = entry(indices[i]);
        for (std::size_t q = 0; q < values.size(); ++q)
          values[q] += coefficient * element.shape_value(i, unit_points[q]);
      }
    return values;
  }

  template <int dim>
  double LevelSetVector<dim>::value(const dealii::Point<dim> &point,
                                    unsigned int /*component*/) const
  {
    const auto &grid        = dof_handler.get_triangulation();
    const auto [cell, unit] = dealii::GridTools::find_active_cell_around_point(
      dealii::get_default_linear_mapping(grid), grid, point);
    if (cell == grid.end() || cell->is_artificial())
      throw InputError("Interface/Level set",
                       "The level-set vector has no value at a point outside "
                       "this rank's cells.");
    return cell_values(cell, {unit})[0];
  }

  template class LevelSetVector<1>;
  template class LevelSetVector<2>;
  template class LevelSetVector<3>;
} // namespace Interflux
