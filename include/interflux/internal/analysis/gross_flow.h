#ifndef interflux_internal_analysis_gross_flow_h
#define interflux_internal_analysis_gross_flow_h

#include <interflux/analysis/summary.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  /// What round-off leaves in a result, relative to its scale.
  inline constexpr double round_off = 1e-10;

  /// A larger relative estimate for a total or a conductivity gets a warning.
  inline constexpr double doubtful_total = 0.1;

  /// The largest size of a total flux.
  inline double largest_total(const Summary &summary)
  {
    double largest = std::max(std::abs(summary.total_flux_inside),
                              std::abs(summary.total_flux_outside));
    for (const auto &boundary : summary.boundary_fluxes)
      largest = std::max(largest, std::abs(boundary.second));
    for (const Summary::OnInterface &pair : summary.interfaces)
      largest = std::max(largest, std::abs(pair.total_flux));
    for (const Summary::OnSurface &surface : summary.surfaces)
      largest = std::max(largest, std::abs(surface.flux));
    return largest;
  }

  /// The scale of the totals, even where inflow and outflow cancel in each.
  inline double gross_flow(const Summary &summary)
  {
    double flow = largest_total(summary);
    // A void has no flux, so its skin goes by the other side's.
    for (const Summary::OnInterface &pair : summary.interfaces)
      {
        const bool is_skin = std::any_of(
          summary.materials.begin(),
          summary.materials.end(),
          [&](const auto &material) {
            return material.is_void && (material.name == pair.inside ||
                                        material.name == pair.outside);
          });
        flow = std::max(flow, is_skin ? pair.measure * pair.peak.flux : 0);
      }
    // Only what the weaker side carries can cross the interface.
    if (!summary.peaks.empty() && summary.interfaces.size() < 2)
      flow = std::max(flow,
                      summary.interface_measure *
                        std::min(summary.peaks[0].flux, summary.peaks[1].flux));
    return flow;
  }
} // namespace Interflux::internal

#endif
