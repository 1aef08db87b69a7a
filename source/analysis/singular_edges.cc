#include <interflux/internal/analysis/singular_edges.h>
#include <interflux/internal/cut/cell_cutter.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// The λ up to which an edge between some @p pieces counts as singular.
    /// Between planes that is nearly 1. The angles of curved faces, and of the
    /// facets that stand for them, are not known well enough for that.
    template <int dim>
    double singular_exponent(const CutGrid<dim>                     &grid,
                             const std::vector<InterfacePiece<dim>> &pieces)
    {
      const bool are_planes =
        grid.geometry.solids().faceting_angle == 0 &&
        std::all_of(pieces.begin(), pieces.end(), [](const auto &piece) {
          return piece.normal.norm() > 1 - 1e-13;
        });
      return are_planes ? 0.99 : 0.9;
    }

    /// A material beside an edge. A void has no conductivity.
    struct Wedge
    {
      double angle = 0, conductivity = 0;
      /// Whether u is prescribed on the face where the wedge starts.
      bool has_value = false;
    };

    /// Prüfer's phase of u after some conducting @p wedges, for an
    /// @p exponent λ. It is a multiple of π where u is zero, and half more
    /// where its flux is. It rises with the exponent.
    double phase_after(const std::vector<Wedge> &wedges,
                       const double              exponent,
                       double                    phase)
    {
      for (std::size_t k = 0; k < wedges.size(); ++k)
        {
          if (const double turns = std::round(phase / numbers::PI); k > 0)
            phase =
              turns * numbers::PI +
              std::atan(wedges[k].conductivity / wedges[k - 1].conductivity *
                        std::tan(phase - turns * numbers::PI));
          phase += exponent * wedges[k].angle;
        }
      return phase;
    }

    /// For @p wedges between two faces that have a value or a flux.
    bool is_singular_between(const std::vector<Wedge> &wedges,
                             const double              exponent,
                             const bool                ends_in_value)
    {
      const bool   starts_in_value = wedges[0].has_value;
      const double start           = starts_in_value ? 0 : numbers::PI_2;
      return phase_after(wedges, exponent, start) >
             start +
               (starts_in_value == ends_in_value ? numbers::PI : numbers::PI_2);
    }

    /// For @p wedges that fill the whole turn.
    bool is_singular_round(std::vector<Wedge> wedges, const double exponent)
    {
      const auto is_void = [](const Wedge &wedge) {
        return wedge.conductivity == 0;
      };
      const bool has_void = std::any_of(wedges.begin(), wedges.end(), is_void);
      for (std::size_t k = 0; k < wedges.size(); ++k)
        {
          std::rotate(wedges.begin(), wedges.begin() + 1, wedges.end());
          if (const auto end =
                std::find_if(wedges.begin(), wedges.end(), is_void);
              is_void(wedges.back()) && end != wedges.begin() &&
              is_singular_between(
                {wedges.begin(), end}, exponent, end->has_value))
            return true;
          // Without a void, the lowest mode is about even or odd in the middle
          // of a wedge.
          std::vector<Wedge> turn = wedges;
          turn[0].angle /= 2;
          turn.push_back(turn[0]);
          for (const double start : {0., numbers::PI_2})
            if (!has_void &&
                phase_after(turn, exponent, start) > start + 2 * numbers::PI)
              return true;
        }
      return false;
    }

    /// The size of a material's conductivity. A law of u is read at u = 0,
    /// where it may have no value.
    template <int dim>
    double conductivity_at(const Coefficients<dim> &material,
                           const Point<dim>        &point)
    {
      const double size = magnitude(material.unchecked_conductivity(point));
      return material.is_void ? 0 : size > 0 && std::isfinite(size) ? size : 1;
    }

    template <int dim>
    bool has_value(const CutGrid<dim>        &grid,
                   const Problem<dim>        &problem,
                   const InterfacePiece<dim> &piece)
    {
      const auto *skin = condition_on(grid, problem, piece);
      return skin != nullptr &&
             skin->second.kind == BoundaryCondition<dim>::value;
    }

    /// Whether two conditions prescribe values that stay apart on the way from
    /// a @p far point to a @p near one.
    template <int dim>
    bool values_clash(const BoundaryCondition<dim> &a,
                      const BoundaryCondition<dim> &b,
                      const Point<dim>             &near,
                      const Point<dim>             &far)
    {
      const auto gap = [&](const Point<dim> &point) {
        return std::abs(value_of<dim>(a.data, {point}) -
                        value_of<dim>(b.data, {point}));
      };
      return gap(near) >
             0.9 * gap(far) + 1e-9 * std::abs(value_of<dim>(a.data, {near}));
    }

    /// A face beside an edge, with its condition or null. The normal points out
    /// of the material.
    template <int dim>
    struct EdgeFace
    {
      bool has_value() const
      {
        return condition != nullptr &&
               condition->kind == BoundaryCondition<dim>::value;
      }

      /// Under a condition other than a value.
      double outflow(const Point<dim> &point, const double u) const
      {
        const State<dim> state{point, 0, u, normal};
        const double     data = value_of<dim>(condition->data, state);
        return condition->kind == BoundaryCondition<dim>::flux ?
                 data :
                 value_of<dim>(condition->coefficient, state) * (u - data);
      }

      const BoundaryCondition<dim> *condition;
      Tensor<1, dim>                normal;
    };

    /// Whether a value and an outflow contradict each other where two faces of
    /// a material with this @p conductivity meet at a right angle. The value's
    /// slope gives the outflow at the @p near point too. If the two differ, u
    /// has a term r log r, whose flux is unbounded although λ is 1. An outflow
    /// that falls from a @p far point towards the edge is taken to vanish
    /// there.
    template <int dim>
    bool outflow_clashes(const EdgeFace<dim> &a,
                         const EdgeFace<dim> &b,
                         const double         conductivity,
                         const Point<dim>    &near,
                         const Point<dim>    &far)
    {
      if (a.has_value() == b.has_value() ||
          std::abs(a.normal * b.normal) > 0.02)
        return false;
      const EdgeFace<dim> &fixed = a.has_value() ? a : b,
                          &open  = a.has_value() ? b : a;
      if (open.condition == nullptr)
        return false;
      const auto value = [&](const Point<dim> &point) {
        return value_of<dim>(fixed.condition->data,
                             {point, 0, 0, fixed.normal});
      };
      const auto outflow = [&](const Point<dim> &point) {
        return open.outflow(point, value(near));
      };
      const double step = near.distance(far), given = outflow(near),
                   needed = conductivity *
                            (value(near - step * open.normal) - value(near)) /
                            step;
      return std::abs(given) > 0.9 * std::abs(outflow(far)) &&
             std::abs(given - needed) > std::abs(given) / 2;
    }

    /// Whether the outflow jumps between two faces of one smooth skin, which
    /// are insulated if they are empty. The flux along the skin then grows like
    /// log r. A jump that shrinks from a @p far point to a @p near one is taken
    /// to vanish. Laws that differ do so at one of two values of u.
    template <int dim>
    bool outflow_jumps(const std::optional<EdgeFace<dim>> &a,
                       const std::optional<EdgeFace<dim>> &b,
                       const Point<dim>                   &near,
                       const Point<dim>                   &far)
    {
      if ((a && a->has_value()) || (b && b->has_value()))
        return false;
      const auto gap = [&](const Point<dim> &point) {
        double sum = 0;
        for (const double u : {0., 1.})
          {
            const double one   = a ? a->outflow(point, u) : 0,
                         other = b ? b->outflow(point, u) : 0;
            // The two faces' normals differ a little, and so may a law of them.
            constexpr double least_share = 0.1;
            if (std::abs(one - other) >
                least_share * (std::abs(one) + std::abs(other)))
              sum += std::abs(one - other);
          }
        return sum;
      };
      return gap(near) > 0.9 * gap(far);
    }

    /// A @p piece as a face of the material that conducts, if it is a skin.
    template <int dim>
    std::optional<EdgeFace<dim>> face_of(const CutGrid<dim>        &grid,
                                         const Problem<dim>        &problem,
                                         const InterfacePiece<dim> &piece)
    {
      const auto *skin = condition_on(grid, problem, piece);
      if (skin == nullptr)
        return {};
      const bool starts_in_void =
        grid.materials[static_cast<unsigned int>(piece.materials[inside])]
          .is_void;
      return EdgeFace<dim>{&skin->second,
                           (starts_in_void ? -1 : 1) / piece.normal.norm() *
                             piece.normal};
    }

    /// The condition on the wall @p f of a @p facet's cell, on one @p side of
    /// the point @p q where the facet meets it, or null.
    template <int dim>
    const BoundaryCondition<dim> *
    wall_condition_beside(const CutGrid<dim>      &grid,
                          const Problem<dim>      &problem,
                          const Facet<dim>        &facet,
                          const Side               side,
                          const unsigned int       f,
                          const SurfacePoint<dim> &q,
                          const Tensor<1, dim>    &wall_normal)
    {
      if (grid.is_on_axis(facet.cell, f))
        return nullptr;
      Point<dim> unit             = q.unit;
      unit[f / 2]                 = f % 2;
      const CellShape<dim> &shape = grid.shape(facet.cell);
      const Tensor<1, dim>  along =
        q.normal - (q.normal * wall_normal) * wall_normal;
      const double distance =
        std::max(2 * rim_width(grid), 2 * q.point.distance(shape.point(unit)));
      if (const unsigned int surface = grid.geometry.surface_at(
            shape.point(unit) +
              (side == inside ? -distance : distance) / along.norm() * along,
            -formula_precision(grid.reach()) * wall_normal,
            {{facet.materials[side], no_index}});
          surface != no_index)
        {
          const auto found =
            problem.skins.find(grid.geometry.surfaces()[surface].name);
          return found == problem.skins.end() ? nullptr : &found->second;
        }
      const auto found =
        problem.boundary.find(grid.cell(facet.cell)->face(f)->boundary_id());
      return found == problem.boundary.end() ? nullptr : &found->second;
    }

    /// The wedges round an @p edge, in turn.
    template <int dim>
    std::vector<Wedge> wedges_at(const CutGrid<dim>   &grid,
                                 const Problem<dim>   &problem,
                                 const EdgePoint<dim> &edge)
    {
      // Two axes across the edge. The pieces are rays in their plane.
      const Tensor<1, dim> x =
        edge.pieces[0].normal / edge.pieces[0].normal.norm();
      Tensor<1, dim> y =
        edge.pieces[1].normal - (edge.pieces[1].normal * x) * x;
      y /= y.norm();

      // Faces that turn by less than this are one.
      constexpr double                      same_ray = 0.2;
      std::vector<std::pair<double, Wedge>> rays;
      for (const InterfacePiece<dim> &piece : edge.pieces)
        {
          const Tensor<1, dim> normal = piece.normal / piece.normal.norm(),
                               offset = piece.centroid - edge.point;
          Tensor<1, dim> along        = (normal * y) * x - (normal * x) * y;
          if (!(along.norm() > 0.95) ||
              std::abs(offset * normal) > 0.2 * std::abs(offset * along))
            continue;
          const Side ahead = offset * along > 0 ? outside : inside;
          along *= ahead == outside ? 1 : -1;
          const double     angle = std::atan2(along * y, along * x);
          const Point<dim> within =
            piece.centroid +
            (ahead == outside ? 1e-3 : -1e-3) * offset.norm() * normal;
          if (std::none_of(rays.begin(), rays.end(), [&](const auto &ray) {
                return std::cos(ray.first - angle) > std::cos(same_ray);
              }))
            rays.push_back(
              {angle,
               {0,
                conductivity_at(grid.materials[static_cast<unsigned int>(
                                  piece.materials[ahead])],
                                within),
                has_value(grid, problem, piece)}});
        }
      std::sort(rays.begin(), rays.end(), [](const auto &a, const auto &b) {
        return a.first < b.first;
      });
      std::vector<Wedge> wedges;
      for (std::size_t k = 0; k < rays.size(); ++k)
        wedges.emplace_back(rays[k].second).angle =
          (k + 1 < rays.size() ? rays[k + 1].first :
                                 rays[0].first + 2 * numbers::PI) -
          rays[k].first;
      return wedges;
    }
  } // namespace

  template <int dim>
  const std::pair<const std::string, BoundaryCondition<dim>> *
  condition_on(const CutGrid<dim>        &grid,
               const Problem<dim>        &problem,
               const InterfacePiece<dim> &piece)
  {
    for (const double number : piece.materials)
      if (const Coefficients<dim> &material =
            grid.materials[static_cast<unsigned int>(number)];
          material.is_void)
        if (const auto skin = problem.skins.find(
              piece.surface == no_index ?
                material.name :
                grid.geometry
                  .surfaces()[static_cast<unsigned int>(piece.surface)]
                  .name);
            skin != problem.skins.end())
          return &*skin;
    return nullptr;
  }

  template <int dim>
  bool is_singular(const CutGrid<dim>   &grid,
                   const Problem<dim>   &problem,
                   const EdgePoint<dim> &edge)
  {
    if (edge.pieces.empty())
      return true;
    const InterfacePiece<dim> &a = edge.pieces[0], &b = edge.pieces[1];
    if (has_value(grid, problem, a) && has_value(grid, problem, b) &&
        values_clash(condition_on(grid, problem, a)->second,
                     condition_on(grid, problem, b)->second,
                     edge.point,
                     a.centroid))
      return true;
    // Faces that are tangent make no wedge. On one smooth skin, the kind of
    // condition or the outflow may change.
    if (const double cosine =
          a.normal * b.normal / (a.normal.norm() * b.normal.norm());
        !(std::abs(cosine) < 0.9))
      return a.level_set == b.level_set &&
             (has_value(grid, problem, a) != has_value(grid, problem, b) ||
              outflow_jumps(face_of(grid, problem, a),
                            face_of(grid, problem, b),
                            edge.point,
                            a.centroid));
    if (const auto one = face_of(grid, problem, a),
        other          = face_of(grid, problem, b);
        one && other)
      if (const InterfacePiece<dim> &open = one->has_value() ? b : a;
          outflow_clashes(
            *one,
            *other,
            std::max(conductivity_at(grid.materials[static_cast<unsigned int>(
                                       open.materials[inside])],
                                     edge.point),
                     conductivity_at(grid.materials[static_cast<unsigned int>(
                                       open.materials[outside])],
                                     edge.point)),
            edge.point,
            open.centroid))
        return true;
    return is_singular_round(wedges_at(grid, problem, edge),
                             singular_exponent(grid, edge.pieces));
  }

  template <int dim>
  bool is_on_singular_edge(const Equation<dim>           &equation,
                           const Edges<dim>              &edges,
                           const std::vector<Point<dim>> &jumps,
                           const std::vector<double>     &coordinates)
  {
    const CutGrid<dim> &grid = equation.grid();
    Point<dim>          point;
    std::copy_n(coordinates.begin(), dim, point.begin_raw());
    if (std::any_of(jumps.begin(), jumps.end(), [&](const Point<dim> &jump) {
          return jump.distance(point) < 1e-8 * grid.diameter();
        }))
      return true;
    const auto holds = [&](const InterfacePiece<dim> &piece) {
      return std::abs((point - piece.centroid) * piece.normal) <
               1e-5 * piece.cell_size &&
             point.distance(piece.centroid) < piece.cell_size;
    };
    const std::vector<EdgePoint<dim>> &own = edges.own_points();
    return Utilities::MPI::logical_or(
      std::any_of(own.begin(),
                  own.end(),
                  [&](const EdgePoint<dim> &edge) {
                    return !edge.pieces.empty() && holds(edge.pieces[0]) &&
                           holds(edge.pieces[1]) &&
                           edge.pieces[0].normal != edge.pieces[1].normal &&
                           is_singular(grid, equation.problem(), edge);
                  }),
      grid.communicator);
  }

  template <int dim>
  std::vector<EdgePoint<dim>> singular_junctions(const CutGrid<dim> &grid,
                                                 const Problem<dim> &problem)
  {
    std::vector<EdgePoint<dim>> singular;
    collectively(grid.communicator, [&] {
      const CutQuadrature<dim> quadrature(1);
      for (unsigned int k = 0; k < grid.facets().size(); ++k)
        for (unsigned int f = 0; f < 2 * dim && dim > 1; ++f)
          {
            const Facet<dim> &facet = grid.facets()[k];
            const auto       &cell  = grid.cell(facet.cell);
            if (facet.far_side || grid.is_far(facet.cell) ||
                !cell->at_boundary(f) || cell->has_periodic_neighbor(f) ||
                !grid.is_cut_face(facet.cell, f, quadrature))
              continue;

            const auto &nearest =
              *std::min_element(facet.points.begin(),
                                facet.points.end(),
                                [f](const auto &a, const auto &b) {
                                  return std::abs(a.unit[f / 2] - f % 2) <
                                         std::abs(b.unit[f / 2] - f % 2);
                                });
            const Tensor<1, dim> normal =
              quadrature.face(grid.shape(facet.cell), f)[0].normal;
            const double cosine = nearest.normal * normal;
            if (std::abs(cosine) > 1 - 1e-9)
              continue;
            std::array<EdgeFace<dim>, 2> walls;
            for (const Side side : both_sides)
              walls[side] = {wall_condition_beside(
                               grid, problem, facet, side, f, nearest, normal),
                             normal};
            const EdgeFace<dim> &wall         = walls[facet.solid_side()];
            const auto           conductivity = [&](const Side side) {
              return facet.parts[side] == no_index ?
                                 0 :
                                 conductivity_at(grid.coefficients(facet.parts[side]),
                                       nearest.point);
            };
            const double                       angle = std::acos(-cosine);
            const InterfacePiece<dim>          piece = piece_of(grid, facet);
            const std::optional<EdgeFace<dim>> skin =
              face_of(grid, problem, piece);
            if ((skin && wall.has_value() && skin->has_value() &&
                 values_clash(*wall.condition,
                              *skin->condition,
                              nearest.point,
                              facet.centroid)) ||
                (skin && outflow_clashes(wall,
                                         *skin,
                                         conductivity(facet.solid_side()),
                                         nearest.point,
                                         facet.centroid)) ||
                is_singular_round(
                  {{angle, conductivity(inside), walls[inside].has_value()},
                   {numbers::PI - angle,
                    conductivity(outside),
                    has_value(grid, problem, piece)},
                   {numbers::PI, 0, walls[outside].has_value()}},
                  singular_exponent(grid, {piece})))
              singular.push_back({nearest.point, k});
          }
    });
    return singular;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template bool is_on_singular_edge(const Equation<dim> &,                     \
                                    const Edges<dim> &,                        \
                                    const std::vector<Point<dim>> &,           \
                                    const std::vector<double> &);              \
  template bool is_singular(                                                   \
    const CutGrid<dim> &, const Problem<dim> &, const EdgePoint<dim> &);       \
  template std::vector<EdgePoint<dim>> singular_junctions(                     \
    const CutGrid<dim> &, const Problem<dim> &);                               \
  template const std::pair<const std::string, BoundaryCondition<dim>> *        \
  condition_on(                                                                \
    const CutGrid<dim> &, const Problem<dim> &, const InterfacePiece<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
