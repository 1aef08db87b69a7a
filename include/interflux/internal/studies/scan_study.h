#ifndef interflux_internal_studies_scan_study_h
#define interflux_internal_studies_scan_study_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/scans/scan_solver.h>
#include <interflux/internal/scans/surface_survey.h>
#include <interflux/internal/studies/phase_clock.h>

namespace Interflux::internal
{
  /// A Problem in the terms of an image's voxels. `outside` is the last
  /// material.
  struct ScanProblem
  {
    std::vector<std::string> names;
    Scans::Laws              laws{{}};
    /// The pairs, each with its inside first.
    std::vector<Scans::MaterialPair>    oriented;
    std::array<Scans::FaceCondition, 6> faces;
    Scans::MaterialFunction             source;
    /// The key of some source or prescribed flux, for a message.
    std::string source_key;
  };

  /// One solution of a ScanStudy. It lasts only while it is handed over.
  struct ScanSolution
  {
    const Scans::Network            &network;
    const Scans::LargeArray<double> &u;
    const Scans::SurfaceSurvey      &survey;
    unsigned int                     axis;     ///< Of the mean gradient, or 0.
    bool                             is_first; ///< The Summary describes it.
  };

  /**
   * Solve a problem on an image's own grid, or find the image's effective
   * conductivity. The directions are solved and handed over one at a time, so
   * that three need hardly more memory than one.
   */
  class ScanStudy
  {
  public:
    /// The arguments must outlive this object.
    ScanStudy(const Scans::Microstructure &microstructure,
              const ScanProblem           &problem,
              const Settings              &settings);

    /// @p scopes say what of the surface the first solution and the
    /// others keep. Collective. Throws InputError or ComputationError on all
    /// ranks.
    Summary run(const std::array<Scans::SurveyScope, 2>         &scopes,
                const std::function<void(const ScanSolution &)> &take_solution);

    /// Set this before run() to keep all solutions, for the functions below.
    bool keeps_fields = false;

    /// The solutions, with their axes.
    const std::vector<std::pair<unsigned int, Scans::ScanField>> &fields() const
    {
      return earlier;
    }

    const Scans::Network &links() const
    {
      return *network;
    }

    /// Hand over solution number @p index again, with another @p scope.
    /// Collective.
    void revisit(
      std::size_t                                      index,
      const Scans::SurveyScope                        &scope,
      const std::function<void(const ScanSolution &)> &take_solution) const;

  private:
    void             setup_system();
    Scans::ScanField solve(unsigned int axis);
    void             describe_materials(const Scans::ScanField &field);
    void             describe_interfaces(const Scans::SurfaceSurvey &survey);
    void             describe_totals(const Scans::ScanField     &field,
                                     const Scans::SurfaceSurvey &survey);
    void             read_probes(const Scans::ScanField &field);
    void             add_conductivity(unsigned int            axis,
                                      const Scans::ScanField &field,
                                      double                  error);

    const Scans::Microstructure &microstructure;
    const Scans::ImageGrid      &grid;
    const ScanProblem           &problem;
    const Settings              &settings;

    std::vector<unsigned int>        axes;
    std::optional<Scans::Network>    network;
    std::optional<Scans::ScanSolver> solver;
    std::optional<Scans::Surface>    surface;
    /// The solutions that are kept, as those of cell problems always are.
    std::vector<std::pair<unsigned int, Scans::ScanField>> earlier;

    Summary    summary;
    PhaseClock clock;
    double     first_solve_start = 0;
  };
} // namespace Interflux::internal

#endif
