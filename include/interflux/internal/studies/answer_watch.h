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

    /// Start on the next grid.
    void open(const CutGrid<dim> &grid);

    /// Collective: take in one solution on it, and enter the errors of its
    /// answers into the summary.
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

    /// See AnswerList::of_data.
    double data_error() const
    {
      return of_data;
    }

    /// The path of the goal that has the error().
    const std::string &worst() const
    {
      return worst_path;
    }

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

    /// See AnswerList::least_fluxes. They are the least of all solutions.
    const std::vector<double> &least_fluxes() const
    {
      return flux_floors;
    }

    /// The bound on error().
    double tolerance() const
    {
      return settings.tolerance /
             (dim == 3 && settings.tolerance_is_aim ? 2 : 1);
    }

  private:
    /// What is kept of a solution.
    struct Record
    {
      std::map<std::string, Answer> answers;
      double                        indicator = 0, of_fronts = 0;
    };

    /// What is kept of a grid: its solutions in turn, and its error.
    struct Step
    {
      std::vector<Record> solutions;
      double              error = 0;
      bool is_blind = false; ///< Most of its error is in films that are much
                             ///< thinner than their cells.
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
    double              jump_reach = 0;

    // The rest is of the present grid.
    std::string         worst_path;
    double              largest_remote = 0, largest_of_steps = 0, of_data = 0;
    std::vector<double> cell_indicators, site_errors, raw_flux_errors,
      flux_floors;
    /// The requests for smaller cells at probes, each with the present size of
    /// the probe's cell.
    std::vector<std::pair<SizeRequest<dim>, double>> at_probes;
  };
} // namespace Interflux::internal

#endif
