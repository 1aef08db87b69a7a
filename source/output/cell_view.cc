#include <interflux/internal/cut/faces.h>
#include <interflux/internal/cut/polyhedra/cell_hull.h>
#include <interflux/internal/output/cell_view.h>
#include <interflux/internal/recovery/recovered_solution.h>

namespace Interflux::internal
{
  namespace
  {
    /// Any Solution, through its public members.
    template <int dim>
    class TwoSidedView : public CellView<dim>
    {
    public:
      using typename CellView<dim>::Cell;
      using typename CellView<dim>::Units;

      explicit TwoSidedView(const Solution<dim> &solution)
        : solution(solution)
      {}

      bool has_named_materials() const override
      {
        return false;
      }

      void select(const Cell &new_cell, unsigned int /*face*/) override
      {
        cell = new_cell;
        has  = {
           {solution.has_side(cell, inside), solution.has_side(cell, outside)}};
      }

      std::vector<unsigned int> faces_with_interfaces() const override
      {
        return {};
      }
      unsigned int n_level_sets() const override
      {
        return has[inside] && has[outside] ? 1 : 0;
      }
      double level(unsigned int /*level_set*/,
                   const Point<dim> &unit) const override
      {
        return solution.level_set(cell, unit);
      }
      unsigned int piece(const unsigned int signs,
                         const Point<dim> & /*unit*/) const override
      {
        return signs != 0 || !has[outside] ? inside : outside;
      }
      std::pair<Side, unsigned int>
      material(const unsigned int piece) const override
      {
        return {Side(piece), piece};
      }
      std::vector<FieldValue<dim>> values(const unsigned int piece,
                                          const Units &units) const override
      {
        return solution.evaluate(cell, Side(piece), units);
      }
      unsigned int facet(unsigned int /*level_set*/,
                         unsigned int /*signs*/,
                         const Point<dim> & /*unit*/) const override
      {
        return 0;
      }

      std::vector<InterfacePoint<dim>>
      on_facet(unsigned int /*facet*/, const Units &units) const override
      {
        // Neighbours give the mapping's derivative, for the normals. With this
        // step its errors are below those of a float.
        const double step   = 1e-7;
        Units        wanted = units;
        for (const Point<dim> &unit : units)
          for (unsigned int d = 0; d < dim; ++d)
            wanted.push_back(unit + (unit[d] < 0.5 ? step : -step) *
                                      Point<dim>::unit_vector(d));
        const auto inner = values(inside, wanted),
                   outer = values(outside, units);

        std::vector<InterfacePoint<dim>> nodes;
        for (std::size_t i = 0; i < units.size(); ++i)
          {
            Tensor<2, dim> steps;
            Tensor<1, dim> rises, normal;
            for (std::size_t d = 0, next = units.size() + i * dim; d < dim;
                 ++d, ++next)
              {
                steps[d] = inner[next].point - inner[i].point;
                rises[d] = level(0, wanted[next]) - level(0, units[i]);
              }
            if (determinant(steps) != 0 && rises.norm() > 0)
              {
                normal = invert(steps) * rises;
                normal /= normal.norm();
              }
            nodes.push_back({inner[i].point,
                             normal,
                             0,
                             {{inner[i].u, outer[i].u}},
                             {{inner[i].flux, outer[i].flux}}});
          }
        return nodes;
      }

    private:
      const Solution<dim> &solution;
      Cell                 cell;
      std::array<bool, 2>  has{};
    };

    /// The parts and facets of a CutGrid. On a face, the level sets of the cell
    /// beyond follow the cell's own.
    template <int dim>
    class CutGridView : public CellView<dim>
    {
    public:
      using typename CellView<dim>::Cell;
      using typename CellView<dim>::Units;

      explicit CutGridView(const RecoveredSolution<dim> &solution)
        : solution(solution)
        , grid(solution.grid)
      {}

      bool has_named_materials() const override
      {
        return !solution.equation.problem().regions.empty();
      }

      double sweep(const Point<dim> &point) const override
      {
        return solution.grid.sweep(point);
      }

