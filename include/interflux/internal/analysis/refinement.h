#ifndef interflux_internal_analysis_refinement_h
#define interflux_internal_analysis_refinement_h

#include <interflux/internal/analysis/estimate.h>

namespace Interflux::internal
{
  /**
   * Collective: @p cells, and the owned cells within @p width cells of those
   * that are cut. The default is a small patch's radius after refinement.
   */
  template <int dim>
  std::vector<unsigned int> with_surroundings(const CutGrid<dim>       &grid,
                                              std::vector<unsigned int> cells,
                                              double width = 2.5);

  /// Collective: the owned cells that patches on the interface read.
  template <int dim>
  std::vector<unsigned int> cells_round_interface(const CutGrid<dim> &grid);

  /**
   * Collective: the owned cells to refine so that the flux error falls, as
   * under global refinement or to @p tolerance, whichever is less work.
   */
  template <int dim>
  std::vector<unsigned int> cells_to_adapt(const CutGrid<dim> &grid,
                                           const Estimate     &estimate,
                                           double              tolerance);

  /**
   * Collective: throws InputError if @p levels of refinement round the
   * interface, of which @p cells are the first, would give too many unknowns.
   */
  template <int dim>
  void check_interface_levels(const CutGrid<dim>              &grid,
                              const std::vector<unsigned int> &cells,
                              unsigned int                     levels,
                              const Settings                  &settings);

  /// Collective: a warning if refining @p cells is no way to the tolerance.
  template <int dim>
  std::optional<std::string>
  obstacle_to_tolerance(const CutGrid<dim>              &grid,
                        const std::vector<unsigned int> &cells,
                        const Estimate                  &estimate,
                        const Settings                  &settings);

  /// Decides, level by level, where to refine for the interface's features.
  template <int dim>
  class FeatureRefinement
  {
  public:
    FeatureRefinement(const CutGrid<dim> &first_grid, const Settings &settings);

    /// Collective: the owned cells to refine next. None on any rank ends it.
    std::vector<unsigned int> next_cells(const CutGrid<dim> &grid);

  private:
    const Settings &settings;
    const double    first_size;
    unsigned int    level = 0, last_thin_level = 0;
  };

  /**
   * Collective: refine the owned @p cells of the grid's @p triangulation, and
   * share the work among the ranks anew. This invalidates @p grid.
   */
  template <int dim>
  void refine(Triangulation<dim>              &triangulation,
              const CutGrid<dim>              &grid,
              const std::vector<unsigned int> &cells);

  /// Collective: whether some rank has much more work than the mean.
  template <int dim>
  bool is_unbalanced(const CutGrid<dim> &grid);
} // namespace Interflux::internal

#endif
