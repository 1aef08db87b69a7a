#ifndef interflux_internal_scans_scan_answers_h
#define interflux_internal_scans_scan_answers_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/scans/hot_spots.h>

namespace Interflux::internal::Scans
{
  /// Enter the materials, which have these @p names, with u in each.
  /// Collective, like the others here.
  void describe_materials(const Network                  &network,
                          const ScanField                &field,
                          const std::vector<std::string> &names,
                          Summary                        &summary);

  /// After that, enter the interfaces, and their peaks with the errors of
  /// those.
  void describe_interfaces(const SurfaceSurvey        &survey,
                           const std::vector<HotSpot> &spots,
                           Summary                    &summary);

  /// In place of that, enter only the total fluxes between the @p pairs, which
  /// needs no survey.
  void describe_totals(const Network                   &network,
                       const ScanField                 &field,
                       const std::vector<MaterialPair> &pairs,
                       Summary                         &summary);

  /// Enter the totals through those faces of the image that a material touches.
  void describe_faces(const Network   &network,
                      const ScanField &field,
                      Summary         &summary);

  /// Enter a probe for each of the @p points, which must lie in materials.
  void read_probes(const Network                          &network,
                   const ScanField                        &field,
                   const std::vector<std::vector<double>> &points,
                   Summary                                &summary);
} // namespace Interflux::internal::Scans

#endif
