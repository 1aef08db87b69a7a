#ifndef interflux_internal_application_case_run_h
#define interflux_internal_application_case_run_h

#include <interflux/internal/output/run_description.h>
#include <interflux/internal/studies/derivatives/changed_constant.h>
#include <interflux/internal/studies/setup/boundaries.h>
#include <interflux/run.h>

namespace Interflux::internal
{
  /**
   * One run of a case by one of the two methods, from the checks to the files.
   * A Result is this class behind an installed header. All functions are
   * collective, and `fields` is a place in field_names().
   */
  class CaseRun
  {
  public:
    virtual ~CaseRun() = default;

    /// Make the checks that remain before a solve, and return all warnings.
    virtual std::vector<std::string> validate() = 0;

    /// Fill the cycles and the history, and write them if the options say so.
    virtual void solve() = 0;

    /// Before solve(): differentiate by one more constant, with the matrix of
    /// the last grid. The @p nearby cases have plain numbers; see
    /// ChangedConstant. False if this run cannot.
    virtual bool add_tangent(const std::array<Case, 2> & /*nearby*/,
                             double /*scale*/,
                             double /*step*/)
    {
      return false;
    }

    /// It gets those derivatives, where they were found, before the last cycle
    /// is written.
    std::function<void(const std::vector<std::optional<Slopes>> &)>
      take_tangents;

    /// @name As in Result
    /// @{
    virtual std::vector<std::string> field_names() const                 = 0;
    virtual DataTable                interface(std::size_t fields) const = 0;
    /// All ranks give the same @p coordinates, and get the same values.
    virtual std::vector<double> evaluate(const std::vector<double> &coordinates,
                                         std::size_t fields) const       = 0;
    virtual Image               u_in_voxels(std::size_t fields) const    = 0;
    virtual std::vector<double> flux_in_voxels(std::size_t fields) const = 0;
    virtual std::string         report() const                           = 0;
    /// @}

    /// Write all files anew, and return the warnings that this adds to those of
    /// the @p target.
    virtual std::vector<std::string>
    write(const RunDescription &target) const = 0;

    RunOptions options; ///< In 1D its communicator has one rank.
    MPI_Comm   all_ranks =
      MPI_COMM_SELF; ///< The communicator that run() was given.
    Case                 used;
    RunDescription       description;
    std::vector<Summary> cycles;
    DataTable            history; ///< Of the last cycle.
    bool                 is_accurate = true;

  protected:
    explicit CaseRun(RunOptions options)
      : options(std::move(options))
    {}

    /// Fill `used` and `description`, with what a @p model has read and chosen.
    template <typename Model>
    void describe(const Model &model, const Case &chosen, const bool has_grid)
    {
      describe(model.given, chosen, has_grid, model.warnings);
      description.notes          = model.notes;
      description.boundary_names = model.boundaries.labels;
    }

    /// The @p warnings with the walls by their names, and with their places in
    /// the parameter files.
    std::vector<std::string> located(std::vector<std::string> warnings,
                                     const Boundaries        &boundaries) const;

    /// Pass @p progress on to the options, and stop if they ask for that.
    void report_progress(const Progress &progress) const;

  private:
    void describe(const Case                     &given,
                  const Case                     &chosen,
                  bool                            has_grid,
                  const std::vector<std::string> &warnings);
  };

  /// What takes the lines of a table of the parts' solids and faces.
  using PartLister = std::function<void(const std::string &)>;

  /// Set up the finite elements for a case with plain numbers. The @p note is
  /// for the user, and may be empty.
  template <int dim>
  std::unique_ptr<CaseRun> make_grid_run(const Case        &given,
                                         const RunOptions  &options,
                                         const std::string &note,
                                         const PartLister  &list);

  /// Likewise for the solver on an image's own grid.
  template <int dim>
  std::unique_ptr<CaseRun> make_scan_run(const Case       &given,
                                         const RunOptions &options);

  /// The finite element solution of a @p run, or null if it has none in this
  /// dimension.
  template <int dim>
  const Solution<dim> *solution_of(const CaseRun &run, std::size_t fields);
} // namespace Interflux::internal

#endif
