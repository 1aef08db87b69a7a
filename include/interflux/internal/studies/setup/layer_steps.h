#ifndef interflux_internal_studies_setup_layer_steps_h
#define interflux_internal_studies_setup_layer_steps_h

#include <interflux/internal/analysis/stepped_layer.h>
#include <interflux/internal/import/formulas/enclosed_formula.h>
#include <interflux/internal/studies/setup/layer_profile.h>

#include <deal.II/base/bounding_box.h>

#include <map>
#include <set>

namespace Interflux::internal
{
  /**
   * Writes the smooth layers of formulas as steps, where they are curved or
   * oblique and too thin for any grid. The steps are conditions, which are then
   * cut exactly.
   *
   * A layer is a term g(s) that changes only within a thin range of a smooth
   * function s of the position, as exp(-s²) and tanh(s) do. That range is
   * divided into a few zones, and g is constant in each, with the value that
   * keeps the datum's mean there. For a conductivity that is the harmonic mean
   * in a resistive zone, and the arithmetic one in a conductive zone. The error
   * is of the order of the layer's width over its size.
   */
  template <int dim>
  class LayerSteps
  {
  public:
    using Term   = Terms::Term;
    using Region = std::function<bool(const dealii::Point<dim> &)>;

    /// Layers stay as they are if steps would cause more than the @p
    /// largest_error, and so do those across an axis if the grid @p
    /// has_graded_lines.
    LayerSteps(Terms                          &terms,
               const dealii::BoundingBox<dim> &domain,
               double                          largest_error,
               bool                            has_graded_lines);

    /// A @p datum with steps for its layers in a @p region.
    Term stepped(Term datum, LayerProfile::Role role, const Region &region);

    /// The largest shift below, over the size of its layer.
    double error = 0;
    /// The largest shift of a layer that is as wrong as its steps.
    double shift = 0;
    /// The layers that have been written as steps.
    std::vector<SteppedLayer> written;

  private:
    /// Points on the steep flanks of a @p datum, each with a width over which
    /// it changes little.
    using Hit = std::pair<dealii::Point<dim>, double>;
    std::vector<Hit> find_hits(Term datum, const Region &region) const;

    /// A @p datum of the position alone with steps for one more layer, if it
    /// has one that is not among those @p done.
    std::optional<Term> step_once(Term               datum,
                                  LayerProfile::Role role,
                                  const Region      &region,
                                  std::set<Term>    &done);

    /// The steps for a term @p g of a @p datum, if it is a thin layer that
    /// accounts for the @p hits.
    std::optional<Term> steps_for(Term                    datum,
                                  Term                    g,
                                  LayerProfile::Role      role,
                                  const std::vector<Hit> &hits,
                                  const Region           &region);

    /// A term that takes the @p values between the @p bounds of @p s, and is @p
    /// g beyond them.
    Term staircase(Term                       g,
                   Term                       s,
                   const std::vector<double> &bounds,
                   const std::vector<double> &values);

    Terms                         &terms;
    const dealii::BoundingBox<dim> domain;
    const double                   largest_error;
    const bool                     has_graded_lines;
    /// By s, the values that bound the zones. Data that share a layer share
    /// them.
    std::map<Term, std::vector<double>> levels;
  };
} // namespace Interflux::internal

#endif
