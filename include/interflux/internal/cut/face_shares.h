#ifndef interflux_internal_cut_face_shares_h
#define interflux_internal_cut_face_shares_h

#include <interflux/internal/cut/faces.h>

namespace Interflux::internal
{
  /// The part of a face that has one piece on each side, and lies on one named
  /// surface.
  template <int dim>
  struct FaceShare
  {
    std::array<unsigned int, 2> pieces{};
    unsigned int                surface = no_index;
    SurfaceRule<dim>  points = {}; ///< In the first cell, with outward normals.
    std::vector<Tile> tiles  = {}; ///< If a partition has made it.
  };

  /// How much of a FaceShare is wanted.
  enum class FaceDetail
  {
    areas,   ///< The points need only give the areas.
    rules,   ///< They are a quadrature rule.
    surfaces ///< Skins and walls are also divided among the named surfaces.
  };

  /// The shares of a @p face. Its second cell may be no_index, and has piece 0
  /// then.
  template <int dim>
  std::vector<FaceShare<dim>>
  shares_of_face(const CutGrid<dim>       &grid,
                 const SharedFace         &face,
                 const CutQuadrature<dim> &quadrature,
                 FaceDetail                detail);

  /// The shares of a face on the boundary, by piece and by named surface.
  template <int dim>
  std::vector<FaceShare<dim>>
  shares_of_wall(const CutGrid<dim>       &grid,
                 const unsigned int        cell,
                 const unsigned int        face,
                 const CutQuadrature<dim> &quadrature)
  {
    return shares_of_face(grid,
                          {{{cell, no_index}}, {{face, no_index}}},
                          quadrature,
                          grid.cell(cell)->has_periodic_neighbor(face) ||
                              grid.is_on_axis(cell, face) ?
                            FaceDetail::rules :
                            FaceDetail::surfaces);
  }

  /// The rule on what a @p part has of a named @p surface on a wall, or of the
  /// rest of it for no_index.
  template <int dim>
  SurfaceRule<dim> wall_rule(const CutGrid<dim>       &grid,
                             const Part                part,
                             const unsigned int        face,
                             const unsigned int        surface,
                             const CutQuadrature<dim> &quadrature)
  {
    for (FaceShare<dim> &share :
         shares_of_wall(grid, grid.cell_of(part), face, quadrature))
      if (grid.part(grid.cell_of(part), share.pieces[0]) == part &&
          share.surface == surface)
        return std::move(share.points);
    return {};
  }
} // namespace Interflux::internal

#endif
