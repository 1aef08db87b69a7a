#ifndef interflux_internal_analysis_extremes_h
#define interflux_internal_analysis_extremes_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// The least and the greatest u in each owned part.
  using PartExtremes = std::vector<std::array<double, 2>>;

  /// Collective: after add_materials(), fill in the least and the greatest u of
  /// each material, and their places.
  template <int dim>
  PartExtremes add_extremes(const Field<dim> &u, Summary &summary);
} // namespace Interflux::internal

#endif
