#ifndef interflux_internal_output_sweep_output_h
#define interflux_internal_output_sweep_output_h

#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/named_answers.h>
#include <interflux/internal/output/run_description.h>
#include <interflux/internal/output/terminal.h>
#include <interflux/output/data_table.h>

namespace Interflux::internal
{
  /// The rows of a sweep, and all that it prints and writes. One rank uses it.
  class SweepOutput
  {
  public:
    /// Each of the @p points has a value for each of the @p constants. If the
    /// sweep @p writes, this prepares the directory, and throws InputError if
    /// it cannot.
    SweepOutput(RunDescription                   description,
                std::vector<std::string>         constants,
                std::vector<std::vector<double>> points,
                bool                             writes);

    /// Take the outcome of a @p point, with the program's exit @p status for
    /// it, and replace the files. Throws ComputationError.
    void add(std::size_t                     point,
             int                             status,
             const std::vector<NamedAnswer> &answers,
             const std::vector<std::string> &warnings);

    /// Write the report, and print the leading answers.
    void finish();

    /// The rows of the points that have ended, in their order. Missing answers
    /// are NaN.
    DataTable table() const;

    RunDescription description; ///< Its warnings gain those of the points.

  private:
    /// Such as `R = 60, k = 1`, without the constant in the place @p skipped.
    std::string label_of(std::size_t point, std::size_t skipped = -1) const;

    /// The columns of at most @p count answers that vary beyond their errors,
    /// the most telling first.
    std::vector<std::size_t> leading_columns(const DataTable &rows,
                                             std::size_t      count) const;

    std::string charts(const DataTable &rows) const;
    Facts       leading_answers(const DataTable &rows) const;
    void        write(bool is_complete);

    const std::vector<std::string>         constants;
    const std::vector<std::vector<double>> points;
    std::optional<OutputDirectory>         directory;
    Terminal                               terminal;
    std::vector<std::string>               answer_columns;
    /// By point, the values by their columns.
    std::map<std::size_t, std::map<std::string, double>> outcomes;
    unsigned int                                         n_writes = 0;
  };
} // namespace Interflux::internal

#endif
