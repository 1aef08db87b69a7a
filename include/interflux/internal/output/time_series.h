#ifndef interflux_internal_output_time_series_h
#define interflux_internal_output_time_series_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/run_description.h>
#include <interflux/internal/output/staged_files.h>
#include <interflux/output/data_table.h>

#include <filesystem>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// Add the totals, the means and the probes of a time @p step to a @p
  /// history. Its first column is the time, and the others are named like their
  /// paths in summary.json.
  void add_history_row(const RunDescription &description,
                       const Summary        &step,
                       DataTable            &history);

  /// A heading of a CSV file. None starts with a user's text, so quotes are all
  /// that it needs. Spreadsheets also split at semicolons and tabs.
  std::string csv_field(const std::string &text);

  /// How history.csv starts, which tells it from a user's file of that name.
  inline constexpr std::string_view history_heading = "t,total_flux_inside,";

  /// The files of a run in time that grow with it. Used on one rank. Failures
  /// are a ComputationError.
  class TimeSeries
  {
  public:
    explicit TimeSeries(const OutputDirectory &directory);

    /// Append a row to history.csv. The first of a cycle sets the last cycle's
    /// file aside.
    void add_row(const RunDescription &description, const Summary &step);

    /// Note that there are fields at @p time, and return what their names end
    /// with.
    std::string add_fields(double time);

    /// Write solution.pvd and interface.pvd for files with these two @p
    /// extensions.
    void stage_indexes(const std::array<std::string, 2> &extensions,
                       StagedFiles                      &files) const;

    /// The cycle has reached the end.
    void finish_cycle();

    DataTable history;

  private:
    /// Begin history.csv anew.
    void open();

    const OutputDirectory &output;
    bool                   is_open = false;

    /// Of the fields on disk. A later cycle replaces them one by one.
    std::vector<double> field_times;
    std::size_t         n_fields = 0;
  };

  /// The report's charts of a history, as HTML.
  std::string draw_history(const DataTable &history);
} // namespace Interflux::internal

#endif
