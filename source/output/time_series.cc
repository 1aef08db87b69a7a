#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/chart.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/text.h>
#include <interflux/internal/output/time_series.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <utility>

namespace Interflux::internal
{
  namespace
  {
    constexpr const char *history_name         = "history.csv",
                         *coarser_history_name = "history-coarser.csv";

    std::vector<std::pair<std::string, double>>
    history_entries(const RunDescription &description, const Summary &step)
    {
      std::vector<std::pair<std::string, double>> entries = {
        {"t", step.time->t},
        {"total_flux_inside", step.total_flux_inside},
        {"total_flux_outside", step.total_flux_outside}};
      for (const auto &[name, flux] : named_boundary_fluxes(description, step))
        entries.emplace_back("boundary_fluxes/" + name, flux);
      for (std::size_t k = 0; k < step.interfaces.size(); ++k)
        entries.emplace_back("interfaces/" + std::to_string(k) + "/total_flux",
                             step.interfaces[k].total_flux);
      entries.insert(entries.end(),
                     {{"time/source", step.time->source},
                      {"time/stored_energy", step.time->stored_energy},
                      {"time/supplied_energy", step.time->supplied_energy}});
      for (const Summary::InMaterial &material : step.materials)
        if (material.mean_u)
          entries.emplace_back("materials/" + material.name + "/mean_u",
                               *material.mean_u);
      for (const auto &[name, value] : step.floating_values)
        entries.emplace_back("floating_values/" + name, value);
      for (std::size_t k = 0; k < step.probes.size(); ++k)
        {
          const std::string probe = "probes/" + std::to_string(k);
          entries.emplace_back(probe + "/u", step.probes[k].u);
          for (std::size_t d = 0; d < step.probes[k].flux.size(); ++d)
            entries.emplace_back(probe + "/flux/" + std::to_string(d),
                                 step.probes[k].flux[d]);
        }
      return entries;
    }

    std::string series_suffix(const std::size_t index)
    {
      const std::string number = std::to_string(index + 1);
      return '-' +
             std::string(4 - std::min<std::size_t>(4, number.size()), '0') +
             number;
    }

    void append_line(const std::filesystem::path &file, std::string line)
    {
      line.back() = '\n';
      std::ofstream out(file, std::ios::binary | std::ios::app);
      if (!(out << line << std::flush))
        throw ComputationError(
          "Cannot write " + file.string() +
          ". Make room, or choose another output directory.");
    }

    /// Charts of the columns whose names hold one of the @p words, without
    /// those that are round-off beside the rest.
    std::string history_charts(const DataTable                &history,
                               const std::vector<std::string> &words,
                               const std::string              &title)
    {
      std::vector<std::pair<double, std::size_t>> sizes;
      for (std::size_t k = 1; k < history.columns.size(); ++k)
        if (std::any_of(
              words.begin(), words.end(), [&](const std::string &word) {
                return (history.columns[k] + '$').find(word) !=
                       std::string::npos;
              }))
          {
            double size = 0;
            for (std::size_t r = 0; r < history.n_rows(); ++r)
              size = std::max(size, std::abs(history(r, k)));
            sizes.emplace_back(-size, k);
          }
      std::sort(sizes.begin(), sizes.end());

      // A page has room for the largest twelve, with a thousand points each.
      std::vector<Chart> charts;
      const std::size_t  stride = history.n_rows() / 1000 + 1;
      for (std::size_t i = 0; i < std::min<std::size_t>(12, sizes.size()) &&
                              sizes[i].first < 1e-9 * sizes[0].first;
           ++i)
        {
          if (i % 4 == 0)
            charts.push_back({title, "t", {}});
          Series &series = charts.back().series.emplace_back();
          series.name    = history.columns[sizes[i].second];
          for (std::size_t r = (history.n_rows() - 1) % stride;
               r < history.n_rows();
               r += stride)
            series.points.push_back(
              {{history(r, 0), history(r, sizes[i].second)}});
        }
      std::string figures;
      for (const Chart &chart : charts)
        figures += element(
          "figure", draw(chart) + text_element("figcaption", title + "."));
      return figures;
    }
  } // namespace

  TimeSeries::TimeSeries(const OutputDirectory &directory)
    : output(directory)
  {}

  std::string csv_field(const std::string &text)
  {
    if (text.find_first_of(",;\t\"\r\n") == std::string::npos)
      return text;
    std::string quoted = "\"";
    for (const char letter : text)
      quoted.append(letter == '"' ? 2 : 1, letter);
    return quoted + '"';
  }

  void add_history_row(const RunDescription &description,
                       const Summary        &step,
                       DataTable            &history)
  {
    const bool is_first = history.values.empty();
    for (const auto &[name, value] : history_entries(description, step))
      {
        if (is_first)
          history.columns.push_back(name);
        history.values.push_back(value);
      }
  }

  void TimeSeries::open()
  {
    const std::filesystem::path directory = output.working_path();
    std::error_code             ignored;
    if (!history.values.empty())
      std::filesystem::rename(
        directory / history_name, directory / coarser_history_name, ignored);
    std::filesystem::remove(directory / history_name, ignored);
    history = {};
  }

  void TimeSeries::add_row(const RunDescription &description,
                           const Summary        &step)
  {
    if (!std::exchange(is_open, true))
      open();
    add_history_row(description, step, history);
    std::string heading, line;
    for (std::size_t k = 0; k < history.columns.size(); ++k)
      {
        heading += csv_field(history.columns[k]) + ',';
        line += exact_text(history(history.n_rows() - 1, k)) + ',';
      }
    if (history.n_rows() == 1)
      append_line(output.working_path() / history_name, heading);
    append_line(output.working_path() / history_name, line);
  }

  std::string TimeSeries::add_fields(const double time)
  {
    field_times.resize(std::max(field_times.size(), n_fields + 1));
    field_times[n_fields] = time;
    return series_suffix(n_fields++);
  }

  void TimeSeries::stage_indexes(const std::array<std::string, 2> &extensions,
                                 StagedFiles                      &files) const
  {
    for (const auto &[stem, extension] :
         {std::pair<std::string, std::string>("solution", extensions[0]),
          {"interface", extensions[1]}})
      {
        std::string sets;
        for (std::size_t k = 0; k < field_times.size(); ++k)
          sets +=
            element("DataSet",
                    "",
                    {{"timestep", exact_text(field_times[k])},
                     {"part", "0"},
                     {"file", (stem + series_suffix(k)).append(extension)}});
        files.write(stem + ".pvd",
                    "<?xml version=\"1.0\"?>\n" +
                      element("VTKFile",
                              element("Collection", sets),
                              {{"type", "Collection"}, {"version", "0.1"}}));
      }
  }

  void TimeSeries::finish_cycle()
  {
    std::error_code ignored;
    if (std::exchange(is_open, false))
      std::filesystem::remove(output.working_path() / coarser_history_name,
                              ignored);
    n_fields = 0;
  }

  std::string draw_history(const DataTable &history)
  {
    if (history.values.empty())
      return "";
    return element(
             "div",
             history_charts(history,
                            {"/total_flux$", "boundary_fluxes/"},
                            "The total fluxes") +
               history_charts(history,
                              {"/mean_u$", "/u$"},
                              "u in the materials and at the probes") +
               history_charts(history, {"_energy$"}, "The energy since t = 0"),
             {{"class", "figures"}}) +
           text_element("p", "history.csv has all the numbers.");
  }
} // namespace Interflux::internal
