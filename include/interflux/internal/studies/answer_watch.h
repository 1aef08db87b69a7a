#ifndef interflux_internal_studies_answer_watch_h
#define interflux_internal_studies_answer_watch_h

#include <interflux/internal/analysis/answer_list.h>
#include <interflux/internal/studies/refinement_plan.h>

namespace Interflux::internal
{
  /**
   * Estimates the errors of the answers on a sequence of grids, and says where
   * to refine for them.
   *
   * The error of an answer falls like the square of that in the energy norm,
   * for which there is an indicator. The factor between the two comes from how
   * much both have changed since the grids before, as in Richardson's
   * extrapolation. A value at a point also has the error that arises in its own
   * cell.
   */
  template <int dim>
  class AnswerWatch
  {
  public:
    explicit AnswerWatch(const Settings &settings);

    /// Begin the record of the next @p grid. Those of earlier grids are kept.
    void open(const CutGrid<dim> &grid);

    /// Collective: record one solution on the present grid, and enter the
    /// errors of its answers into the summary.
    void add(const Solved<dim> &solved);

    /// The largest estimated error of a goal on this grid, relative to its
    /// scale and without its noise.
    double error() const
    {
      return steps.back().error;
    }

    /// The largest error that the time steps cause in a goal on this grid,
    /// relative to its scale. Where the grid sets their length, their error is
    /// part of error() instead.
    double step_error() const
    {
      return largest_of_steps;
    }

    /// The share of error() that fronts of latent heat cause in the last
    /// solution.
    double front_error() const;

    /// The relative error that the quadrature of the data, and layers that are
    /// written as steps, cause in all answers.
    double data_error() const
    {
      return of_data;
    }

    /// The path of the goal whose relative error is the largest.
    const std::string &worst() const
    {
      return worst_path;
    }

    /// Whether all goals are within the tolerance on this grid.
    bool is_met() const
    {
      return error() <= tolerance();
    }

    /// Whether the last few refinements have not even halved the error.
    bool has_stalled() const;

    /// Collective: the way to the next grid, by Dörfler's rule. Cells below @p
    /// least_size stay. The recovered flux loses accuracy at a change of level,
    /// so the interfaces for which @p keeps_even is set are refined in wide
    /// patches. A plan that @p is_modest takes a small step.
    RefinementPlan<dim> plan(double                   least_size,
                             const std::vector<bool> &keeps_even,
                             bool                     is_modest) const;

    /// By owned part, the error of the raw flux of the solution that is
    /// reported.
    const std::vector<double> &flux_errors() const
    {
      return raw_flux_errors;
    }

    /// By material, the flux below which errors count against this flux
    /// instead. It is the least AnswerList::least_fluxes of all solutions.
    const std::vector<double> &least_fluxes() const
    {
      return flux_floors;
    }

    /// The tolerance for error(). In 3D the default one is half of that for the
    /// flux.
    double tolerance() const
    {
      return settings.tolerance /
             (dim == 3 && settings.tolerance_is_aim ? 2 : 1);
    }

  private:
    /// The answers of one solution, with its AnswerList::indicator and the
    /// share of that which arises at fronts.
    struct Record
    {
      std::map<std::string, Answer> answers;
      double                        indicator = 0, of_fronts = 0;
    };

    /// The solutions on one grid in the order of their solves, and the grid's
    /// error().
    struct Step
    {
      std::vector<Record> solutions;
      double              error = 0;
      /// Whether most of the indicator arises in films that are much thinner
      /// than their cells, where refinement does not lower it at first.
      bool is_in_films = false;
    };

    /// The error that the rest of the grid causes in an answer of the last
    /// solution.
    double remote_error(const std::string &path, const Answer &answer) const;

    /// Whether the flux at a probe has failed to converge in much smaller
    /// cells, as it does where it is unbounded.
    bool diverges(const std::string &path, const Answer &answer) const;

    const Settings     &settings;
    const CutGrid<dim> *grid = nullptr;
    std::vector<Step>   steps;
    /// The distance from a jump of the prescribed values within which the
    /// indicator is damped. The first grid sets it.
    double jump_reach = 0;

    // The remaining members describe the present grid.
    std::string worst_path;
    /// The largest remote_error() of a goal, relative to its scale.
    double largest_remote   = 0;
    double largest_of_steps = 0, of_data = 0;
    /// By owned cell, its share of the remote errors of all solutions, and the
    /// largest relative error that arises in it in a goal.
    std::vector<double> cell_indicators, site_errors;
    std::vector<double> raw_flux_errors, flux_floors;
    /// The requests for smaller cells at probes, each with the present size of
    /// the probe's cell.
    std::vector<std::pair<SizeRequest<dim>, double>> at_probes;
  };
} // namespace Interflux::internal

#endif
