#ifndef interflux_internal_scans_scan_errors_h
#define interflux_internal_scans_scan_errors_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/scans/bulk_errors.h>
#include <interflux/internal/scans/surface_survey.h>

namespace Interflux::internal::Scans
{
  /**
   * The estimated errors of one solution on an image's own grid.
   *
   * All of them start from the relative error of the flow as a whole. That is
   * the one of the dissipation, from the interfaces and from the bulk, plus the
   * share of the flow that uncertain areas of skins and volumes of sources
   * carry. An answer has this error on its own scale, and what is local to it
   * besides.
   */
  class ScanErrors
  {
  public:
    /// The solver has reached some @p tolerance in the energy norm. The other
    /// arguments must outlive this. Collective.
    ScanErrors(const ScanField     &field,
               const SurfaceSurvey &survey,
               double               tolerance);

    /// Of the flow as a whole.
    double relative() const
    {
      return share;
    }

    /// Of the dissipation, in its own units.
    double dissipation() const
    {
      return share * field.dissipation;
    }

    /// Enter in a @p summary the estimated errors of its totals, its values of
    /// u and its probes. Collective.
    void record(Summary &summary) const;

    /// The boundaries whose totals are infinite, since two prescribed values
    /// meet there. Collective.
    std::set<unsigned int> infinite_totals() const;

  private:
    /// Of a total whose terms have a @p gross size.
    double of_total(double gross) const;

    void record_totals(const Summary                 &summary,
                       std::map<std::string, double> &errors) const;

    /// Of u in each material, where u has some @p range.
    std::vector<double> of_values(double range) const;

    /// How much u changes within a voxel of a @p point. Collective.
    double change_near(const std::vector<double> &point) const;

    /// Of u and then of the flux at a @p probe, apart from the error of the
    /// flow as a whole. Collective.
    std::vector<double> near_probe(const Probe &probe) const;

    const ScanField     &field;
    const SurfaceSurvey &survey;
    const Network       &network;
    const double         tolerance;
    double               flow =
      0; ///< The largest that enters, leaves or passes between two materials.
    double              share = 0;
    std::vector<double> at_corners; ///< See corner_errors().
  };
} // namespace Interflux::internal::Scans

#endif
