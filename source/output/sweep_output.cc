#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/chart.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/report.h>
#include <interflux/internal/output/staged_files.h>
#include <interflux/internal/output/summary_json.h>
#include <interflux/internal/output/sweep_output.h>
#include <interflux/internal/output/time_series.h>

#include <cmath>
#include <set>

namespace Interflux::internal
{
  namespace
  {
    const std::string error_prefix = "estimated_errors/";

    /// The error beside the value in a @p column, or zero.
    double error_beside(const DataTable  &rows,
                        const std::size_t row,
                        const std::size_t column)
    {
      const auto   found = std::find(rows.columns.begin(),
                                   rows.columns.end(),
                                   error_prefix + rows.columns[column]);
      const double error = found != rows.columns.end() ?
                             rows(row, found - rows.columns.begin()) :
                             0;
      return std::isnan(error) ? 0 : error;
    }
  } // namespace

  SweepOutput::SweepOutput(RunDescription                   run,
                           std::vector<std::string>         constants,
                           std::vector<std::vector<double>> points,
                           const bool                       writes)
    : description(std::move(run))
    , constants(std::move(constants))
    , points(std::move(points))
    , terminal(!description.is_silent, description.quiet)
  {
    if (writes)
      for (const std::string &warning :
           directory
             .emplace(description.directory, description.input_files, 0, true)
             .prepare())
        description.warnings.push_back(warning);
    terminal.warn(description.warnings);
  }

  void SweepOutput::add(const std::size_t               point,
                        const int                       status,
                        const std::vector<NamedAnswer> &answers,
                        const std::vector<std::string> &warnings)
  {
    std::map<std::string, double> &outcome = outcomes[point];
    outcome["status"]                      = status;
    const auto enter = [&](const std::string &column, const double value) {
      outcome[column] = value;
      if (std::count(answer_columns.begin(), answer_columns.end(), column) == 0)
        answer_columns.push_back(column);
    };
    for (const NamedAnswer &answer : answers)
      {
        enter(answer.path, answer.value);
        if (!std::isnan(answer.error))
          enter(error_prefix + answer.path, answer.error);
      }
    for (const std::string &warning : warnings)
      if (std::count(description.warnings.begin(),
                     description.warnings.end(),
                     warning) == 0)
        description.warnings.push_back("At " + label_of(point) + ": " +
                                       warning);

    // The row is on the disk before it is printed, so whoever sees it may
    // interrupt.
    write(false);
    terminal.say(std::to_string(outcomes.size()) + " of " +
                 std::to_string(points.size()) + ": " + label_of(point) +
                 (status != 0 ? " has failed." : ""));
    terminal.warn(description.warnings);
  }

  void SweepOutput::finish()
  {
    terminal.say(leading_answers(table()));
    write(true);
    if (directory)
      terminal.say("\nAll answers are in " +
                   (directory->path() / sweep_name).string() + ".");
  }

  DataTable SweepOutput::table() const
  {
    DataTable rows = {constants, {}};
    rows.columns.insert(
      rows.columns.end(), answer_columns.begin(), answer_columns.end());
    rows.columns.emplace_back("status");
    for (const auto &[point, outcome] : outcomes)
      {
        rows.values.insert(
          rows.values.end(), points[point].begin(), points[point].end());
        for (std::size_t k = constants.size(); k < rows.columns.size(); ++k)
          {
            const auto found = outcome.find(rows.columns[k]);
            rows.values.push_back(found != outcome.end() ? found->second : NAN);
          }
      }
    return rows;
  }

  std::string SweepOutput::label_of(const std::size_t point,
                                    const std::size_t skipped) const
  {
    std::vector<std::string> parts;
    for (std::size_t k = 0; k < constants.size(); ++k)
      if (k != skipped)
        parts.push_back(constants[k] + " = " + rounded(points[point][k], 9));
    return join(parts, ", ");
  }

  std::vector<std::size_t>
  SweepOutput::leading_columns(const DataTable  &rows,
                               const std::size_t count) const
  {
    std::vector<std::tuple<bool, std::size_t, std::size_t>> ranked;
    for (std::size_t k = constants.size(); k + 1 < rows.columns.size(); ++k)
      if (rows.columns[k].rfind(error_prefix, 0) != 0)
        {
          // The answer varies if the intervals of two rows have no value in
          // common.
          double highest_floor = -HUGE_VAL, lowest_ceiling = HUGE_VAL;
          for (std::size_t r = 0; r < rows.n_rows(); ++r)
            {
              highest_floor =
                std::max(highest_floor, rows(r, k) - error_beside(rows, r, k));
              lowest_ceiling =
                std::min(lowest_ceiling, rows(r, k) + error_beside(rows, r, k));
            }
          ranked.emplace_back(highest_floor <= lowest_ceiling,
                              rank_of_answer(rows.columns[k]),
                              k);
        }
    std::sort(ranked.begin(), ranked.end());

    // Constant answers are shown only if none varies.
    std::vector<std::size_t> columns;
    for (const auto &[is_constant, rank, column] : ranked)
      if (columns.size() < count && is_constant == std::get<0>(ranked[0]))
        columns.push_back(column);
    return columns;
  }

