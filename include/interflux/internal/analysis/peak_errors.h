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
  ///
  /// Returns, for each of this rank's facets, the largest such raw error that
  /// it causes in a peak that is among the @p goals. It is relative to the
  /// peak, or to the @p least_fluxes by material if they are more. The
  /// interfaces that the estimate leaves out as a whole have none.
  template <int dim>
  std::vector<double> add_peak_errors(const RecoveredSolution<dim> &solution,
                                      const Edges<dim>             &edges,
                                      const Estimate               &estimate,
                                      const std::vector<double>    &raw_errors,
                                      const std::vector<double> &least_fluxes,
                                      const std::vector<std::string> &goals,
                                      Summary                        &summary);
} // namespace Interflux::internal

#endif
