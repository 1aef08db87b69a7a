#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/singular_edges.h>
#include <interflux/internal/analysis/value_jumps.h>
#include <interflux/internal/problem/collectively.h>

#include <boost/serialization/set.hpp>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    class JumpFinder
    {
    public:
      JumpFinder(const Equation<dim> &equation, const double least)
        : equation(equation)
        , grid(equation.grid())
        , least(least)
      {}

      /// Look along the edges of a face on the boundary, and compare its
      /// corners with those of other faces.
      void search_wall(const unsigned int c, const unsigned int f)
      {
        constexpr unsigned int                      n_corners = 1U << (dim - 1);
        std::array<Point<dim>, n_corners>           units;
        std::array<std::optional<Datum>, n_corners> data;
        for (unsigned int v = 0; v < n_corners; ++v)
          {
            const unsigned int vertex =
              GeometryInfo<dim>::face_to_cell_vertices(f, v);
            const Point<dim> corner =
              GeometryInfo<dim>::unit_cell_vertex(vertex);
            units[v] = corner + 1e-7 * (CellShape<dim>::unit_center() - corner);
            if ((data[v] = on_wall(c, f, units[v])))
              {
                std::vector<Datum> &others =
                  at_vertices[grid.cell(c)->vertex_index(vertex)];
                for (const Datum &other : others)
                  compare(other, *data[v], grid.shape(c).point(corner), c);
                others.push_back(*data[v]);
              }
          }
        for (unsigned int v = 0; v < n_corners; ++v)
          for (unsigned int bit = 1; bit <= v; bit *= 2)
            if ((v & bit) != 0)
              bisect(
                c, f, {units[v], units[v ^ bit]}, {data[v], data[v ^ bit]});
      }

      /// Compare the skins that meet at an @p edge.
      void search_edge(const EdgePoint<dim> &edge)
      {
        std::vector<Datum> data;
        for (std::size_t k = 0;
             k < std::min<std::size_t>(2, edge.pieces.size());
             ++k)
          if (const auto *skin =
                condition_on(grid, equation.problem(), edge.pieces[k]);
              skin != nullptr &&
              skin->second.kind == BoundaryCondition<dim>::value)
            {
              const auto [a, b] = edge.pieces[k].materials;
              const bool starts_in_void =
                grid.materials[static_cast<unsigned int>(a)].is_void;
              const unsigned int solid = grid.materials.owner(
                static_cast<unsigned int>(starts_in_void ? b : a));
              data.push_back({value_of<dim>(skin->second.data,
                                            {edge.point,
                                             equation.time,
                                             0,
                                             (starts_in_void ? -1. : 1.) *
                                               edge.pieces[k].normal,
                                             Materials<dim>::side_of(solid)}),
                              solid,
                              skin->first});
            }
        if (data.size() == 2 && data[0].boundary != data[1].boundary &&
            do_touch(edge))
          compare(data[0], data[1], edge.point, grid.facets()[edge.facet].cell);
      }

      ValueJumps<dim> jumps;

    private:
      /// A prescribed value.
      struct Datum
      {
        double       value    = 0;
        unsigned int material = 0;
        std::string  boundary; ///< Its name or id.
      };

      /// Whether the two skins at an @p edge reach it, and do not end at a
      /// narrow gap.
      bool do_touch(const EdgePoint<dim> &edge) const
      {
        const InterfacePiece<dim> &a = edge.pieces[0], &b = edge.pieces[1];
        const double               step = 1e-6 * a.cell_size;
        const auto void_side = [&](const InterfacePiece<dim> &piece) {
          return grid.materials[static_cast<unsigned int>(
                                  piece.materials[inside])]
                     .is_void ?
                   inside :
                   outside;
        };
        const auto outward = [&](const InterfacePiece<dim> &piece) {
          return (void_side(piece) == inside ? 1. : -1.) * piece.normal;
        };
        // Whether the skin of a piece goes on to a point of its plane.
        const auto reaches = [&](const InterfacePiece<dim> &piece,
                                 const Point<dim>          &point) {
          const auto own = static_cast<unsigned int>(
                       piece.materials[void_side(piece)]),
                     solid = static_cast<unsigned int>(
                       piece.materials[1 - void_side(piece)]);
          return (a.materials == b.materials ||
                  grid.geometry.material_at(point - step * outward(piece)) ==
                    own) &&
                 grid.geometry.surface_at(point,
                                          step * outward(piece),
                                          {{solid, own}}) == piece.surface;
        };
        // The step towards a piece leads past any rim of another surface.
        const auto towards = [&](const InterfacePiece<dim> &piece,
                                 const Point<dim>          &point) {
          return point + std::max(step, rim_width(grid)) *
                           (piece.centroid - point) /
                           piece.centroid.distance(point);
        };

        // Normals within about 37 degrees count as parallel. Skins that face
        // each other are in contact, and between flush ones bisection finds
        // where the first ends.
        constexpr double parallel = 0.8;
        const double     cosine   = outward(a) * outward(b);
        if (cosine < -parallel)
          return true;
        std::array<Point<dim>, 2> ends = {edge.point, edge.point};
        if (cosine > parallel)
          for (ends = {a.centroid, b.centroid};
               ends[0].distance(ends[1]) > step;)
            {
              const Point<dim> middle          = (ends[0] + ends[1]) / 2;
              ends[reaches(a, middle) ? 0 : 1] = middle;
            }
        return reaches(a, towards(a, ends[0])) &&
               reaches(b, towards(b, ends[1]));
      }

      /// The value at a point of a wall. In a void it is that of the void's
      /// skin.
      std::optional<Datum>
      on_wall(const unsigned int c, const unsigned int f, Point<dim> unit) const
      {
        const unsigned int material =
          grid.material_of(c, grid.piece_at(c, unit));
        unit[f / 2]               = f % 2;
        const MappedPoint<dim> at = grid.shape(c).map(unit);
        Tensor<1, dim>         normal =
          transpose(at.covariant)[f / 2] * (f % 2 == 0 ? -1. : 1.);
        normal /= normal.norm();

        const BoundaryCondition<dim> *condition = nullptr;
        std::string                   name;
        if (!grid.materials[material].is_void)
          {
            const unsigned int surface = grid.geometry.surface_at(
              at.point,
              -formula_precision(grid.reach()) * normal,
              {{material, no_index}});
            condition = equation.wall_condition(c, f, surface);
            name      = surface == no_index ?
                          std::to_string(grid.cell(c)->face(f)->boundary_id()) :
                          grid.geometry.surfaces()[surface].name;
          }
        else if (const auto skin = equation.problem().skins.find(
                   name = grid.materials[material].name);
                 skin != equation.problem().skins.end() &&
                 grid.geometry.surfaces().empty())
          condition = &skin->second;
        if (condition == nullptr ||
            condition->kind != BoundaryCondition<dim>::value)
          return {};
        return Datum{value_of<dim>(condition->data,
                                   {at.point,
                                    equation.time,
                                    0,
                                    normal,
                                    Materials<dim>::side_of(material)}),
                     material,
                     name};
      }

      /// Halve an interval for as long as most of the difference between its
      /// ends stays in it.
      void bisect(const unsigned int                  c,
                  const unsigned int                  f,
                  std::array<Point<dim>, 2>           ends,
                  std::array<std::optional<Datum>, 2> data)
      {
        const auto difference = [&] {
          return data[0] && data[1] ?
                   std::abs(data[0]->value - data[1]->value) :
                   0;
        };
        const double kept = std::max(least, difference() / 2);
        while (difference() > kept)
          {
            const Point<dim> middle = (ends[0] + ends[1]) / 2;
            if (ends[0].distance(ends[1]) < 1e-9)
              return compare(
                *data[0], *data[1], grid.shape(c).point(middle), c);
            std::optional<Datum> here = on_wall(c, f, middle);
            const unsigned int   k =
              here && std::abs(here->value - data[0]->value) <
                        std::abs(here->value - data[1]->value) ?
                  0 :
                  1;
            ends[k] = middle;
            data[k] = std::move(here);
          }
      }

      void compare(const Datum       &a,
                   const Datum       &b,
                   const Point<dim>  &point,
                   const unsigned int c)
      {
        const Materials<dim> &materials = grid.materials;
        if (!(std::abs(a.value - b.value) > least) ||
            (materials[a.material].is_void && materials[b.material].is_void) ||
            (a.material != b.material &&
             !materials.contact(materials.oriented(a.material, b.material))
                .is_continuous()))
          return;
        jumps.points.push_back(point);
        jumps.cell_size = std::max(jumps.cell_size, grid.shape(c).size());
        // Within one boundary, the infinite inflow and outflow cancel.
        if (a.boundary != b.boundary)
          jumps.infinite_totals.insert(
            {answer_path("boundary_fluxes", a.boundary),
             answer_path("boundary_fluxes", b.boundary)});
      }

      const Equation<dim>                       &equation;
      const CutGrid<dim>                        &grid;
      const double                               least;
      std::map<unsigned int, std::vector<Datum>> at_vertices;
    };
  } // namespace

  template <int dim>
  ValueJumps<dim> find_value_jumps(const Equation<dim> &equation,
                                   const Edges<dim>    &edges,
                                   const double         least)
  {
    const CutGrid<dim> &grid = equation.grid();
    JumpFinder<dim>     finder(equation, least);
    collectively(grid.communicator, [&] {
      for (unsigned int c = 0; c < grid.n_cells() && dim > 1; ++c)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          if (grid.cell(c)->at_boundary(f) &&
              !grid.cell(c)->has_periodic_neighbor(f) && !grid.is_on_axis(c, f))
            finder.search_wall(c, f);
      for (const EdgePoint<dim> &edge : edges.own_points())
        finder.search_edge(edge);
    });

    ValueJumps<dim> all;
    all.cell_size =
      Utilities::MPI::max(finder.jumps.cell_size, grid.communicator);
    if (all.cell_size == 0)
      return all;
    for (const auto &points :
         Utilities::MPI::all_gather(grid.communicator, finder.jumps.points))
      all.points.insert(all.points.end(), points.begin(), points.end());
    for (const auto &paths : Utilities::MPI::all_gather(
           grid.communicator, finder.jumps.infinite_totals))
      all.infinite_totals.insert(paths.begin(), paths.end());
    return all;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template ValueJumps<dim> find_value_jumps(                                   \
    const Equation<dim> &, const Edges<dim> &, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
