#ifndef interflux_internal_analysis_peak_errors_h
#define interflux_internal_analysis_peak_errors_h

#include <interflux/internal/analysis/estimate.h>

namespace Interflux::internal
{
  /// Collective: after add_peaks(), say which interfaces have a singular edge,
  /// and which peaks lie on one.
  template <int dim>
  void mark_singular_peaks(const Equation<dim> &equation,
                           const Edges<dim>    &edges,
                           Summary             &summary);

  /// Collective: enter the errors of the other peaks. Where the @p estimate
  /// leaves a facet out, the error of the raw flux counts, which is given by
  /// owned part.
  template <int dim>
  void add_peak_errors(const RecoveredSolution<dim> &solution,
                       const Edges<dim>             &edges,
                       const Estimate               &estimate,
                       const std::vector<double>    &raw_errors,
                       Summary                      &summary);
} // namespace Interflux::internal

#endif
