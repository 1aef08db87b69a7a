#ifndef interflux_internal_studies_scan_study_h
#define interflux_internal_studies_scan_study_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/scans/hot_spots.h>
#include <interflux/internal/scans/scan_errors.h>
#include <interflux/internal/studies/scan_system.h>

namespace Interflux::internal
{
  /// One solution of a ScanStudy. It lasts only while it is handed over.
  struct ScanSolution
  {
    const Scans::Network            &network;
    const Scans::LargeArray<double> &u;
    const Scans::SurfaceSurvey      &survey;
    const std::vector<Scans::HotSpot>
                &hot_spots; ///< Of the one that the Summary describes.
    unsigned int label; ///< The axis of the mean gradient, the terminal that is
                        ///< held at 1, or 0.
    bool is_first;      ///< The Summary describes it.
  };

  /**
   * Solve a problem on an image's own grid, steady or in time, or find the
   * image's effective conductivity or its conductance matrix. The directions or
   * terminals are solved and handed over one at a time, so that three need
   * hardly more memory than one.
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

    /// In time, set this before run(). It takes each row of the history, with
    /// the solution if fields are due and otherwise null.
    std::function<void(const Summary &, const ScanSolution *)> take_step;

    /// Set this before run() to keep all solutions, for the functions below.
    bool keeps_fields = false;

    /// A solution with the network and the time of its data.
    struct Kept
    {
      unsigned int                          label;
      double                                time;
      Scans::ScanField                      field;
      std::shared_ptr<const Scans::Network> network;
    };

    /// The solutions, or in time those at the outputs.
    const std::vector<Kept> &fields() const
    {
      return earlier;
    }

    /// Hand over solution number @p index again, with another @p scope.
    /// Collective.
    void revisit(
      std::size_t                                      index,
      const Scans::SurveyScope                        &scope,
      const std::function<void(const ScanSolution &)> &take_solution) const;

  private:
    using Scopes       = std::array<Scans::SurveyScope, 2>;
    using TakeSolution = std::function<void(const ScanSolution &)>;

    void run_steady(const Scopes &scopes, const TakeSolution &take_solution);
    void run_in_time(const Scans::SurveyScope &scope,
                     const TakeSolution       &take_solution);

    /// Hand over the initial values @p u as a step.
    void output_initial_values(const VoxelValues        &u,
                               const Scans::SurveyScope &scope);

    Scans::ScanField solve(unsigned int label);

    /// Warn of what the first solution, a @p field, shows of the problem.
    void warn_of_problem(const Scans::ScanField &field);

    void keep(unsigned int label, Scans::ScanField field);

    /// Replace all that some @p totals say of a solution by what a @p field
    /// tells without a survey.
    void describe_values(const Scans::ScanField &field, Summary &totals) const;

    /// Likewise, with the totals of the interfaces.
    void describe_totals(const Scans::ScanField &field, Summary &totals) const;

    /// Fill in all that the Summary says of a solution.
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

    PhaseClock                  clock;
    ScanSystem                  system;
    const Scans::Surface        surface;
    std::vector<unsigned int>   labels; ///< See ScanSolution.
    std::vector<Scans::HotSpot> hot_spots;
    std::vector<double> dissipation_errors; ///< In the order of the labels.

    /// The solutions that are kept, as those of cell problems always are.
    std::vector<Kept> earlier;

    Summary summary;
    double  first_solve_start = 0;
  };
} // namespace Interflux::internal

#endif
