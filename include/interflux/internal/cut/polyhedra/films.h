#ifndef interflux_internal_cut_polyhedra_films_h
#define interflux_internal_cut_polyhedra_films_h

#include <interflux/internal/cut/polyhedra/partition_builder.h>

namespace Interflux::internal
{
  /// The change at a point that moves one surface onto another.
  struct FilmRepair
  {
    unsigned int level_set = 0; ///< In the layout. It changes its sign.
    bool         is_united =
      false; ///< Both surfaces are its own, so it becomes negative.
  };

  /**
   * Two bodies that share a curved face have different facets there, with films
   * and overlaps between them. A point is in one if it lies between two curved
   * surfaces that are parallel and closer than the sum of their sagittas. The
   * later surface then stands for both, or a CAD face for a formula.
   *
   * @p signs and @p formula_sagitta describe the formulas' planes at the point,
   * and no sagitta in the cell exceeds @p reach.
   */
  std::optional<FilmRepair> repair_of_film(const CellSurfaces &surfaces,
                                           const Coordinates  &point,
                                           unsigned int        signs,
                                           double              formula_sagitta,
                                           double              reach);
} // namespace Interflux::internal

#endif
