#ifndef interflux_internal_studies_answer_watch_h
#define interflux_internal_studies_answer_watch_h

#include <interflux/internal/analysis/data_range.h>
#include <interflux/internal/analysis/extremes.h>
#include <interflux/internal/analysis/probes.h>

namespace Interflux::internal
{
  /// Whether the tolerance is for the answers: the totals, the materials'
  /// values of u and the probes'. It is so for solids and named surfaces, whose
  /// edges and borders spoil those far more than a smooth interface does.
  template <int dim>
  bool aims_at_answers(const CutGrid<dim> &grid, const Settings &settings)
  {
    return settings.tolerance > 0 &&
           (grid.geometry.has_solids() || !grid.geometry.surfaces().empty());
  }

  /**
   * Judges the answers of a sequence of grids, and says where to refine for
   * them.
   *
   * The error of an answer falls like the square of that in the energy norm,
   * for which there is an indicator. The factor between the two comes from how
   * much both have changed since the grids before, as in Richardson's
   * extrapolation. A value at a point also has the error that arises in its own
   * cell.
   *
   * An error of u counts against the range of u and of the ambient values. That
   * of a total counts against the total, or a share of the largest one.
   */
  template <int dim>
  class AnswerWatch
  {
  public:
    explicit AnswerWatch(const Settings &settings);

    /// Start on the next grid.
    void open(const CutGrid<dim> &grid);

    /**
     * Collective: take in one solution on it, with its @p totals. Beside the
     * border of a prescribed value u overshoots on any grid, so their extremes
     * are held to the bounds of the maximum principle, where that applies.
     */
    void add(const Field<dim>                  &u,
             const Equation<dim>               &equation,
             const PartExtremes                &extremes,
             const std::vector<ProbeSite<dim>> &probes,
             Summary                           &totals);

    /// Collective: judge the grid by all of its solutions.
    void close();

    /// The largest estimated error of an answer, relative to its scale.
    double error() const
    {
      return std::max(remote_error, local_error);
    }

    /// The largest of a total, in its own units.
    double total_error() const
    {
      return of_totals;
    }

    bool is_met() const
    {
      return error() <= tolerance;
    }

    /// Collective: the owned cells to refine, by Dörfler's rule.
    std::vector<unsigned int> cells_to_refine() const;

    const double tolerance;

  private:
    struct Answer
    {
      double value = 0, scale = 0;
      bool   is_total = false;
    };

    /// What is kept of a grid.
    struct Step
    {
      std::map<std::string, Answer> answers;
      double                        indicator =
        0; ///< The sum over the parts, relative to the solutions' energies.
    };

    void list_answers(const Summary            &totals,
                      const std::vector<Probe> &probes,
                      double                    range);

    const CutGrid<dim> *grid = nullptr;
    std::vector<Step>   steps;
    unsigned int        n_solutions = 0;
    std::vector<double> cell_indicators,
      site_errors;           ///< By owned cell. Both are relative.
    double flow_scale   = 0; ///< Of the last solution.
    double remote_error = 0, local_error = 0, of_totals = 0;
  };
} // namespace Interflux::internal

#endif
