#ifndef interflux_internal_scans_surface_survey_h
#define interflux_internal_scans_surface_survey_h

#include <interflux/internal/scans/flux_statistics.h>
#include <interflux/internal/scans/surface_totals.h>
#include <interflux/internal/scans/thinned_surface.h>

#include <optional>

namespace Interflux::internal::Scans
{
  /// What to keep of a surface besides its totals.
  struct SurveyScope
  {
    double most_points     = 0; ///< Of the thinned surface. Zero makes none.
    bool   with_cells      = false;
    bool   with_statistics = false;
  };

  /// All that is learnt from one sweep over a surface and its flux. It does not
  /// depend on the number of threads.
  struct SurfaceSurvey
  {
    /// @p flux must outlive this. Collective.
    SurfaceSurvey(const SurfaceFlux &flux, const SurveyScope &scope);

    const SurfaceFlux &flux;

    /// In the order of Surface::pairs(), for all ranks.
    std::vector<PairTotals> totals;

    std::optional<FluxStatistics> statistics;
    std::optional<ThinnedSurface> thinned;
  };
} // namespace Interflux::internal::Scans

#endif