      void select(const Cell &new_cell, const unsigned int face) override
      {
        cell = solution.owned_index(new_cell);
        shared.reset();
        if (face != no_index)
          for (const SharedFace &candidate : shared_faces(grid, cell))
            if (candidate.cells[0] == cell && candidate.faces[0] == face)
              shared = candidate;
      }

      std::vector<unsigned int> faces_with_interfaces() const override
      {
        std::set<unsigned int> faces;

        for (const unsigned int k : grid.facets_of(cell))
          if (grid.facets()[k].tiles.empty() && !grid.facets()[k].is_seam())
            faces.insert(grid.facets()[k].face);
        faces.erase(no_index);
        return {faces.begin(), faces.end()};
      }

      bool has_polyhedra() const override
      {
        return grid.is_polyhedral(cell);
      }

      typename CellView<dim>::Polyhedra
      polyhedra(const bool with_pieces) const override
      {
        typename CellView<dim>::Polyhedra result;
        if constexpr (dim == 3)
          {
            const auto in_unit_cell = [&](Polygon polygon) {
              for (Coordinates &corner : polygon)
                corner =
                  coordinates_of(unit_point_in(grid.shape(cell), corner));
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

      unsigned int n_level_sets() const override
      {
        return count(cell) + (shared ? count(shared->cells[1]) : 0);
      }

      double level(const unsigned int i, const Point<dim> &unit) const override
      {
        return i < count(cell) ? grid.cut(cell).level_sets[i].value(unit) :
                                 grid.cut(shared->cells[1])
                                   .level_sets[i - count(cell)]
                                   .value(across(grid, *shared, unit));
      }

      unsigned int piece(const unsigned int signs,
                         const Point<dim>  &unit) const override
      {
        return part_in(cell, signs, unit);
      }

      std::pair<Side, unsigned int> material(const Part part) const override
      {
        const auto &used = grid.materials.used();
        return {Materials<dim>::side_of(grid.material_of(part)),
                std::find(used.begin(), used.end(), grid.material_of(part)) -
                  used.begin()};
      }

      std::vector<FieldValue<dim>> values(const Part   part,
                                          const Units &units) const override
      {
        return solution.values(part, units);
      }

      unsigned int facet(const unsigned int level_set,
                         const unsigned int signs,
                         const Point<dim>  &unit) const override
      {
        const Part one   = part_in(cell, signs, unit),
                   other = shared ?
                             part_in(shared->cells[1],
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

      std::vector<InterfacePoint<dim>>
      on_facet(const unsigned int k, const Units &units) const override
      {
        std::vector<InterfacePoint<dim>> nodes;
        nodes.reserve(units.size());
        for (const Point<dim> &unit : units)
          nodes.push_back(
            solution.on_facet(k,
                              {unit,
                               grid.shape(cell).point(unit),
                               grid.normal(grid.facets()[k], unit),
                               0}));
        return nodes;
      }

    private:
      unsigned int count(const unsigned int c) const
      {
        return grid.is_cut(c) ? grid.cut(c).level_sets.size() : 0;
      }

      Part part_in(const unsigned int c,
                   const unsigned int signs,
                   const Point<dim>  &unit) const
      {
        return grid.part(
          c, grid.is_cut(c) ? grid.cut(c).piece_at(signs, unit) : 0);
      }

      const RecoveredSolution<dim> &solution;
      const CutGrid<dim>           &grid;
      unsigned int                  cell = 0;
      std::optional<SharedFace>     shared;
    };
  } // namespace

  template <int dim>
  std::unique_ptr<CellView<dim>>
  CellView<dim>::of(const Solution<dim> &solution)
  {
    if (const auto *own =
          dynamic_cast<const RecoveredSolution<dim> *>(&solution))
      return std::make_unique<CutGridView<dim>>(*own);
    return std::make_unique<TwoSidedView<dim>>(solution);
  }

  template class CellView<1>;
  template class CellView<2>;
  template class CellView<3>;
} // namespace Interflux::internal
