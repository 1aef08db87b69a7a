#ifndef interflux_internal_scans_hot_spots_h
#define interflux_internal_scans_hot_spots_h

#include <interflux/internal/scans/scan_solver.h>
#include <interflux/internal/scans/surface_survey.h>

namespace Interflux::internal::Scans
{
  /// A local peak of |v| on one side of an interface.
  struct HotSpot
  {
    /// From a LocalRecovery. Where the image is too coarse for that, the error
    /// is infinite, and the flux is a mean over a few voxels.
    double       flux = 0, error = 0;
    Vector3      point = {};
    unsigned int pair = 0, side = 0;
  };

  /**
   * Recover the flux at the PeakCandidates of a @p survey of the @p field,
   * whose fluxes as a whole have some @p relative_error. Each side of each pair
   * has at least one spot, which has no flux if the side has none. They
   * descend. Collective.
   */
  std::vector<HotSpot> recover_hot_spots(const SurfaceSurvey &survey,
                                         const ScanField     &field,
                                         double               relative_error);

  /// The highest of the @p spots that are wanted, of which there must be one.
  /// Its error reaches as high as that of any other.
  HotSpot peak_of(const std::vector<HotSpot>                 &spots,
                  const std::function<bool(const HotSpot &)> &is_wanted);

  /// At most @p count of the highest @p spots, of which none is near another.
  std::vector<HotSpot> highest_apart(const std::vector<HotSpot> &spots,
                                     const ImageGrid            &grid,
                                     unsigned int                count);
} // namespace Interflux::internal::Scans

#endif
