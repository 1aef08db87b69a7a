#ifndef interflux_internal_analysis_unresolved_h
#define interflux_internal_analysis_unresolved_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/cut/features.h>

namespace Interflux::internal
{
  /**
   * Collective: for each owned cell, the flow that may be wrong because the
   * cell does not resolve the geometry, which no residual shows. In a thin
   * feature that is all of its flow. @p range is that of u.
   */
  template <int dim>
  std::vector<double> unresolved_flows(const Field<dim>    &u,
                                       const Equation<dim> &equation,
                                       const Features<dim> &features,
                                       double               range);
} // namespace Interflux::internal

#endif
