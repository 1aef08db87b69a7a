#ifndef interflux_internal_cut_faces_h
#define interflux_internal_cut_faces_h

#include <interflux/internal/cut/cut_grid.h>

// What lies on the two sides of the faces between cells.

namespace Interflux::internal
{
  /// A face between two known cells, periodic ones included. The first is the
  /// finer, or else the one with the lower number.
  struct SharedFace
  {
    std::array<unsigned int, 2> cells, faces;
  };

  /// The faces that a cell shares with the known ones round it.
  template <int dim>
  std::vector<SharedFace> shared_faces(const CutGrid<dim> &grid,
                                       unsigned int        cell);

  /// Whether an interface may lie on the face, because a level set vanishes
  /// there or sets of cells meet.
  template <int dim>
  bool may_hold_interface(const CutGrid<dim> &grid, const SharedFace &face);

  /// Likewise, but a seam counts too.
  template <int dim>
  bool may_hold_facet(const CutGrid<dim> &grid, const SharedFace &face);

  /// The facets on the faces whose first cell is owned. That cell is inside.
  template <int dim>
  std::vector<Facet<dim>> facets_on_faces(const CutGrid<dim> &grid);

  /// The pairs of parts of one material that touch across a face whose first
  /// cell is owned, if both cells are @p wanted.
  template <int dim>
  std::vector<std::array<Part, 2>> connections(const CutGrid<dim>      &grid,
                                               const std::vector<bool> &wanted);

  /// The point of the second cell's unit cell at @p unit in the first one's.
  template <int dim>
  Point<dim> across(const CutGrid<dim> &grid,
                    const SharedFace   &face,
                    const Point<dim>   &unit);
} // namespace Interflux::internal

#endif
