#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/cut/polyhedra/cell_hull.h>
#include <interflux/internal/cut/polyhedra/convex_rules.h>
#include <interflux/internal/cut/polyhedra/level_set_planes.h>
#include <interflux/internal/cut/polyhedra/surface_borders.h>

namespace Interflux::internal
{
  namespace
  {
    /// The shares by their two pieces and their surface.
    template <int dim>
    using ShareTable = std::map<std::array<unsigned int, 3>, FaceShare<dim>>;

    template <int dim>
    bool is_cut_beyond(const CutGrid<dim> &grid, const SharedFace &face)
    {
      return face.cells[1] != no_index && grid.is_cut(face.cells[1]);
    }

    /// A share of a skin or a wall.
    struct Skin
    {
      std::array<unsigned int, 2> materials; ///< As for Geometry::surface_at().
      double inward; ///< 1 or -1: the factor for the face's normal.
    };

    template <int dim>
    std::optional<Skin> skin_between(const CutGrid<dim> &grid,
                                     const SharedFace   &face,
                                     const unsigned int  one,
                                     const unsigned int  other)
    {
      const unsigned int near = grid.material_of(face.cells[0], one),
                         far  = face.cells[1] == no_index ?
                                  no_index :
                                  grid.material_of(face.cells[1], other);
      if (grid.materials[near].is_void ==
          (far == no_index || grid.materials[far].is_void))
        return {};
      return grid.materials[near].is_void ? Skin{{{far, near}}, 1} :
                                            Skin{{{near, far}}, -1};
    }

    /// The level sets that divide a face. Those of the first cell come first,
    /// and the others only place the points.
    template <int dim>
    std::vector<Bernstein> level_sets_on(const CutGrid<dim> &grid,
                                         const SharedFace   &face,
                                         const FaceDetail    detail)
    {
      const auto [a, b]           = face.cells;
      const unsigned int        f = face.faces[0];
      std::vector<Bernstein>    level_sets;
      std::vector<unsigned int> numbers;
      if (grid.is_cut(a))
        {
          for (const CellLevelSet<dim> &level_set : grid.cut(a).level_sets)
            level_sets.push_back(level_set.polynomial().at(f / 2, f % 2));
          if (!grid.cell(a)->at_boundary(f))
            numbers = grid.cut(a).numbers;
        }
      if constexpr (dim > 1)
        {
          for (std::size_t i = 0;
               is_cut_beyond(grid, face) && i < grid.cut(b).numbers.size();
               ++i)
            if (std::count(
                  numbers.begin(), numbers.end(), grid.cut(b).numbers[i]) == 0)
              {
                const auto &basis = TensorBasis<dim - 1>::of_degree(
                  level_set_degree(grid.options.degree));
                std::vector<double> values;
                for (const auto &node : basis.nodes.get_points())
                  values.push_back(grid.cut(b).level_sets[i].value(
                    across(grid, face, on_face<dim>(f, node.begin_raw()))));
                level_sets.push_back(
                  interpolant(dim - 1, basis.degree, std::move(values)));
              }
          for (const CellLevelSet<dim> &border : grid.borders(a))
            if (detail == FaceDetail::surfaces &&
                level_sets.size() < std::numeric_limits<unsigned int>::digits)
              level_sets.push_back(border.polynomial().at(f / 2, f % 2));
        }
      return level_sets;
    }

    template <int dim>
    ShareTable<dim> divide_by_level_sets(const CutGrid<dim>       &grid,
                                         const SharedFace         &face,
                                         const CutQuadrature<dim> &quadrature,
                                         const FaceDetail          detail)
    {
      const auto [a, b] = face.cells;
      ShareTable<dim> shares;
      for (const auto &[q, signs] : quadrature.face(
             grid.shape(a), level_sets_on(grid, face, detail), face.faces[0]))
        {
          const unsigned int one = grid.is_cut(a) ?
                                     grid.cut(a).piece_at(signs, q.unit) :
                                     0,
                             other =
                               is_cut_beyond(grid, face) ?
                                 grid.piece_at(b, across(grid, face, q.unit)) :
                                 0;
          unsigned int surface = no_index;
          if (const auto skin = detail == FaceDetail::surfaces ?
                                  skin_between(grid, face, one, other) :
                                  std::nullopt)
            surface = grid.geometry.surface_at(
              q.point,
              skin->inward * formula_precision(grid.reach()) * q.normal,
              skin->materials);
          shares[{{one, other, surface}}].points.push_back(q);
        }
      return shares;
    }

