#ifndef interflux_internal_output_scan_figures_h
#define interflux_internal_output_scan_figures_h

#include <interflux/internal/output/figures.h>
#include <interflux/internal/scans/hot_spots.h>

namespace Interflux::internal
{
  /**
   * The report's figures for a solution on an image's own grid: slices of the
   * image, of u and of |v|, and the distribution and the hot spots of the flux
   * on the interface. Collective.
   */
  Figures draw_scan_figures(const Scans::Network              &network,
                            const Scans::LargeArray<double>   &u,
                            const Scans::SurfaceSurvey        &survey,
                            const std::vector<Scans::HotSpot> &spots,
                            const std::vector<std::string>    &names);
} // namespace Interflux::internal

#endif