  Facts SweepOutput::leading_answers(const DataTable &rows) const
  {
    constexpr std::size_t          most_columns = 3, most_rows = 40;
    const std::vector<std::size_t> columns =
      leading_columns(rows, most_columns);
    Facts facts(1);
    for (const auto &outcome : outcomes)
      if (facts.size() <= most_rows)
        facts.emplace_back(label_of(outcome.first), "");
    for (const std::size_t column : columns)
      {
        std::vector<std::string> texts = {rows.columns[column]};
        for (std::size_t r = 0; r + 1 < facts.size(); ++r)
          texts.push_back(
            with_error(rows(r, column), error_beside(rows, r, column)));
        if (column != columns.back())
          texts = padded(std::move(texts));
        for (std::size_t r = 0; r < facts.size(); ++r)
          facts[r].second += texts[r];
      }
    if (rows.n_rows() > most_rows)
      facts.emplace_back(
        "", "and " + std::to_string(rows.n_rows() - most_rows) + " more");
    return columns.empty() ? Facts() : facts;
  }

  std::string SweepOutput::charts(const DataTable &rows) const
  {
    // The constant with the most values lies along the charts, and each
    // combination of the others has a line.
    constexpr std::size_t most_answers = 12, most_lines = 12,
                          lines_per_chart = 4;
    std::vector<std::set<double>> values(constants.size());
    for (const std::vector<double> &point : points)
      for (std::size_t k = 0; k < constants.size(); ++k)
        values[k].insert(point[k]);
    const std::size_t along =
      std::max_element(
        values.begin(),
        values.end(),
        [](const auto &a, const auto &b) { return a.size() < b.size(); }) -
      values.begin();

    std::string figures;
    for (const std::size_t column : leading_columns(rows, most_answers))
      {
        std::vector<Series> lines;
        std::size_t         row = 0;
        for (const auto &outcome : outcomes)
          {
            const std::string name = constants.size() > 1 ?
                                       label_of(outcome.first, along) :
                                       rows.columns[column];
            auto              line =
              std::find_if(lines.begin(), lines.end(), [&](const Series &one) {
                return one.name == name;
              });
            if (line == lines.end())
              line = lines.insert(line, {name, {}});
            line->points.push_back({{rows(row, along), rows(row, column)}});
            std::sort(line->points.begin(),
                      line->points.end(),
                      [](const auto &a, const auto &b) { return a[0] < b[0]; });
            ++row;
          }
        lines.resize(std::min(lines.size(), most_lines));
        for (std::size_t first = 0; first < lines.size();
             first += lines_per_chart)
          {
            Chart chart = {rows.columns[column], constants[along], {}};
            std::copy_n(&lines[first],
                        std::min(lines_per_chart, lines.size() - first),
                        std::back_inserter(chart.series));
            figures += element(
              "figure", draw(chart) + text_element("figcaption", chart.title));
          }
      }
    return element("div", figures, {{"class", "figures"}});
  }

  void SweepOutput::write(const bool is_complete)
  {
    if (!directory)
      return;
    const DataTable rows = table();
    std::string     text;
    for (const std::string &column : rows.columns)
      text += csv_field(column) + ',';
    text.back() = '\n';
    for (std::size_t k = 0; k < rows.values.size(); ++k)
      text += (std::isnan(rows.values[k]) ? "" : exact_text(rows.values[k])) +
              ((k + 1) % rows.columns.size() == 0 ? '\n' : ',');

    StagedFiles files(directory->working_path(), n_writes++);
    files.write(directory->parameters_name(), description.parameters);
    files.write(std::string(sweep_name), text);
    if (is_complete && description.formats.html)
      files.write(
        "report.html",
        sweep_report_html(description, leading_answers(rows), charts(rows)));
    files.write("summary.json", summary_json(description, {}, is_complete));
    files.commit(MPI_COMM_SELF);

    // Earlier results stay until a point has given answers.
    if (!answer_columns.empty())
      directory->publish(MPI_COMM_SELF);
  }
} // namespace Interflux::internal
