#include <interflux/internal/analysis/recovered_solution.h>
#include <interflux/internal/cut/polyhedra/cell_hull.h>
#include <interflux/internal/output/cell_view.h>

namespace Interflux::internal
{
  template <int dim>
  CellView<dim>::CellView(const Solution<dim> &given)
    : solution(dynamic_cast<const RecoveredSolution<dim> &>(given))
    , grid(solution.grid)
  {}

  template <int dim>
  bool CellView<dim>::has_named_materials() const
  {
    return !solution.equation.problem().regions.empty();
  }

  template <int dim>
  double CellView<dim>::sweep(const Point<dim> &point) const
  {
    return solution.grid.sweep(point);
  }

  template <int dim>
  const BoundingBox<dim> &CellView<dim>::bounds() const
  {
    return grid.bounds();
  }

  template <int dim>
  std::vector<typename CellView<dim>::Cell> CellView<dim>::shown_cells() const
  {
    std::vector<Cell> cells;
    for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
      if (!grid.is_far(c))
        cells.push_back(grid.cell(c));
    return cells;
  }

  template <int dim>
  void CellView<dim>::select(const Cell &new_cell, const unsigned int face)
  {
    cell = solution.owned_index(new_cell);
    shared.reset();
    if (face != no_index)
      for (const SharedFace &candidate : shared_faces(grid, cell))
        if (candidate.cells[0] == cell && candidate.faces[0] == face)
          shared = candidate;
  }

  template <int dim>
  std::vector<unsigned int> CellView<dim>::faces_with_interfaces() const
  {
    std::set<unsigned int> faces;

    for (const unsigned int k : grid.facets_of(cell))
      if (grid.facets()[k].tiles.empty() && !grid.facets()[k].is_seam())
        faces.insert(grid.facets()[k].face);
    faces.erase(no_index);
    return {faces.begin(), faces.end()};
  }

  template <int dim>
  bool CellView<dim>::has_polyhedra() const
  {
    return grid.is_polyhedral(cell);
  }

  template <int dim>
  typename CellView<dim>::Polyhedra
  CellView<dim>::polyhedra(const bool with_pieces) const
  {
    typename CellView<dim>::Polyhedra result;
    if constexpr (dim == 3)
      {
        const auto in_unit_cell = [&](Polygon polygon) {
          for (Coordinates &corner : polygon)
            corner = coordinates_of(unit_point_in(grid.shape(cell), corner));
          return polygon;
        };
        for (const unsigned int k : grid.facets_of(cell))
          for (const Tile &tile : grid.facets()[k].tiles)
            if (!grid.facets()[k].is_seam())
              result.facets.emplace_back(k, in_unit_cell(tile.corners));
        if (with_pieces && has_polyhedra())
          grid.cut(cell).partition->divide(
            CellHull(grid.shape(cell)).polyhedron(),
            [&](const Polyhedron &leaf, const unsigned int label) {
              if (const Part part = grid.part(
                    cell, grid.cut(cell).piece_of_label[label].second);
                  part != no_index)
                std::transform(
                  leaf.begin(),
                  leaf.end(),
                  std::back_inserter(
                    result.pieces.emplace_back(part, Polyhedron()).second),
                  in_unit_cell);
            });
      }
    return result;
  }

  template <int dim>
  unsigned int CellView<dim>::n_level_sets() const
  {
    return count(cell) + (shared ? count(shared->cells[1]) : 0);
  }

  template <int dim>
  double CellView<dim>::level(const unsigned int i,
                              const Point<dim>  &unit) const
  {
    return i < count(cell) ? grid.cut(cell).level_sets[i].value(unit) :
                             grid.cut(shared->cells[1])
                               .level_sets[i - count(cell)]
                               .value(across(grid, *shared, unit));
  }

  template <int dim>
  unsigned int CellView<dim>::piece(const unsigned int signs,
                                    const Point<dim>  &unit) const
  {
    return part_in(cell, signs, unit);
  }

  template <int dim>
  std::pair<Side, unsigned int> CellView<dim>::material(const Part part) const
  {
    const auto &used = grid.materials.used();
    return {Materials<dim>::side_of(grid.material_of(part)),
            std::find(used.begin(), used.end(), grid.material_of(part)) -
              used.begin()};
  }

  template <int dim>
  std::vector<FieldValue<dim>> CellView<dim>::values(const Part   part,
                                                     const Units &units) const
  {
    return solution.values(part, units);
  }

  template <int dim>
  unsigned int CellView<dim>::facet(const unsigned int level_set,
                                    const unsigned int signs,
                                    const Point<dim>  &unit) const
  {
    const Part one   = part_in(cell, signs, unit),
               other = shared ? part_in(shared->cells[1],
                                        signs >> count(cell),
                                        across(grid, *shared, unit)) :
                                part_in(cell, signs ^ 1U << level_set, unit);
    for (const unsigned int k : grid.facets_of(cell))
      if (const Facet<dim> &found = grid.facets()[k];
          !found.is_seam() &&
          (shared ? found.face == shared->faces[0] :
                    found.level_set == level_set) &&
          std::minmax(one, other) ==
            std::minmax(found.parts[inside], found.parts[outside]))
        return k;
    return no_index;
  }

  template <int dim>
  std::vector<InterfacePoint<dim>>
  CellView<dim>::on_facet(const unsigned int k, const Units &units) const
  {
    std::vector<InterfacePoint<dim>> nodes;
    nodes.reserve(units.size());
    for (const Point<dim> &unit : units)
      nodes.push_back(solution.on_facet(k,
                                        {unit,
                                         grid.shape(cell).point(unit),
                                         grid.normal(grid.facets()[k], unit),
                                         0}));
    return nodes;
  }

  template <int dim>
  unsigned int CellView<dim>::count(const unsigned int c) const
  {
    return grid.is_cut(c) ? grid.cut(c).level_sets.size() : 0;
  }

  template <int dim>
  unsigned int CellView<dim>::part_in(const unsigned int c,
                                      const unsigned int signs,
                                      const Point<dim>  &unit) const
  {
    return grid.part(c, grid.is_cut(c) ? grid.cut(c).piece_at(signs, unit) : 0);
  }

  template class CellView<1>;
  template class CellView<2>;
  template class CellView<3>;
} // namespace Interflux::internal
