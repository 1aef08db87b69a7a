#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/cut/faces.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    bool is_periodic(const CutGrid<dim> &grid, const SharedFace &face)
    {
      return grid.cell(face.cells[0])->at_boundary(face.faces[0]);
    }

    /// Whether two pieces share no more of a face than round-off gives them, or
    /// than the facets in one cell differ from the surface in the other.
    template <int dim>
    bool is_negligible(const CutGrid<dim>     &grid,
                       const SharedFace       &face,
                       const SurfaceRule<dim> &points,
                       const bool              allows_for_facets)
    {
      const std::vector<double> weights = weights_of(points);
      const double              size    = grid.shape(face.cells[0]).size();
      double                    width =
        std::min(1e-4 * size,
                 geometric_precision(
                   grid.geometry, grid.options, grid.reach(face.cells[0])));
      if (const auto [a, b] = face.cells;
          allows_for_facets && grid.is_cut(a) && grid.is_cut(b))
        width = std::max({width, grid.cut(a).sagitta, grid.cut(b).sagitta});
      return std::accumulate(weights.begin(), weights.end(), 0.) <
             std::pow(size, dim - 2) * width;
    }

    /**
     * A small part beside a curved face may meet none of its material across a
     * face, if one cell has the exact surface and the other its facets. It then
     * belongs to the nearest part of that material in the other cell.
     */
    template <int dim>
    void connect_strays(const CutGrid<dim>                &grid,
                        const SharedFace                  &face,
                        const std::vector<FaceShare<dim>> &shares,
                        const std::size_t                  first,
                        std::vector<std::array<Part, 2>>  &pairs)
    {
      constexpr double small = 0.02;
      for (const FaceShare<dim> &share : shares)
        for (const unsigned int k : {0U, 1U})
          {
            const Part part = grid.part(face.cells[k], share.pieces[k]);
            if (part == no_index || grid.fraction(part) > small ||
                std::any_of(pairs.begin() + first,
                            pairs.end(),
                            [&](const auto &pair) { return pair[k] == part; }))
              continue;
            std::pair<double, Part> nearest(std::numeric_limits<double>::max(),
                                            no_index);
            for (const Part other : grid.parts(face.cells[1 - k]))
              if (grid.zone_of(other) == grid.zone_of(part))
                for (const UnitPoint<dim> &q : grid.rule(other))
                  nearest = std::min(
                    nearest,
                    std::pair(grid.shape_of(other).point(q.unit).distance(
                                share.points[0].point),
                              other));
            if (nearest.second != no_index)
              pairs.push_back(k == 0 ? std::array{part, nearest.second} :
                                       std::array{nearest.second, part});
          }
    }

    /// The pieces of the first cell on the face, if their materials alone tell
    /// which parts they touch.
    template <int dim>
    std::optional<std::vector<unsigned int>>
    plain_pieces(const CutGrid<dim> &grid, const SharedFace &face)
    {
      const auto [a, b] = face.cells;
      if (grid.is_cut(b) &&
          (!grid.cut(b).is_plain() || may_hold_facet(grid, face)))
        return {};
      if (!grid.is_cut(a))
        return {{0U}};
      if (!grid.cut(a).is_plain())
        return {};

      const Bernstein on_face = grid.cut(a).level_sets[0].polynomial().at(
        face.faces[0] / 2, face.faces[0] % 2);
      if (on_face.changes_sign_at_corners())
        return {{0U, 1U}};
      if (on_face.may_change_sign())
        return {};
      return {{grid.cut(a).piece_at(on_face.bounds()[0] < 0 ? 1 : 0, {})}};
    }

    template <int dim>
    void add_connections(const CutGrid<dim>               &grid,
                         const SharedFace                 &face,
                         const CutQuadrature<dim>         &quadrature,
                         std::vector<std::array<Part, 2>> &pairs)
    {
      const auto [a, b] = face.cells;
      if (const auto pieces = plain_pieces(grid, face))
        {
          for (const unsigned int piece : *pieces)
            for (const Part other : grid.parts(b))
              if (grid.zone_of(a, piece) == grid.zone_of(other))
                pairs.push_back({{grid.part(a, piece), other}});
          return;
        }

      const std::size_t first = pairs.size();
      const auto        shares =
        shares_of_face(grid, face, quadrature, FaceDetail::areas);
      for (const FaceShare<dim> &share : shares)
        if (const Part one = grid.part(a, share.pieces[0]),
            other          = grid.part(b, share.pieces[1]);
            one != no_index && other != no_index &&
            grid.zone_of(one) == grid.zone_of(other))
          // A tiny part has nothing more to hold on by.
          if (!is_negligible(grid, face, share.points, false) ||
              std::min(grid.fraction(one), grid.fraction(other)) < 1e-4)
            pairs.push_back({{one, other}});
      if (grid.is_polyhedral(a) != grid.is_polyhedral(b) &&
          !may_hold_facet(grid, face))
        connect_strays(grid, face, shares, first, pairs);
    }

    template <int dim>
    void add_facets(const CutGrid<dim>       &grid,
                    const SharedFace         &face,
                    const CutQuadrature<dim> &quadrature,
                    std::vector<Facet<dim>>  &facets)
    {
      const auto [a, b] = face.cells;
      for (auto &[pieces, surface, points, tiles] :
           shares_of_face(grid, face, quadrature, FaceDetail::surfaces))
        if (grid.zone_of(a, pieces[0]) != grid.zone_of(b, pieces[1]) &&
            !is_negligible(grid, face, points, true))
          {
            Facet<dim> &facet = facets.emplace_back();
            facet.cell        = a;
            facet.face        = face.faces[0];
            facet.far_side    = outside;
            facet.surface     = surface;
            facet.tiles       = std::move(tiles);
            facet.parts = {{grid.part(a, pieces[0]), grid.part(b, pieces[1])}};
            facet.materials = {
              {grid.zone_of(a, pieces[0]), grid.zone_of(b, pieces[1])}};
            facet.points = facet.far_points = points;
            for (SurfacePoint<dim> &q : facet.far_points)
              {
                q.unit  = across(grid, face, q.unit);
                q.point = grid.shape(b).point(q.unit);
              }
          }
    }
  } // namespace

  template <int dim>
  std::vector<SharedFace> shared_faces(const CutGrid<dim> &grid,
                                       const unsigned int  c)
  {
    const auto             &cell = grid.cell(c);
    std::vector<SharedFace> faces;
    faces.reserve(2 * dim);
    for (unsigned int f = 0; f < 2 * dim; ++f)
      {
        const bool wraps = cell->at_boundary(f);
        if (wraps && !cell->has_periodic_neighbor(f))
          continue;

        const auto add =
          [&](const typename Triangulation<dim>::cell_iterator &other) {
            if (!other->is_active() || grid.index_of(other) == no_index)
              return;
            const unsigned int o          = grid.index_of(other),
                               other_face = wraps || dim == 1 ?
                                              f ^ 1U :
                                              cell->neighbor_face_no(f);
            const bool is_first =
              std::tuple(other->level(), cell->global_active_cell_index(), f) <
              std::tuple(
                cell->level(), other->global_active_cell_index(), other_face);
            faces.push_back(is_first ? SharedFace{{{c, o}}, {{f, other_face}}} :
                                       SharedFace{{{o, c}}, {{other_face, f}}});
          };
        auto neighbor = cell->neighbor_or_periodic_neighbor(f);
        while (dim == 1 && neighbor->has_children())
          neighbor = neighbor->child(1 - f);
        add(neighbor);
        if constexpr (dim > 1)
          for (unsigned int k = 0;
               k < (1U << (dim - 1)) && neighbor->has_children();
               ++k)
            add(wraps ?
                  neighbor->child(GeometryInfo<dim>::child_cell_on_face(
                    RefinementCase<dim>::isotropic_refinement, f ^ 1U, k)) :
                  cell->neighbor_child_on_subface(f, k));
      }
    return faces;
  }

  template <int dim>
  bool may_hold_facet(const CutGrid<dim> &grid, const SharedFace &face)
  {
    // The data on opposite periodic faces need not match.
    return may_hold_interface(grid, face) ||
           (grid.materials.has_zones() && is_periodic(grid, face));
  }

  template <int dim>
  bool may_hold_interface(const CutGrid<dim> &grid, const SharedFace &face)
  {
    const auto [a, b] = face.cells;
    return !grid.options.is_two_sided &&
           (grid.is_zero_face(a, face.faces[0]) ||
            grid.is_zero_face(b, face.faces[1]) ||
            (grid.geometry.has_sets_of_cells() &&
             grid.cell(a)->material_id() != grid.cell(b)->material_id()));
  }

  template <int dim>
  Point<dim> across(const CutGrid<dim> &grid,
                    const SharedFace   &face,
                    const Point<dim>   &unit)
  {
    Point<dim> point = grid.shape(face.cells[0]).point(unit);
    if (const unsigned int f = face.faces[0]; is_periodic(grid, face))
      point[f / 2] += (f % 2 == 0 ? 1 : -1) * grid.bounds().side_length(f / 2);
    Point<dim> result =
      clamped(grid.shape(face.cells[1]).unit_point(point).value());
    result[face.faces[1] / 2] = face.faces[1] % 2;
    return result;
  }

  template <int dim>
  std::vector<Facet<dim>> facets_on_faces(const CutGrid<dim> &grid)
  {
    std::vector<Facet<dim>>  facets;
    const CutQuadrature<dim> quadrature(grid.options.degree);
    const auto               is_near = [&](const unsigned int c) {
      return grid.is_near_interface(c) ||
             (grid.materials.has_zones() && grid.cell(c)->at_boundary());
    };
    for (unsigned int c = 0; c < grid.n_cells() && !grid.options.is_two_sided;
         ++c)
      if (is_near(c))
        for (const SharedFace &face : shared_faces(grid, c))
          {
            const auto [a, b] = face.cells;
            if (a >= grid.n_owned_cells() || (a != c && is_near(a)))
              continue;
            // Elsewhere two cut cells disagree only by the errors of their
            // polynomials.
            if (grid.is_cut(a) || grid.is_cut(b) || is_periodic(grid, face) ?
                  may_hold_facet(grid, face) :
                  grid.zone_of(a, 0) != grid.zone_of(b, 0))
              add_facets(grid, face, quadrature, facets);
          }
    return facets;
  }

  template <int dim>
  std::vector<std::array<Part, 2>> connections(const CutGrid<dim>      &grid,
                                               const std::vector<bool> &wanted)
  {
    std::vector<std::array<Part, 2>> pairs;
    const CutQuadrature<dim>         quadrature(1);
    for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
      if (wanted[c])
        for (const SharedFace &face : shared_faces(grid, c))
          if (face.cells[0] == c && wanted[face.cells[1]])
            add_connections(grid, face, quadrature, pairs);
    return pairs;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<SharedFace> shared_faces(const CutGrid<dim> &,          \
                                                unsigned int);                 \
  template bool may_hold_interface(const CutGrid<dim> &, const SharedFace &);  \
  template bool may_hold_facet(const CutGrid<dim> &, const SharedFace &);      \
  template Point<dim> across(                                                  \
    const CutGrid<dim> &, const SharedFace &, const Point<dim> &);             \
  template std::vector<Facet<dim>> facets_on_faces(const CutGrid<dim> &);      \
  template std::vector<std::array<Part, 2>> connections(                       \
    const CutGrid<dim> &, const std::vector<bool> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
