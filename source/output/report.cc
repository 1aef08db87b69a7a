#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/convergence_table.h>
#include <interflux/internal/output/figures.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/report.h>
#include <interflux/internal/output/text.h>

#include <algorithm>

namespace Interflux::internal
{
  namespace
  {
    using Row = std::vector<std::string>;

    /// A layered material in 1D may have thousands of interface points.
    constexpr std::size_t n_listed_points = 40;

    /// Longer tables of materials are folded away.
    constexpr std::size_t n_open_rows = 20;

    constexpr const char *head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em }
h1 { margin-bottom: 0 }
h1, li, p, .facts td { overflow-wrap: anywhere }
h2 { font-size: 1.15em; margin-top: 1.8em; border-bottom: 1px solid #ccc }
p, figcaption { color: #555; font-size: .92em }
.warnings { background: #fff4dc; border-left: 4px solid #d9730d;
            padding: .6em 1em .6em 2em }
.numbers { overflow-x: auto; font-size: .95em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .9em .15em 0; vertical-align: baseline }
.numbers th, .numbers td { text-align: right; white-space: nowrap }
.facts th { text-align: left; font-weight: normal; color: #555; width: 18em }
.facts td { font: .92em ui-monospace, monospace; white-space: pre-wrap;
            min-width: 10em }
.figures { display: flex; flex-wrap: wrap; gap: 1.2em }
figure { flex: 1 1 17em; max-width: 34em; margin: .6em 0 }
svg { display: block; width: 100%; font-size: 12px; overflow: visible }
.picture { max-height: 510px }
.line { fill: none; stroke-width: 1.6; stroke-linejoin: round }
.mark { fill: #fff; stroke: #000 }
.scale { display: flex; gap: .6em; align-items: center; max-width: 34em }
.bands { display: flex; flex: 1; height: .9em }
.bands i { flex: 1; print-color-adjust: exact }
</style>
)";

    std::string section(const std::string &heading, const std::string &markup)
    {
      if (markup.empty())
        return "";
      return element("section", text_element("h2", heading) + markup);
    }

    std::string list(const std::vector<std::string> &items, const char *kind)
    {
      std::string markup;
      for (const std::string &item : items)
        markup += text_element("li", item);
      return items.empty() ? "" : element("ul", markup, {{"class", kind}});
    }

    std::string table(const Facts &facts)
    {
      std::string rows;
      for (const auto &[label, value] : facts)
        rows +=
          element("tr", text_element("th", label) + text_element("td", value));
      return facts.empty() ? "" : element("table", rows, {{"class", "facts"}});
    }

    std::string table(const Row &headings, const std::vector<Row> &rows)
    {
      const auto row_of = [](const char *cell, const Row &entries) {
        std::string markup;
        for (const std::string &entry : entries)
          markup += text_element(cell, entry);
        return element("tr", markup);
      };
      if (rows.empty())
        return "";

      std::string markup = row_of("th", headings);
      for (const Row &row : rows)
        markup += row_of("td", row);
      return element("div", element("table", markup), {{"class", "numbers"}});
    }

    std::string title_of(const RunDescription &description)
    {
      return description.input_files.empty() ?
               "Interflux" :
               description.input_files.front().filename().string();
    }

    std::string peak_table(const Survey &survey)
    {
      if (survey.peaks.empty() || survey.normal_peaks.empty())
        return "";

      const auto place = [&](const Sample &sample) {
        return rounded(
          {sample.point.begin(), sample.point.begin() + survey.dim}, 4);
      };
      std::vector<Row> rows;
      for (unsigned int side = 0; side < 2; ++side)
        rows.push_back({side == 0 ? "inside" : "outside",
                        rounded(survey.peaks[side].flux[side]),
                        place(survey.peaks[side]),
                        rounded(survey.normal_peaks[side].normal_flux[side]),
                        place(survey.normal_peaks[side])});
      return table({"side", "largest |v|", "at", "v·n largest in size", "at"},
                   rows) +
             text_element("p",
                          "Over the quadrature points of the interface. The "
                          "flux is v = −β∇u, and n points outside.");
    }

    std::string material_tables(const Summary &summary)
    {
      const auto text = [&](const Summary::InMaterial   &one,
                            const char                  *key,
                            const std::optional<double> &value) {
        return value ?
                 with_error(
                   *value,
                   error_of(summary, answer_path("materials", one.name, key))) :
                 "-";
      };
      std::vector<Row> materials, interfaces;
      for (const Summary::InMaterial &one : summary.materials)
        materials.push_back({one.name + (one.is_void ? " (void)" : ""),
                             rounded(one.fraction),
                             text(one, "mean_u", one.mean_u),
                             text(one, "min_u", one.min_u),
                             text(one, "max_u", one.max_u)});
      for (const Summary::OnInterface &pair : summary.interfaces)
        interfaces.push_back(
          {std::to_string(interfaces.size()),
           pair.inside,
           pair.outside,
           rounded(pair.measure),
           peak_text(
             pair.peak,
             error_of(summary,
                      answer_path("interfaces", interfaces.size(), "max_flux")),
             summary),
           rounded(pair.peak.point, 4)});
      const std::string tables =
        table({"material", "fraction", "mean u", "least u", "greatest u"},
              materials) +
        table(
          {"interface", "inside", "outside", "measure", "largest |v|", "at"},
          interfaces);
      return (materials.size() + interfaces.size() > n_open_rows ?
                element(
                  "details",
                  text_element("summary", "All materials and interfaces") +
                    tables) :
                tables) +
             text_element("p",
                          "Below, inside and outside are those of each "
                          "interface, and n points from one to the other.");
    }

    /// Both sides' values at the interface points in 1D.
    std::string point_table(std::vector<Sample> samples)
    {
      std::sort(samples.begin(),
                samples.end(),
                [](const auto &a, const auto &b) { return a.point < b.point; });
      const bool is_cut_short = samples.size() > n_listed_points;
      if (is_cut_short)
        samples.resize(n_listed_points);

      std::vector<Row> rows;
      rows.reserve(samples.size());
      for (const Sample &sample : samples)
        rows.push_back({rounded(sample.point[0], 9),
                        rounded(sample.u[0], 9),
                        rounded(sample.u[1], 9),
                        rounded(sample.normal_flux[0] * sample.normal[0], 9),
                        rounded(sample.normal_flux[1] * sample.normal[0], 9)});
      return table(
               {"x", "u inside", "u outside", "flux inside", "flux outside"},
               rows) +
             (is_cut_short ?
                text_element("p", "interface.csv lists all the points.") :
                "");
    }

    std::string cycle_table(const std::vector<Summary> &cycles)
    {
      const ConvergenceTable words(cycles.back());
      std::vector<Row>       rows;
      for (std::size_t i = 0; i < cycles.size(); ++i)
        rows.push_back(words.row(cycles, i));
      return table(words.headings(), rows);
    }
  } // namespace

  std::string report_html(const RunDescription       &description,
                          const std::vector<Summary> &cycles,
                          const Survey               &survey,
                          const Figures              &figures)
  {
    const Summary &last = cycles.back();

    const std::string title = title_of(description);
    std::string subtitle    = "Interflux " + description.version + ". Cycle " +
                           std::to_string(cycles.size()) + ", with " +
                           std::to_string(last.dofs) + " unknowns.";
    for (std::size_t d = 0; d < last.effective_conductivity.size(); ++d)
      if (!std::isnan(last.effective_conductivity[d][d]))
        {
          subtitle +=
            std::string(" Fluxes and pictures are for a mean gradient along ") +
            "xyz"[d] + ".";
          break;
        }
    if (!last.conductance_matrix.empty())
      subtitle += " Fluxes and pictures are for " +
                  description.terminal_names.at(0) + " held at 1.";

    return head + text_element("title", title) + text_element("h1", title) +
           text_element("p", subtitle) +

           section("Effective conductivity",
                   table(effective_conductivity_facts(description, last))) +
           section("Conductance matrix",
                   table(conductance_facts(description, last))) +
           section("The answer", table(answer(description, last))) +
           section("Warnings",
                   list(all_warnings(description, cycles), "warnings")) +
           section("In time", figures.history) +
           section("Where the flux peaks",
                   is_two_sided(last) ? peak_table(survey) : "") +
           section("Materials and interfaces",
                   is_two_sided(last) ? "" : material_tables(last)) +
           section("The solution", figures.solution) +
           section("The flux on the interface",
                   survey.dim == 1 ? point_table(survey.samples) :
                                     figures.interface_flux) +
           section(
             "The problem",
             table(description.problem) +
               (is_two_sided(last) ?
                  table(measures(last, description.is_axial ? 3 : survey.dim)) :
                  "") +
               list(description.notes, "notes")) +
           section("Convergence", cycle_table(cycles) + figures.convergence) +
           section("Methods used", table(methods(last))) + "</html>\n";
  }

  std::string sweep_report_html(const RunDescription &description,
                                const Facts          &answers,
                                const std::string    &charts)
  {
    return head + text_element("title", title_of(description)) +
           text_element("h1", title_of(description)) +
           text_element("p",
                        "Interflux " + description.version +
                          ". sweep.csv has all answers of all points, with "
                          "their errors.") +
           section("The answers", table(answers) + charts) +
           section("Warnings", list(description.warnings, "warnings")) +
           section("The problem", table(description.problem)) + "</html>\n";
  }
} // namespace Interflux::internal
