#ifndef interflux_internal_studies_refinement_plan_h
#define interflux_internal_studies_refinement_plan_h

#include <interflux/internal/cut/cut_grid.h>

namespace Interflux::internal
{
  /// Cells of this level are not refined. p4est has few more.
  constexpr unsigned int deepest_level(const int dim)
  {
    return dim == 3 ? 17 : 28;
  }

  /// Asks for cells no larger than `size` round a point.
  template <int dim>
  struct SizeRequest
  {
    Point<dim> point;
    double     size = 0;
    /// How far round the point, in cells of each level and along each axis. The
    /// default gives their children room for a small patch.
    double reach = 1.7;
  };

  /**
   * Add requests for the facet @p k, given the size that each of its
   * quadrature points wants. A cell's data say little about much smaller ones,
   * so a request is for three levels at most.
   */
  template <int dim>
  void request_sizes(const CutGrid<dim>            &grid,
                     unsigned int                   k,
                     const std::vector<double>     &sizes,
                     std::vector<SizeRequest<dim>> &requests,
                     double reach = SizeRequest<dim>().reach);

  /**
   * The way from one grid to the next. Chosen cells are refined once. Round the
   * point of a request, the cells of each level are refined until they are
   * small enough, which grades the grid without cutting it in between.
   */
  template <int dim>
  class RefinementPlan
  {
  public:
    /// Collective. @p cells are owned ones, and @p grid must outlive the plan.
    RefinementPlan(const CutGrid<dim>                  &grid,
                   std::vector<unsigned int>            cells,
                   const std::vector<SizeRequest<dim>> &requests = {});
    RefinementPlan(RefinementPlan &&) noexcept;
    ~RefinementPlan();

    /// Whether no rank has anything to refine.
    bool empty() const
    {
      return smallest == std::numeric_limits<double>::max();
    }

    /// About how many unknowns the next grid has.
    double unknowns() const
    {
      return n_unknowns;
    }

    /// The size of the smallest new cell.
    double smallest_size() const
    {
      return smallest;
    }

    /// Collective: refine, and share the work anew. This invalidates the grid.
    void apply(Triangulation<dim> &triangulation) const;

  private:
    /// For a cell of a @p shape, shrunk by a @p factor, at a @p center.
    bool is_too_large(const CellShape<dim> &shape,
                      double                factor,
                      const Point<dim>     &center) const;

    /// The cells that come of a box in the unit cell, which is to be refined.
    double count_children(const CellShape<dim> &shape,
                          const Point<dim>     &center,
                          double                width);

    struct Requests;
    const CutGrid<dim>       &grid;
    std::vector<unsigned int> cells;
    std::unique_ptr<Requests> requests; ///< Of all ranks.
    double n_unknowns = 0, smallest = std::numeric_limits<double>::max();
  };

  /// Collective: whether some rank has much more work than the mean.
  template <int dim>
  bool is_unbalanced(const CutGrid<dim> &grid);
} // namespace Interflux::internal

#endif
