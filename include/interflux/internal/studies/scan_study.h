#ifndef interflux_internal_studies_scan_study_h
#define interflux_internal_studies_scan_study_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/scans/floating.h>
#include <interflux/internal/scans/hot_spots.h>
#include <interflux/internal/scans/scan_errors.h>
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
    std::vector<Scans::MaterialPair> oriented;
    /// Terminals and floating conductors are held at zero in these.
    Scans::Loads loads;
    /// The boundaries of each terminal of the conductance matrix.
    std::vector<std::vector<unsigned int>> terminals;
    std::vector<Scans::FloatingConductor>  floating;
    /// By material, where an iteration for laws of u starts.
    std::vector<Scans::Datum> start;
    /// The key of some source or prescribed flux, for a message.
    std::string source_key;
  };

  /// One solution of a ScanStudy. It lasts only while it is handed over.
  struct ScanSolution
  {
    const Scans::Network              &network;
    const Scans::LargeArray<double>   &u;
    const Scans::SurfaceSurvey        &survey;
    const std::vector<Scans::HotSpot> &hot_spots; ///< Of the first solution.
    unsigned int label; ///< The axis of the mean gradient, the terminal that is
                        ///< held at 1, or 0.
    bool is_first;      ///< The Summary describes it.
  };

  /**
   * Solve a problem on an image's own grid, or find the image's effective
   * conductivity or its conductance matrix. The directions or terminals are
   * solved and handed over one at a time, so that three need hardly more memory
   * than one.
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

    /// The solutions, with their labels.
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
    Scans::ScanField solve(unsigned int label);

    /// Solve for the problem's loads or for a terminal's, with the values that
    /// balance the floating conductors.
    Scans::ScanField solve_loads(unsigned int                   label,
                                 const Scans::IterationControl &control);

    /// Throws unless a @p field is a solution. The @p task is for the message.
    void check(const Scans::ScanField &field, const std::string &task);

    /// Fill in all that the Summary says of the first solution.
    void describe(const Scans::ScanField     &field,
                  const Scans::SurfaceSurvey &survey,
                  const Scans::ScanErrors    &errors);
    void add_conductivity(unsigned int             axis,
                          const Scans::ScanField  &field,
                          const Scans::ScanErrors &errors);
    void add_conductances(unsigned int             held,
                          const Scans::ScanField  &field,
                          const Scans::ScanErrors &errors);

    /// Enter the errors of the @p matrix at a @p path, whose diagonal is the
    /// dissipations over a @p divisor.
    void add_matrix_errors(const std::string &path, double divisor);

    /// Warn if the @p relative error of some @p answers is large.
    void doubt(const std::string &answers, double relative);

    const Scans::Microstructure &microstructure;
    const Scans::ImageGrid      &grid;
    const ScanProblem           &problem;
    const Settings              &settings;

    std::vector<unsigned int>               labels; ///< See ScanSolution.
    std::optional<Scans::Network>           network;
    std::optional<Scans::ScanSolver>        solver;
    std::optional<Scans::Surface>           surface;
    std::optional<Scans::FloatingResponses> responses;
    std::vector<Scans::HotSpot>             hot_spots;
    std::vector<double> dissipation_errors; ///< In the order of the labels.
    /// The solutions that are kept, as those of cell problems always are.
    std::vector<std::pair<unsigned int, Scans::ScanField>> earlier;

    Summary    summary;
    PhaseClock clock;
    double     first_solve_start = 0;
  };
} // namespace Interflux::internal

#endif
