#ifndef interflux_run_h
#define interflux_run_h

#include <interflux/analysis/solution.h>
#include <interflux/analysis/summary.h>
#include <interflux/output/data_table.h>
#include <interflux/output/named_answer.h>
#include <interflux/problem/case.h>
#include <interflux/problem/exceptions.h>

#include <mpi.h>

#include <atomic>

namespace Interflux
{
  namespace internal
  {
    class CaseRun;
  }

  /// How run() behaves in your program.
  struct RunOptions
  {
    /// What a run leaves outside the program while it goes on.
    enum Reporting
    {
      nothing,   ///< No file is touched, and nothing is printed.
      files,     ///< Each cycle is written to Case::Output::directory.
      warnings,  ///< Warnings are printed too.
      everything ///< So are the progress and the answers.
    };

    /// The ranks that share the run. Each solves a 1D problem by itself.
    MPI_Comm  communicator = MPI_COMM_WORLD;
    Reporting reporting    = nothing; ///< See Reporting.

    /// Without this the Result has only the numbers, which saves the memory of
    /// a scan's earlier directions and of the earlier times.
    bool keeps_fields = true;

    /// Called on every rank at each phase and iteration. May be empty.
    std::function<void(const Progress &)> progress = {};

    /// Give it on all ranks or on none. Soon after another thread sets it on
    /// any rank, all throw ComputationError.
    const std::atomic<bool> *interrupt = nullptr;
  };

  /**
   * What run() has computed. Copies share their contents.
   *
   * A run has one set of *fields*, or one for each direction of an effective
   * conductivity, for each terminal of a conductance matrix, or for each output
   * time. The functions that read fields are collective. They take a place in
   * field_names(), and by default describe the same fields as summary().
   */
  class Result
  {
  public:
    /// A place in field_names(), or else the default.
    using Fields = std::optional<std::size_t>;

    /// For run().
    explicit Result(std::shared_ptr<const internal::CaseRun> run);

    /// The numbers of the last cycle.
    const Summary &summary() const;

    /// False if the run missed a tolerance that the Case set. The warnings then
    /// say why.
    bool is_accurate() const;

    /// About the input and the last cycle, as whole sentences.
    std::vector<std::string> warnings() const;

    /// The outward flux through each wall, skin and surface, by its name.
    Case::Named<double> boundary_fluxes() const;

    /// All answers with their errors, by their paths in summary.json. Those of
    /// Case::Analysis::derivatives are among them, as in
    /// `derivatives/R/probes/0/u`.
    std::vector<NamedAnswer> named_answers() const;

    /// The Case with plain numbers, and with all that the run chose.
    const Case &used() const;

    /// The text of summary.json.
    std::string json() const;

    /// The answers with their errors, as the program prints them.
    std::string answers() const;

    /// The rows of history.csv. It is empty in a steady problem.
    DataTable history() const;

    /// `x`, `y` and `z`, the terminals' names, or the times. A run with one set
    /// of fields has one empty name.
    std::vector<std::string> field_names() const;

    /// The rows of interface.csv, from all ranks.
    DataTable interface(Fields fields = {}) const;

    /// u and then the components of the flux, for each point of some @p
    /// coordinates. They are NaN in a void and beyond the domain. Each rank may
    /// ask for other points.
    DataTable evaluate(const std::vector<double> &coordinates,
                       Fields                     fields = {}) const;

    /// Of a problem on an image: u at the centres of the voxels, as doubles. It
    /// is zero in voids.
    Image u_in_voxels(Fields fields = {}) const;

    /// Likewise the flux. Its components run fastest, and then x, y and z.
    std::vector<double> flux_in_voxels(Fields fields = {}) const;

    /// The finite element solution. A scan on its own grid has none.
    template <int dim>
    const Solution<dim> &solution(Fields fields = {}) const;

    /// The text of report.html. Only the first rank gets it.
    std::string report() const;

    /// Write all the files that the program would, in Case::Output::formats.
    /// Returns warnings about files that were in the way. Collective.
    std::vector<std::string>
    write(const std::filesystem::path &directory) const;

  private:
    std::shared_ptr<const internal::CaseRun> state;
  };

  /**
   * Choose the method and the grid for a case, solve it, and refine to its
   * accuracy. MPI must be initialised. Collective; throws InputError or
   * ComputationError on all ranks.
   */
  Result run(const Case &given, const RunOptions &options = {});

  /// What sweep() has computed.
  struct Sweep
  {
    /// A row for each point: its definitions, then each answer and its error by
    /// their paths, with NaN where there is none, and the program's exit
    /// `status` for it.
    DataTable table;
    /// Those of the points, and the causes of their failures.
    std::vector<std::string> warnings;
  };

  /**
   * Run every combination of the values in Case::Analysis::sweep. A point that
   * fails ends only its own row. The ranks share out the points. A lone rank
   * forks a process for each, side by side on its cores, unless the case has an
   * image or a function of yours. Collective.
   */
  Sweep sweep(const Case &given, const RunOptions &options = {});

  /// Make every check that needs no solve. Throws like run(), or returns the
  /// warnings.
  std::vector<std::string> validate(const Case       &given,
                                    const RunOptions &options = {});

  /**
   * Read a parameter file. The @p overrides are like `Domain/Cells=64`. Does
   * not communicate.
   *
   * @throws InputError, whose text starts with the file and the line.
   */
  Case read_case(const std::filesystem::path    &file,
                 const std::vector<std::string> &overrides = {});

  /// The text of a parameter file for a case. Arrays and functions have no
  /// text, and appear as `<in memory>`.
  std::string to_parameters(const Case &given);

  /// The message for an @p error of run(): file, line, key and cause.
  std::string explain(const InputError &error, const Case &given);
} // namespace Interflux

#endif
