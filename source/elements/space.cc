#include <interflux/elements/fe_immersed.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/elements/space.h>
#include <interflux/internal/problem/collectively.h>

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
    , element(kind == Space::immersed && problem.level_set ?
                ImmersedAccess<dim>::element(basis.degree, problem) :
                std::make_unique<const FE_Q<dim>>(basis.degree))
    , nodes(grid, *element)
    , pieces(grid, nodes, Unknowns::by_piece)
  {
    if (kind == Space::doubled)
      {
        find_supports();
        return;
      }
    Assert(grid.options.is_two_sided,
           ExcMessage("This space needs a part on each side of a cut cell."));
    shared.emplace(grid, nodes, Unknowns::shared);

    if (kind == Space::standard)
      {
        maps[0] = {Matrix(2 * basis.size, basis.size),
                   std::vector<double>(2 * basis.size)};
        for (unsigned int i = 0; i < 2 * basis.size; ++i)
          maps[0].map[i][i % basis.size] = 1;
        return;
      }

    std::vector<unsigned int> cut;
    for (unsigned int c = 0; c < grid.n_cells(); ++c)
      if (grid.is_cut(c))
        maps[cut.emplace_back(c)];
    collectively(grid.communicator, [&] {
      for_ranges(
        cut.size(), 8, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t k = begin; k < end; ++k)
            maps.at(cut[k]) = ImmersedAccess<dim>::basis(
              dynamic_cast<const FE_Immersed<dim> &>(*element),
              grid.shape(cut[k]),
              grid.cut(cut[k]).level_sets[0]);
        });
    });
  }

  template <int dim>
  void FunctionSpace<dim>::find_supports()
  {
    if (nodes.hanging.dependents.empty())
      return;
    std::vector<bool> is_known(pieces.n_local());
    for (Part part = 0; part < grid.n_parts(); ++part)
      for (unsigned int i = 0; i < basis.size; ++i)
        is_known[pieces.of(part)[i]] = true;

    // For each node, its place in the table of the cells' nodes.
    std::vector<std::size_t> places(nodes.n_local());
    for (std::size_t k = 0; k < std::size_t(nodes.n_cells()) * basis.size; ++k)
      places[nodes.of_cell(0)[k]] = k;
    const auto entries_of = [](const Constraints &hanging,
                               const unsigned int size) {
      std::vector<unsigned int> entries(size, no_index);
      for (unsigned int k = 0; k < hanging.dependents.size(); ++k)
        entries[hanging.dependents[k]] = k;
      return entries;
    };
    const std::vector<unsigned int> of_nodes  = entries_of(nodes.hanging,
                                                          nodes.n_local()),
                                    of_pieces = entries_of(pieces.hanging,
                                                           pieces.n_local());

    // The terms of a piece's hanging node are in the order of the node's own.
    for (Part part = 0; part < grid.n_parts(); ++part)
      for (unsigned int i = 0; i < basis.size; ++i)
        if (const unsigned int entry =
              of_nodes[nodes.of_cell(grid.cell_of(part))[i]];
            entry != no_index)
          for (std::size_t j = 0; j < nodes.hanging.terms[entry].size(); ++j)
            if (const unsigned int index =
                  pieces.hanging.terms[of_pieces[pieces.of(part)[i]]][j].index;
                !is_known[index])
              {
                const unsigned int node  = nodes.hanging.terms[entry][j].index;
                const std::size_t  place = places[node];
                if (nodes.of_cell(0)[place] != node)
                  continue;
                if (const auto unit = grid.shape_of(part).unit_point(
                      grid.shape(place / basis.size)
                        .point(basis.nodes.point(place % basis.size))))
                  {
                    supports.push_back({index, part, *unit});
                    is_known[index] = true;
                  }
              }
  }

  template <int dim>
  const ImmersedBasis *
  FunctionSpace<dim>::pair_map(const unsigned int cell) const
  {
    if (!grid.is_cut(cell) || kind == Space::doubled)
      return nullptr;
    return &maps.at(kind == Space::immersed ? cell : 0);
  }

  template <int dim>
  Field<dim> FunctionSpace<dim>::field(const DistributedVector &values) const
  {
    Field<dim>          result(grid);
    std::vector<double> nodal(basis.size);
    for (Part part = 0; part < grid.n_parts(); ++part)
      {
        for (unsigned int i = 0; i < basis.size; ++i)
          nodal[i] = values.local_element(unknowns().of(part)[i]);
        const ImmersedBasis *pair = pair_map(grid.cell_of(part));
        for (unsigned int i = 0, row = grid.material_of(part) * basis.size;
             i < basis.size;
             ++i, ++row)
          result[part][i] =
            pair == nullptr ?
              nodal[i] :
              pair->offset[row] + dot(basis.size, pair->map[row], nodal.data());
      }
    return result;
  }

  template <int dim>
  DistributedVector
  FunctionSpace<dim>::coefficients(const Field<dim> &function) const
  {
    Assert(kind != Space::immersed, ExcNotImplemented());

    // Whole parts come last, since they know their nodes best.
    DistributedVector values(unknowns().partitioner);
    for (const bool is_whole : {false, true})
      for (Part part = 0; part < grid.n_parts(); ++part)
        for (unsigned int i = 0;
             i < basis.size && grid.is_whole(part) == is_whole;
             ++i)
          values.local_element(unknowns().of(part)[i]) = function[part][i];
    for (const auto &[index, part, unit] : supports)
      values.local_element(index) =
        basis.interpolate(function[part], unit).value;
    unknowns().complete(values);
    return values;
  }

  template <int dim>
  Field<dim>
  immersed_field(const CutGrid<dim>    &grid,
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
      const auto lexicographic = element->get_poly_space_numbering_inverse();
      const unsigned int                   n = field.basis.size;
      std::vector<types::global_dof_index> indices(n);
      std::vector<double>                  nodal(n);
      for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
        {
          typename DoFHandler<dim>::active_cell_iterator(&grid.triangulation,
                                                         grid.cell(c)->level(),
                                                         grid.cell(c)->index(),
                                                         &dof_handler)
            ->get_dof_indices(indices);
          for (unsigned int i = 0; i < n; ++i)
            nodal[i] = entry(indices[lexicographic[i]]);
          if (!grid.is_cut(c))
            {
              std::copy(nodal.begin(), nodal.end(), field[grid.part(c, 0)]);
              continue;
            }
          const Matrix map =
            ImmersedAccess<dim>::basis(
              *element, grid.shape(c), grid.cut(c).level_sets[0])
              .map;
          for (unsigned int row = 0; row < 2 * n; ++row)
            field[grid.part(c, row / n)][row % n] =
              dot(n, map[row], nodal.data());
        }
    });
    return field;
  }

  template <int dim>
  std::vector<unsigned int> cells_at_hanging_cuts(const CutGrid<dim> &grid)
  {
    std::vector<unsigned int> coarser;
    CutQuadrature<dim>        quadrature(1);
    for (const unsigned int c : grid.cells_with_facets())
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (dim > 1 && grid.cell(c)->face(f)->has_children() &&
            grid.is_cut_face(c, f, quadrature))
          coarser.push_back(c);
    return coarser;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template class FunctionSpace<dim>;                                           \
  template Field<dim> immersed_field(                                          \
    const CutGrid<dim> &,                                                      \
                                                                               \
    const DoFHandler<dim> &,                                                   \
    const std::function<double(types::global_dof_index)> &);                   \
  template std::vector<unsigned int> cells_at_hanging_cuts(                    \
    const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
