#ifndef interflux_internal_studies_setup_defaults_h
#define interflux_internal_studies_setup_defaults_h

#include <interflux/problem/case.h>

namespace Interflux::internal
{
  /**
   * The choices for the grid, the degree and the refinement that a case leaves
   * automatic. They are written into a copy of the case, which so repeats the
   * run. All numbers of the case must be plain.
   */
  class Defaults
  {
  public:
    /// Make those choices in @p used that need no geometry. Both arguments must
    /// outlive this object.
    Defaults(const Case &given, Case &used);

    /// Call this if the geometry is one smooth surface. In 2D degree 3 then
    /// meets the default tolerance on the first grid. Corners, necks, probes
    /// and the layers of early times are cheaper at degree 4.
    void choose_degree_for_one_surface();

    /// Whether the first grid of a box follows the faces of parts. The number
    /// of cells then stays automatic.
    bool has_fitted_grid(bool has_edges_along_axes) const;

    /// Otherwise choose that number, once the corners are known.
    void choose_cells(std::uint64_t maximum_unknowns);

  private:
    /// Whether the user has left the cells and their refinement alone.
    bool has_free_grid() const;

    /// A high degree on few cells is the cheapest way to a tolerance, if the
    /// interface is smooth and the methods are those that keep their order.
    bool suits_coarse_start() const;

    const Case &given;
    Case       &used;
  };

  /// The Settings of a case whose numbers are plain. What it leaves automatic
  /// has the default of Settings. The terminals and the goals, which need the
  /// names of the boundaries, are left out.
  Settings settings_of(const Case &used);
} // namespace Interflux::internal

#endif
