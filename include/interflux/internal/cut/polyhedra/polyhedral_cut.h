#ifndef interflux_internal_cut_polyhedra_polyhedral_cut_h
#define interflux_internal_cut_polyhedra_polyhedral_cut_h

#include <interflux/internal/cut/cut_cell.h>
#include <interflux/internal/cut/polyhedra/partition_builder.h>
#include <interflux/internal/cut/polyhedra/surface_borders.h>

namespace Interflux::internal
{
  /**
   * Fill in the pieces and the partition of a @p cut cell in which solids have
   * edges or facets, and return its facets. Their parts are numbers of the
   * pieces. A piece is a connected set of the leaves of a PartitionBuilder.
   */
  std::vector<Facet<3>> cut_into_polyhedra(const CellSurfaces   &surfaces,
                                           const CellHull       &hull,
                                           const SurfaceBorders &borders,
                                           const Materials<3>   &materials,
                                           unsigned int          degree,
                                           CutCell<3>           &cut);
} // namespace Interflux::internal

#endif
