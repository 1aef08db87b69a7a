#ifndef interflux_internal_application_automatic_h
#define interflux_internal_application_automatic_h

#include <interflux/internal/application/parameters.h>

namespace Interflux::internal
{
  /**
   * Replace `automatic` by a value in the keys of the grid, the degree and the
   * refinement, so that parameters.prm repeats the run.
   */
  void choose_automatic_values(Parameters &parameters);

  /// After that, if the geometry is one smooth surface. In 2D degree 3 then
  /// meets the default tolerance on the first grid. Corners, necks, probes and
  /// the layers of early times are cheaper at degree 4.
  void choose_degree_for_one_surface(Parameters &parameters);

  /// Whether the first grid of a box follows the faces of parts.
  /// Domain/Cells then stays `automatic`.
  bool has_fitted_grid(const Parameters &parameters, bool has_edges_along_axes);

  /// Otherwise choose Domain/Cells, once the corners are known.
  void choose_cells(Parameters &parameters, std::uint64_t maximum_unknowns);
} // namespace Interflux::internal

#endif
