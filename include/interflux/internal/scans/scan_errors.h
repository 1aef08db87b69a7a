#ifndef interflux_internal_scans_scan_errors_h
#define interflux_internal_scans_scan_errors_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/scans/bulk_errors.h>
#include <interflux/internal/scans/surface_survey.h>

namespace Interflux::internal::Scans
{
  /// What the past of a solution in time adds to its errors.
  struct ScanHistory
  {
    double range = 0; ///< Of u over all times so far.

    /// The steps do not resolve differences of u below this.
    double resolution = 0;

    /// Whether a boundary draws u to a known value, so that its errors decay
    /// with it.
    bool is_held = false;

    double moved_energy = 0; ///< The integral of c |u - u(0)|.
  };

  /**
   * The estimated errors of one solution on an image's own grid.
   *
   * All of them start from the relative error of the flow as a whole. That is
   * the one of the dissipation, from the interfaces and from the bulk, plus the
   * share of the flow that uncertain areas of skins and volumes of sources
   * carry. An answer has this error on its own scale, and what is local to it
   * besides.
   *
   * In time, an error of the conductances acts like one of the clock. So where
   * u has decayed by a factor, the totals have 1 + the logarithm of that factor
   * times the error of the flow.
   */
  class ScanErrors
  {
  public:
    /// The solver has reached some @p tolerance in the energy norm. The other
    /// references must outlive this. Collective.
    ScanErrors(const ScanField     &field,
               const SurfaceSurvey &survey,
               double               tolerance,
               const ScanHistory   &history = {});

    /// Of the flow as a whole.
    double relative() const
    {
      return share;
    }

    /// False in equilibrium across the jump of a contact. What flows then is
    /// the solver's error, whose relative() error is no reason for doubt.
    bool has_flow() const;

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
    /// Of a total whose terms have a @p gross size, where u has decayed by
    /// exp(-@p decay).
    double of_total(double gross, double decay) const;

    void record_totals(const Summary                 &summary,
                       double                         decay,
                       std::map<std::string, double> &errors) const;

    /// The part of the @p range of u in a @p summary that drives the flow. The
    /// jump that a contact has in equilibrium does not.
    double driving_range(const Summary &summary, double range) const;

    /// Of u in each material, where u has some @p range with a @p driving part.
    std::vector<double> of_values(double range, double driving) const;

    /// How much u changes within a voxel of a @p point. Collective.
    double change_near(const std::vector<double> &point) const;

    /// The relative error of the flux within the material @p m that the shape
    /// of its own bodies causes.
    double distortion_of(MaterialIndex m) const;

    /// Of u and then of the flux at a @p probe, apart from the error of the
    /// flow as a whole. Collective.
    std::vector<double> near_probe(const Probe &probe) const;

    const ScanField     &field;
    const SurfaceSurvey &survey;
    const Network       &network;
    const double         tolerance;
    const ScanHistory    history;
    double               flow =
      0; ///< The largest that enters, leaves or passes between two materials.
    double share = 0;
    double volume_share =
      0; ///< In time, the relative error of the materials' volumes.
    std::vector<double> at_corners; ///< See corner_errors().
  };
} // namespace Interflux::internal::Scans

#endif
