#ifndef interflux_internal_studies_effective_conductivity_h
#define interflux_internal_studies_effective_conductivity_h

#include <interflux/analysis/summary.h>

namespace Interflux::internal
{
  /// Record the effective conductivity along an @p axis of @p dim, and its
  /// tortuosity, which is the volume @p mean of the conductivity over it. A @p
  /// value of zero gets a warning. Entries that are not computed are NaN.
  void record_conductivity(unsigned int dim,
                           unsigned int axis,
                           double       value,
                           double       mean,
                           Summary     &summary);

  /// The axes along which the @p settings ask for it, or none.
  std::vector<unsigned int> conductivity_axes(unsigned int    dim,
                                              const Settings &settings);
} // namespace Interflux::internal

#endif