    /// Call `visit(part, piece)` for parts that fill a @p polygon on a face of
    /// a cell. The level sets before the @p first have the given @p signs
    /// there.
    void divide_among_pieces(
      const CutGrid<3>                                         &grid,
      const unsigned int                                        c,
      const Polygon                                            &polygon,
      const std::function<void(const Polygon &, unsigned int)> &visit,
      const unsigned int                                        first = 0,
      const unsigned int                                        signs = 0)
    {
      if (c == no_index || !grid.is_cut(c))
        return visit(polygon, 0);
      const CutCell<3> &cut = grid.cut(c);
      if (cut.partition)
        cut.partition->divide(
          polygon, [&](const Polygon &part, const unsigned int label) {
            visit(part, cut.piece_of_label[label].second);
          });
      else if (first == cut.level_sets.size())
        visit(
          polygon,
          cut.piece_at(
            signs, unit_point_in(grid.shape(c), measure_of(polygon).center)));
      else
        LevelSetPlanes(cut.level_sets[first], grid.shape(c))
          .divide(polygon, 0, [&](const Polygon &part, const bool is_negative) {
            divide_among_pieces(grid,
                                c,
                                part,
                                visit,
                                first + 1,
                                signs | (is_negative ? 1U << first : 0));
          });
    }

    Polygon
    translated(Polygon polygon, const double factor, const Coordinates &step)
    {
      for (Coordinates &corner : polygon)
        corner = moved(corner, factor, step);
      return polygon;
    }

    ShareTable<3> divide_into_polygons(const CutGrid<3>  &grid,
                                       const SharedFace  &face,
                                       const unsigned int degree,
                                       const FaceDetail   detail)
    {
      const unsigned int a = face.cells[0], f = face.faces[0];
      const CellHull     hull(grid.shape(a));
      const Coordinates &normal = hull.planes[f].normal;
      const double       period =
        face.cells[1] != no_index && grid.cell(a)->at_boundary(f) ?
                -grid.bounds().side_length(f / 2) :
                0;
      const SurfaceBorders borders{grid.geometry,
                                   grid.shape(a),
                                   grid.borders(a),
                                   formula_precision(grid.reach())};

      ShareTable<3> shares;
      divide_among_pieces(
        grid,
        a,
        hull.faces[f],
        [&](const Polygon &near, const unsigned int one) {
          divide_among_pieces(
            grid,
            face.cells[1],
            translated(near, period, normal),
            [&](const Polygon &far, const unsigned int other) {
              const auto add = [&](const Polygon     &polygon,
                                   const unsigned int surface) {
                shares[{{one, other, surface}}].tiles.push_back(
                  Tile::flat(polygon, normal));
              };
              if (const auto skin = detail == FaceDetail::surfaces ?
                                      skin_between(grid, face, one, other) :
                                      std::nullopt)
                borders.divide(translated(far, -period, normal),
                               scaled(skin->inward, normal),
                               skin->materials,
                               add);
              else
                add(translated(far, -period, normal), no_index);
            });
        });

      for (auto &[key, share] : shares)
        if (detail != FaceDetail::areas)
          share.points = tiles_rule(share.tiles, grid.shape(a), degree);
        else
          for (const Tile &tile : share.tiles)
            if (const auto [area, center] = measure_of(tile.corners); area > 0)
              share.points.push_back({unit_point_in(grid.shape(a), center),
                                      as_point<3>(center),
                                      as_point<3>(normal),
                                      area});
      return shares;
    }
  } // namespace

  template <int dim>
  std::vector<FaceShare<dim>>
  shares_of_face(const CutGrid<dim>       &grid,
                 const SharedFace         &face,
                 const CutQuadrature<dim> &quadrature,
                 FaceDetail                detail)
  {
    if (detail == FaceDetail::surfaces && !grid.geometry.has_borders())
      detail = FaceDetail::rules;

    ShareTable<dim> table;
    if constexpr (dim == 3)
      if (grid.is_polyhedral(face.cells[0]) ||
          (face.cells[1] != no_index && grid.is_polyhedral(face.cells[1])) ||
          (detail == FaceDetail::surfaces &&
           !grid.geometry
              .face_borders_near(CellHull(grid.shape(face.cells[0])).bounds)
              .empty()))
        table = divide_into_polygons(grid, face, quadrature.degree, detail);
    if (table.empty())
      table = divide_by_level_sets(grid, face, quadrature, detail);

    std::vector<FaceShare<dim>> shares;
    for (auto &[key, share] : table)
      if (!share.points.empty())
        shares.push_back({{{key[0], key[1]}},
                          key[2],
                          std::move(share.points),
                          std::move(share.tiles)});
    return shares;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<FaceShare<dim>> shares_of_face(                         \
    const CutGrid<dim> &,                                                      \
    const SharedFace &,                                                        \
    const CutQuadrature<dim> &,                                                \
    FaceDetail);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
