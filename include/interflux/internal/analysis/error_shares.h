#ifndef interflux_internal_analysis_error_shares_h
#define interflux_internal_analysis_error_shares_h

#include <interflux/internal/analysis/answer_scales.h>

namespace Interflux::internal
{
  /// Collective: enter the relative indicator into a @p list, with its shares
  /// by cell and by cause, and the unresolved flows. The @p indicators are
  /// first damped within the @p reach of the @p jumps of the prescribed values.
  template <int dim>
  void add_cell_indicators(const Solved<dim>             &solved,
                           const AnswerScales            &scales,
                           const std::vector<Point<dim>> &jumps,
                           double                         reach,
                           std::vector<Indicator>        &indicators,
                           AnswerList<dim>               &list);

  /// Collective: enter the errors of the raw flux and the least fluxes into a
  /// @p list.
  template <int dim>
  void add_flux_errors(const Equation<dim>          &equation,
                       const std::vector<Indicator> &indicators,
                       AnswerList<dim>              &list);
} // namespace Interflux::internal

#endif
