#include <interflux/elements/fe_immersed.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/elements/space.h>

#include <deal.II/dofs/dof_accessor.h>

namespace Interflux::internal
{
  template <int dim>
  FunctionSpace<dim>::FunctionSpace(const CutGrid<dim> &grid,
                                    const Space         kind,
                                    const Problem<dim> &problem)
    : grid(grid)
    , basis(TensorBasis<dim>::of_degree(grid.options.degree))
    , kind(kind)
    , nodes(grid, basis.degree)
  {
    if (kind == Space::standard)
      {
        maps.push_back({Matrix(2 * basis.size, basis.size),
                        std::vector<double>(2 * basis.size)});
        for (unsigned int i = 0; i < 2 * basis.size; ++i)
          maps[0].map[i][i % basis.size] = 1;
      }
    if (kind == Space::immersed)
      collectively(grid.communicator, [&] {
        const Materials<dim> materials = materials_of(problem);
        maps.resize(grid.cut_cells.size());
        for_ranges(
          maps.size(), 8, [&](const std::size_t begin, const std::size_t end) {
            for (std::size_t k = begin; k < end; ++k)
              maps[k] = immersed_basis(basis,
                                       grid.shapes[grid.cut_cells[k].cell],
                                       grid.cut_cells[k].level_set,
                                       materials,
                                       problem);
          });
      });
  }

  template <int dim>
  Unknowns FunctionSpace<dim>::unknowns_at(const Nodes &other) const
  {
    return {
      other,
      kind == Space::doubled ? Unknowns::by_side : Unknowns::shared,
      [&](const Part &part) { return grid.has_side(part.cell, part.side); }};
  }

  template <int dim>
  std::vector<Part> FunctionSpace<dim>::parts_of(const unsigned int cell) const
  {
    if (grid.is_cut(cell) && kind == Space::doubled)
      return {{cell, inside}, {cell, outside}};
    return {{cell, grid.uncut_side[cell]}};
  }

  template <int dim>
  const ImmersedBasis *
  FunctionSpace<dim>::pair_map(const unsigned int cell) const
  {
    if (!grid.is_cut(cell) || kind == Space::doubled)
      return nullptr;
    return &maps[kind == Space::immersed ? grid.cut_index[cell] : 0];
  }

  template <int dim>
  Field<dim> FunctionSpace<dim>::field(const Unknowns &unknowns,
                                       const Values   &values) const
  {
    Field<dim>          result(grid);
    std::vector<double> nodal(basis.size);
    for (unsigned int c = 0; c < grid.n_owned; ++c)
      for (const Side side : both_sides)
        if (grid.has_side(c, side))
          {
            for (unsigned int i = 0; i < basis.size; ++i)
              nodal[i] =
                values.local_element(unknowns.at(nodes.of_cell(c)[i], side));
            const ImmersedBasis *pair = pair_map(c);
            for (unsigned int i = 0, row = side * basis.size; i < basis.size;
                 ++i, ++row)
              result[{c, side}][i] =
                pair == nullptr ?
                  nodal[i] :
                  pair->offset[row] +
                    dot(basis.size, pair->map[row], nodal.data());
          }
    return result;
  }

  template <int dim>
  Field<dim>
  immersed_field(const CutGrid<dim>    &grid,
                 const Problem<dim>    &problem,
                 const DoFHandler<dim> &dof_handler,
                 const std::function<double(types::global_dof_index)> &entry)
  {
    const auto *element =
      dynamic_cast<const FE_Immersed<dim> *>(&dof_handler.get_fe());
    if (element == nullptr || element->degree != grid.options.degree ||
        &dof_handler.get_triangulation() != &grid.triangulation)
      throw InputError("Discretization/Degree",
                       "The DoFHandler must be on the problem's grid, with an "
                       "FE_Immersed of the settings' degree.");

    Field<dim> field(grid);
    collectively(grid.communicator, [&] {
      const Materials<dim> materials = materials_of(problem);
      const auto lexicographic = element->get_poly_space_numbering_inverse();
      const unsigned int                   n = field.basis.size;
      std::vector<types::global_dof_index> indices(n);
      std::vector<double>                  nodal(n);
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        {
          typename DoFHandler<dim>::active_cell_iterator(&grid.triangulation,
                                                         grid.cells[c]->level(),
                                                         grid.cells[c]->index(),
                                                         &dof_handler)
            ->get_dof_indices(indices);
          for (unsigned int i = 0; i < n; ++i)
            nodal[i] = entry(indices[lexicographic[i]]);
          if (!grid.is_cut(c))
            {
              std::copy(
                nodal.begin(), nodal.end(), field[{c, grid.uncut_side[c]}]);
              continue;
            }
          const Matrix map = immersed_basis(field.basis,
                                            grid.shapes[c],
                                            grid.cut(c).level_set,
                                            materials,
                                            problem)
                               .map;
          for (unsigned int row = 0; row < 2 * n; ++row)
            field[{c, Side(row / n)}][row % n] = dot(n, map[row], nodal.data());
        }
    });
    return field;
  }

  template <int dim>
  std::vector<unsigned int> cells_at_hanging_cuts(const CutGrid<dim> &grid)
  {
    std::vector<unsigned int> coarser;
    CutQuadrature<dim>        quadrature(1);
    for (unsigned int k = 0; k < grid.n_owned_cut && dim > 1; ++k)
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (const unsigned int c = grid.cut_cells[k].cell;
            grid.cells[c]->face(f)->has_children() &&
            grid.is_cut_face(c, f, quadrature))
          coarser.push_back(c);
    return coarser;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template class FunctionSpace<dim>;                                           \
  template Field<dim> immersed_field(                                          \
    const CutGrid<dim> &,                                                      \
    const Problem<dim> &,                                                      \
    const DoFHandler<dim> &,                                                   \
    const std::function<double(types::global_dof_index)> &);                   \
  template std::vector<unsigned int> cells_at_hanging_cuts(                    \
    const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
