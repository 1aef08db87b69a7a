#ifndef interflux_internal_analysis_answer_list_h
#define interflux_internal_analysis_answer_list_h

#include <interflux/internal/analysis/extremes.h>
#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/analysis/stepped_layer.h>
#include <interflux/internal/cut/features.h>

namespace Interflux::internal
{
  /// One number that a run gives, and what one grid tells of its error.
  struct Answer
  {
    /// How its error follows from the error in the energy norm.
    enum Kind
    {
      value,      ///< Of u, or a total.
      energy,     ///< A conductance, whose error is that of the energy.
      probe_flux, ///< A component of a raw flux.
      infinite    ///< The exact answer is.
    };

    double number = 0;
    double scale  = 0; ///< What its error counts against.
    Kind   kind   = value;
    double local =
      0; ///< The error that arises in its own cell, or in unresolved features.
    double noise = 0;      ///< The error that no grid lowers: of round-off, the
                           ///< solver and the time steps.
    double cell_size  = 0; ///< At a probe.
    double least_goal = 0; ///< For the tolerance, the scale is at least this.
    double steps      = 0; ///< The share of the time steps in the noise.
  };

  /// One solution's answers by their paths, and where their errors arise.
  template <int dim>
  struct AnswerList
  {
    std::map<std::string, Answer> answers;
    /// The indicator of the error's energy, relative to the solution's.
    double indicator = 0;
    /// Its shares, in time, that arise in materials with a front and in thin
    /// parts of cut cells.
    double of_fronts = 0, of_films = 0;
    double of_data =
      0; ///< The relative error of all answers that comes from the data.
    std::vector<double> cell_indicators; ///< Its share by owned cell.
    /// By owned cell, the largest relative error that arises there in an
    /// extreme of u that is a goal, and the cell's unresolved share of the
    /// flow.
    std::vector<double> site_errors, unresolved;
    /// By owned part, the error of the raw flux.
    std::vector<double> flux_errors;
    /// By material, a flux that is as good as none beside the flux elsewhere,
    /// as behind a shield.
    std::vector<double> least_fluxes;
  };

  /// The errors that the time steps have left in a solution.
  template <int dim>
  struct StepErrors
  {
    Field<dim> of_u;
    double     largest = 0; ///< Of u, away from fronts.
    Summary    totals;      ///< Those of u with its error put right.
    double     of_energy = 0;
    /// A front keeps the steps from getting any shorter on this grid.
    bool                      are_tied_to_grid = false;
    std::vector<double>       of_fronts; ///< See Fronts::errors().
    std::vector<unsigned int> has_front; ///< By material.
  };

  /// A solution, and what is known of it before its answers are listed.
  template <int dim>
  struct Solved
  {
    const Field<dim>                  &u;
    const Equation<dim>               &equation;
    const Features<dim>               &features;
    const std::vector<ProbeSite<dim>> &probes;
    const Settings                    &settings;
    double       quadrature_error; ///< Of the data's integrals, relative.
    unsigned int load_case;
    /// Its own totals and materials, and the cycle's summary. They are one for
    /// the solution that is reported.
    Summary                         &totals, &summary;
    double                           layer_shift; ///< See FormulaData.
    const std::vector<SteppedLayer> &layers;
    const StepErrors<dim>           *steps; ///< Null in a steady problem.
  };

  /**
   * Collective: list the answers of a solution, and fill in its extremes.
   * Beside the border of a prescribed value u overshoots on any grid, so they
   * are held to the bounds of the maximum principle, where that applies.
   *
   * An error of u counts against the range of u and of the ambient values. That
   * of a total counts against the total, or a share of the largest one.
   *
   * @p jump_reach is the distance within which the answers lose their
   * sensitivity to a jump of the prescribed values. If it is zero, it is set.
   */
  template <int dim>
  AnswerList<dim> list_answers(const Solved<dim> &solved, double &jump_reach);
} // namespace Interflux::internal

#endif
