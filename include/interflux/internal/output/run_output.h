#ifndef interflux_internal_output_run_output_h
#define interflux_internal_output_run_output_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/run_description.h>
#include <interflux/output/data_table.h>

#include <memory>
#include <vector>

namespace Interflux
{
  template <int dim>
  class Solution;
}

namespace Interflux::internal
{
  class StagedFiles;
  struct Figures;

  /// Stages the files of the fields at one time, whose names have some suffix.
  using StageFields = std::function<void(const std::string &, StagedFiles &)>;

  /**
   * All that a run prints and writes.
   *
   * @code
   * RunOutput<dim> output(description);
   * output.start();
   * settings.progress = [&](const Progress &p) { output.show_progress(p); };
   * InterfaceProblem<dim> solver(triangulation, settings);
   * solver.run(problem, [&](const Summary &summary) {
   *   output.write_cycle(summary, {&solver.solution()});
   * });
   * output.finish();
   * @endcode
   *
   * Call every function on every rank; only rank zero prints. A failure is
   * thrown on all ranks.
   */
  template <int dim>
  class RunOutput
  {
  public:
    /// Prints nothing and touches no file.
    explicit RunOutput(RunDescription description);

    ~RunOutput();

    /**
     * Instead of a run: check that the directory could be written, leaving
     * nothing behind, then print the notes, the description's warnings and
     * those of a further @p check. Throws InputError for `Output/Directory`.
     */
    void validate(const std::function<std::vector<std::string>()> &check);

    /**
     * Before the first solve: create the directory, write parameters.prm, and
     * print the notes and warnings. Returns the warnings about the directory.
     * Throws InputError for `Output/Directory`.
     */
    std::vector<std::string> start();

    /// Take some earlier @p cycles, whose files are not wanted.
    void recall(std::vector<Summary> cycles);

    /// Before the last cycle: take the derivatives and the new warnings of a @p
    /// description.
    void take_derivatives(const RunDescription &description);

    /// For Settings::progress. Does not communicate.
    void show_progress(const Progress &progress);

    /// Add a time step to the history, and its @p fields, unless they are null,
    /// to the series. Throws ComputationError.
    void write_step(const Summary &summary, const Solution<dim> *fields);

    /// The same for the solver on an image's own grid, which stages its own
    /// fields if it has any.
    void write_scan_step(const Summary     &summary,
                         const StageFields &stage_fields);

    /**
     * Print the cycle's row and replace the files with this cycle's.
     * @p solutions holds one solution, or one per direction if the summary has
     * an effective conductivity, with null for those left out. Records the time
     * taken as Seconds::output. Throws ComputationError if a file cannot be
     * written.
     */
    void write_cycle(const Summary                            &summary,
                     const std::vector<const Solution<dim> *> &solutions);

    /// The files for the write_cycle() below.
    StagedFiles stage();

    /// The same for a solver that has staged its own @p files and drawn its own
    /// @p figures. If it has met a @p failure in that, this keeps the numbers
    /// and throws it.
    void write_cycle(const Summary     &summary,
                     StagedFiles       &files,
                     Figures            figures,
                     const std::string &failure);

    /// Print the last cycle's totals and warnings, and where the files are.
    void finish();

  private:
    class Implementation;
    std::unique_ptr<Implementation> implementation;
  };

  /// The text of report.html for the last of some @p cycles. Collective; only
  /// rank zero of the solution's grid gets it.
  template <int dim>
  std::string report_of(const RunDescription       &description,
                        const std::vector<Summary> &cycles,
                        const Solution<dim>        &solution,
                        const DataTable            &history);
} // namespace Interflux::internal

#endif
