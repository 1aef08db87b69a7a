#ifndef interflux_internal_studies_refinement_h
#define interflux_internal_studies_refinement_h

#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/studies/refinement_plan.h>

namespace Interflux::internal
{
  /// Whether the next grid would have more unknowns than the @p settings allow.
  template <int dim>
  bool exceeds_limit(const RefinementPlan<dim> &plan, const Settings &settings)
  {
    return plan.unknowns() > static_cast<double>(settings.maximum_unknowns);
  }

  /// Collective: the largest threshold above which the @p shares hold @p wanted
  /// of their @p total.
  double threshold_for(const std::vector<double> &shares,
                       double                     total,
                       double                     wanted,
                       MPI_Comm                   communicator);

  /// Collective: the owned cells that patches on the interface read.
  template <int dim>
  std::vector<unsigned int> cells_round_interface(const CutGrid<dim> &grid);

  /**
   * Collective: the way to the next cycle's grid. An adaptive plan lowers the
   * flux error to @p tolerance, or without one as far as global
   * refinement would.
   */
  template <int dim>
  RefinementPlan<dim> next_refinement(const CutGrid<dim> &grid,
                                      const Estimate     &estimate,
                                      const Settings     &settings,
                                      double              tolerance);

  /// Collective: the way to a grid on which the relative @p errors that the
  /// facets cause in peaks are within the @p tolerance.
  template <int dim>
  RefinementPlan<dim> refinement_for_peaks(const CutGrid<dim>        &grid,
                                           const std::vector<double> &errors,
                                           double                     tolerance,
                                           const Settings            &settings);

  /**
   * Collective: throws InputError if @p levels of refinement round the
   * interface, of which @p cells are the first, would give too many unknowns.
   */
  template <int dim>
  void check_interface_levels(const CutGrid<dim>              &grid,
                              const std::vector<unsigned int> &cells,
                              unsigned int                     levels,
                              const Settings                  &settings);

  /// The answer that is farthest from its tolerance.
  struct WorstAnswer
  {
    std::string path;
    double      error = 0, tolerance = 0;
    bool        has_stalled = false;
  };

  /// Collective: a warning if @p plan is no way to bring the @p worst answer
  /// within its tolerance.
  template <int dim>
  std::optional<std::string>
  obstacle_to_answers(const CutGrid<dim>        &grid,
                      const RefinementPlan<dim> &plan,
                      const WorstAnswer         &worst,
                      const Settings            &settings);

  /// Collective: a warning if the grid may not follow @p plan to a narrow peak
  /// in the data of a @p key.
  template <int dim>
  std::optional<std::string> obstacle_to_data(const CutGrid<dim>        &grid,
                                              const RefinementPlan<dim> &plan,
                                              const std::string         &key,
                                              const Settings &settings);

  /// Decides, cycle by cycle, whether the tolerance is still within reach.
  template <int dim>
  class ToleranceWatch
  {
  public:
    explicit ToleranceWatch(const Settings &settings)
      : settings(settings)
    {}

    /**
     * Collective: a warning if @p plan is no way to the tolerance. It is empty
     * if the aim is met as far as the geometry allows.
     * @p may_be_singular says that the geometry has a corner or the like.
     */
    std::optional<std::string> obstacle(const CutGrid<dim>        &grid,
                                        const Estimate            &estimate,
                                        const RefinementPlan<dim> &plan,
                                        bool may_be_singular);

    /// Whether @p plan is worth following for a peak near an edge that has this
    /// relative @p error. It is not if the last such plan has hardly lowered
    /// the error, as where the flux grows like the logarithm of the distance
    /// from the edge.
    bool follows_peak(const CutGrid<dim>        &grid,
                      const RefinementPlan<dim> &plan,
                      double                     error);

  private:
    const Settings &settings;
    /// The estimate after the last cycle that halved it, and the cycles since.
    double       milestone = std::numeric_limits<double>::max();
    unsigned int n_stalled = 0;
    /// The error of a peak before the last refinement for it.
    double peak_error = HUGE_VAL;
  };

  /// Decides, level by level, where to refine for the interface's features.
  template <int dim>
  class FeatureRefinement
  {
  public:
    FeatureRefinement(const CutGrid<dim> &first_grid, const Settings &settings);

    /// Collective: what to refine next. An empty plan ends it.
    RefinementPlan<dim> next(const CutGrid<dim> &grid);

  private:
    const Settings &settings;
    const double    first_size;
    unsigned int    level = 0, last_thin_level = 0;
    /// The levels that it took to bring the cells down to the size of a small
    /// body. They do not count.
    unsigned int free_levels = 0;
  };
} // namespace Interflux::internal

#endif
