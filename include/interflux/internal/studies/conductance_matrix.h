#ifndef interflux_internal_studies_conductance_matrix_h
#define interflux_internal_studies_conductance_matrix_h

#include <interflux/analysis/summary.h>

namespace Interflux::internal
{
  /// Enter the column of the conductance matrix in a @p summary, from the @p
  /// totals of the solution in which one of the @p terminals is @p held at 1.
  /// The first column warns of terminals that touch nothing.
  void record_conductances(const std::vector<Settings::Terminal> &terminals,
                           unsigned int                           held,
                           const Summary                         &totals,
                           Summary                               &summary);
} // namespace Interflux::internal

#endif
