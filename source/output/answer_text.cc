#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/output/answer_text.h>
#include <interflux/internal/output/bounds.h>
#include <interflux/internal/output/named_answers.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// Facts, each with the size that decides whether it is shown among many.
    using RankedFacts = std::vector<std::pair<double, Facts::value_type>>;

    std::string describe(const Bounds &bounds)
    {
      if (bounds.lower)
        return rounded(*bounds.lower) + " to " + rounded(bounds.upper);
      return "at most " + rounded(bounds.upper) +
             " (no lower bound with a resistance)";
    }

    /// Without the entries that are round-off beside the largest or @p scale.
    std::vector<double> cleaned(std::vector<double> vector, double scale = 0)
    {
      for (const double entry : vector)
        scale = std::max(scale, std::abs(entry));
      for (double &entry : vector)
        entry = std::abs(entry) < round_off * scale ? 0 : entry;
      return vector;
    }

    std::string place_text(const std::vector<double> &point,
                           const Summary             &summary)
    {
      return rounded(cleaned(point, summary.cell_size), 4);
    }

    /// A plain 0 for a value that is no more than noise beside a @p scale.
    std::string answer_text(const double                 value,
                            const std::optional<double> &error,
                            const double                 scale,
                            const int                    digits = 6)
    {
      return std::abs(value) <=
                   std::max(round_off * scale, error.value_or(0)) &&
                 error.value_or(0) <= 1e-6 * scale ?
               "0" :
               with_error(value, error, digits);
    }

    /// An estimated flux error, and what it means.
    std::string explained(const double error)
    {
      return rounded(error, 3) +
             (error < 1e-4 ? "" :
              error < 0.99 ? " (" + rounded(100 * error, 2) + "% of the peak)" :
                             " (no digit of the peak is sure)");
    }

    /// A matrix by rows, in columns of one width. Its errors lie below a @p
    /// path.
    std::vector<std::string>
    rows_of(const std::vector<std::vector<double>> &matrix,
            const std::string                      &path,
            const Summary                          &summary)
    {
      std::vector<std::string> entries, rows(matrix.size());
      for (std::size_t i = 0; i < matrix.size(); ++i)
        for (std::size_t j = 0; j < matrix.size(); ++j)
          entries.push_back(
            answer_text(matrix[i][j],
                        error_of(summary, answer_path(path, i, j)),
                        std::sqrt(std::abs(matrix[i][i] * matrix[j][j])),
                        7));
      const std::vector<std::string> filled = padded(entries);
      for (std::size_t k = 0; k < entries.size(); ++k)
        rows[k / matrix.size()] +=
          (k + 1) % matrix.size() == 0 ? entries[k] : filled[k];
      return rows;
    }

    double largest_u(const Summary &summary)
    {
      double largest = 0;
      for (const Summary::InMaterial &material : summary.materials)
        largest = std::max(
          {largest, -material.min_u.value_or(0), material.max_u.value_or(0)});
      return largest;
    }

    void add_values(const RunDescription &description,
                    const Summary        &summary,
                    Facts                &facts)
    {
      RankedFacts  peaks, ranges;
      const double scale = largest_u(summary);
      for (const Summary::InMaterial &material : summary.materials)
        if (material.mean_u && material.min_u && material.max_u)
          {
            const auto text = [&](const char *key, const double value) {
              return answer_text(
                value,
                error_of(summary, answer_path("materials", material.name, key)),
                scale);
            };
            if (description.has_parts)
              peaks.push_back({*material.max_u,
                               {"Peak of u in " + material.name,
                                text("max_u", *material.max_u) + " at " +
                                  place_text(material.max_u_at, summary)}});
            ranges.push_back({*material.max_u,
                              {"u in " + material.name,
                               "mean " + text("mean_u", *material.mean_u) +
                                 ", from " + text("min_u", *material.min_u) +
                                 " to " + text("max_u", *material.max_u)}});
          }
      add_largest(peaks, facts);
      RankedFacts conductors;
      for (const auto &[name, value] : summary.floating_values)
        conductors.push_back(
          {std::abs(value),
           {"u on " + name,
            answer_text(value,
                        error_of(summary, answer_path("floating_values", name)),
                        scale)}});
      add_largest(conductors, facts);
      if (summary.effective_conductivity.empty() &&
          summary.conductance_matrix.empty())
        add_largest(ranges, facts);
    }

    void add_peaks(const Summary &summary, Facts &facts)
    {
      RankedFacts rows;
      const auto  add = [&](const std::string &label,
                           const Peak        &peak,
                           const std::string &path) {
        rows.push_back({peak.is_singular ? 0 : peak.flux,
                        {label,
                         peak_text(peak, error_of(summary, path), summary) +
                           (peak.is_singular ? " at the edge near " : " at ") +
                           place_text(peak.point, summary)}});
      };
      for (std::size_t side = 0;
           side < summary.peaks.size() && is_two_sided(summary);
           ++side)
        add(side == 0 ? "Peak flux inside" : "Peak flux outside",
            summary.peaks[side],
            side == 0 ? "peak_inside/flux" : "peak_outside/flux");
      for (std::size_t k = 0;
           k < summary.interfaces.size() && !is_two_sided(summary);
           ++k)
        add("Peak flux between " + summary.interfaces[k].inside + " and " +
              summary.interfaces[k].outside,
            summary.interfaces[k].peak,
            answer_path("interfaces", k, "max_flux"));
      add_largest(rows, facts);

      if (const auto pair = std::find_if(summary.interfaces.begin(),
                                         summary.interfaces.end(),
                                         [](const auto &one) {
                                           return !one.peak.is_singular &&
                                                  !one.singular_edge.empty();
                                         });
          pair != summary.interfaces.end())
        facts.emplace_back("Apart from these peaks",
                           "the flux is unbounded at the edge near " +
                             place_text(pair->singular_edge, summary));
      if (summary.estimated_flux_error)
        facts.emplace_back("Estimated flux error",
                           explained(*summary.estimated_flux_error));
    }

    /// The peak of the field on each side of each interface, and of its
    /// tangential part
    /// where that stands out from its error.
    void add_field_peaks(const Summary &summary, Facts &facts)
    {
      RankedFacts rows;
      for (std::size_t k = 0; k < summary.interfaces.size(); ++k)
        {
          const Summary::OnInterface      &pair = summary.interfaces[k];
          const std::array<std::string, 3> labels =
            is_two_sided(summary) ?
              std::array<std::string, 3>{{"Peak field inside",
                                          "Peak field outside",
                                          "Peak tangential field"}} :
              std::array<std::string, 3>{
                {"Peak field in " + pair.inside + ", at " + pair.outside,
                 "Peak field in " + pair.outside + ", at " + pair.inside,
                 "Peak field along " + pair.inside + " and " + pair.outside}};
          const auto peaks = field_peaks_of(pair);
          for (std::size_t i = 0; i < peaks.size(); ++i)
            if (const auto &[key, peak] = peaks[i]; peak != nullptr)
              {
                const std::optional<double> error =
                  error_of(summary, answer_path("interfaces", k, key));
                // The rows of the flux say already where it is unbounded.
                if (peak->flux > error.value_or(0))
                  rows.push_back({peak->flux,
                                  {labels[i],
                                   peak_text(*peak, error, summary) + " at " +
                                     place_text(peak->point, summary)}});
              }
        }
      add_largest(rows, facts);
    }

    void add_totals(const RunDescription &description,
                    const Summary        &summary,
                    Facts                &facts)
    {
      const double flow = gross_flow(summary);
      RankedFacts  rows;
      const auto   add = [&](const std::string           &label,
                           const double                 total,
                           const std::optional<double> &error) {
        rows.push_back(
          {std::abs(total), {label, answer_text(total, error, flow, 9)}});
      };
      for (std::size_t k = 0;
           k < summary.interfaces.size() && !is_two_sided(summary);
           ++k)
        {
          const Summary::OnInterface &pair = summary.interfaces[k];
          add(
            "Flux from " + pair.inside + " to " + pair.outside +
              (pair.unnamed_flux.value_or(pair.total_flux) != pair.total_flux ?
                 ", named surfaces included" :
                 ""),
            pair.total_flux,
            error_of(summary, answer_path("interfaces", k, "total_flux")));
        }
      if (is_two_sided(summary) && summary.interface_measure > 0)
        {
          add("Flux through the interface, inside",
              summary.total_flux_inside,
              error_of(summary, "total_flux_inside"));
          add("Flux through the interface, outside",
              summary.total_flux_outside,
              error_of(summary, "total_flux_outside"));
        }
      add_largest(std::exchange(rows, {}), facts);

      for (const auto &[id, flux] : summary.boundary_fluxes)
        add("Flux out through " +
              std::string(
                description.boundary_names.count(id) != 0 ? "" : "boundary ") +
              boundary_name(description, id),
            flux,
            error_of(summary, answer_path("boundary_fluxes", id)));
      // A void's skin has its row above if it is one whole interface.
      for (const auto &[name, flux] : skin_fluxes(summary))
        if (std::count_if(summary.interfaces.begin(),
                          summary.interfaces.end(),
                          [&name = name, flux = flux](const auto &pair) {
                            return (pair.inside == name ||
                                    pair.outside == name) &&
                                   std::abs(pair.total_flux) == std::abs(flux);
                          }) == 0)
          add("Flux out through " + name,
              flux,
              error_of(summary, answer_path("boundary_fluxes", name)));
      add_largest(rows, facts);
    }

    /// A @p vector whose errors lie below a @p path.
    std::string vector_text(const std::vector<double> &vector,
                            const std::string         &path,
                            const Summary             &summary)
    {
      if (std::isinf(error_of(summary, answer_path(path, 0)).value_or(0)))
        return "unbounded at this edge";
      const std::vector<double> entries = cleaned(vector);
      double                    size    = 0;
      for (const double entry : entries)
        size = std::hypot(size, entry);
      std::string text;
      for (std::size_t d = 0; d < entries.size(); ++d)
        text += (d > 0 ? ", " : "") +
                answer_text(
                  entries[d], error_of(summary, answer_path(path, d)), size);
      return entries.size() > 1 ? "(" + text + ")" : text;
    }

    void add_probes(const Summary &summary, Facts &facts)
    {
      for (std::size_t k = 0; k < summary.probes.size(); ++k)
        {
          const Probe &probe = summary.probes[k];
          facts.emplace_back(
            "Probe at " + rounded(probe.point),
            "u = " +
              answer_text(probe.u,
                          error_of(summary, answer_path("probes", k, "u")),
                          largest_u(summary),
                          9) +
              ", flux = " +
              vector_text(
                probe.flux, answer_path("probes", k, "flux"), summary));
          if (!probe.field.empty())
            facts.emplace_back("",
                               "field = " +
                                 vector_text(probe.field,
                                             answer_path("probes", k, "field"),
                                             summary));
        }
    }

    /// For each constant, the most telling of the derivatives that exceed their
    /// errors.
    Facts derivative_facts(const RunDescription &description)
    {
      constexpr std::size_t most_rows = 6;
      Facts                 facts;
      for (auto [name, list] : description.derivatives)
        {
          std::stable_sort(list.begin(),
                           list.end(),
                           [](const NamedAnswer &a, const NamedAnswer &b) {
                             return rank_of_answer(a.path) <
                                    rank_of_answer(b.path);
                           });
          const std::size_t first = facts.size();
          for (const NamedAnswer &derivative : list)
            if (std::abs(derivative.value) > derivative.error &&
                facts.size() < first + most_rows)
              facts.emplace_back(
                "d/d" + name + " of " + derivative.path,
                with_error(derivative.value, derivative.error));
          if (facts.size() == first)
            facts.emplace_back("d/d" + name,
                               "0 for all answers, within the errors");
        }
      return facts;
    }
  } // namespace

  std::vector<std::string> padded(std::vector<std::string> texts)
  {
    // UTF-8 takes two bytes for the sign between a value and its error.
    const auto width_of = [](const std::string &text) {
      return text.size() - (text.find("±") != std::string::npos ? 1 : 0);
    };
    constexpr std::size_t gap   = 3;
    std::size_t           width = 0;
    for (const std::string &text : texts)
      width = std::max(width, width_of(text));
    for (std::string &text : texts)
      text.append(width + gap - width_of(text), ' ');
    return texts;
  }

  std::string with_error(const double                 value,
                         const std::optional<double> &error,
                         const int                    digits)
  {
    if (error && std::isinf(*error))
      return "infinite, since two prescribed values meet or a far field "
             "crosses it";
    if (!(error.value_or(0) > 0) || !std::isfinite(value))
      return rounded(value, digits);

    // The error is rounded up to one digit. Nine digits of the value are the
    // most that anyone needs.
    const double least = std::max(*error, 1e-9 * std::abs(value));
    const double first = std::pow(10., std::floor(std::log10(least)));
    const double shown = std::ceil(least / first - 1e-9) * first;
    const int    place = static_cast<int>(std::floor(std::log10(shown) + 1e-9));
    const double step  = std::pow(10., place),
                 near  = std::round(value / step) * step + 0;
    const int lead     = static_cast<int>(
      std::floor(std::log10(std::max(std::abs(near), shown)) + 1e-9));

    // Both numbers are plain or both have an exponent.
    const bool is_plain = lead >= -4 && lead < 7;
    const auto text     = [&](const double number, const int exponent) {
      std::array<char, 48> buffer{};
      return std::string(
        buffer.data(),
        std::to_chars(buffer.data(),
                      buffer.data() + buffer.size(),
                      number,
                      is_plain ? std::chars_format::fixed :
                                     std::chars_format::scientific,
                      std::max(0, (is_plain ? 0 : exponent) - place))
          .ptr);
    };
    return (near == 0 ? "0" : text(near, lead)) + " ± " +
           (place < -5 ? rounded(shown, 1) : text(shown, place));
  }

  std::string peak_text(const Peak                  &peak,
                        const std::optional<double> &error,
                        const Summary               &summary)
  {
    const bool is_scan =
      summary.space == Space::voxel || summary.space == Space::smooth_voxel;
    return peak.is_singular ? "unbounded" :
           is_scan && std::isinf(error.value_or(0)) ?
                              too_coarse :
                              with_error(peak.flux, error);
  }

  std::optional<double> boundary_error(const RunDescription &description,
                                       const Summary        &summary,
                                       const std::string    &name)
  {
    if (summary.estimated_errors.empty())
      return {};
    double sum = 0;
    for (const auto &entry : summary.boundary_fluxes)
      if (boundary_name(description, entry.first) == name)
        sum += error_of(summary, answer_path("boundary_fluxes", entry.first))
                 .value_or(0);
    return sum > 0 ? sum :
                     error_of(summary, answer_path("boundary_fluxes", name))
                       .value_or(0);
  }

  Facts answer(const RunDescription &description, const Summary &summary)
  {
    Facts facts;
    if (summary.time)
      facts.emplace_back("Time",
                         rounded(summary.time->t, 9) + ", after " +
                           std::to_string(summary.time->steps) + " steps");
    add_values(description, summary, facts);
    add_peaks(summary, facts);
    add_field_peaks(summary, facts);
    add_totals(description, summary, facts);
    add_probes(summary, facts);
    if (const auto &time = summary.time)
      facts.insert(
        facts.end(),
        {{"Energy stored since t = 0",
          with_error(
            time->stored_energy, error_of(summary, "time/stored_energy"), 9)},
         {"Energy supplied",
          with_error(time->supplied_energy,
                     error_of(summary, "time/supplied_energy"),
                     9)},
         {"Estimated error of the steps", rounded(time->estimated_error, 2)},
         {"The grid resolves a sudden start",
          "from about t = " + rounded(time->resolved_from, 2)}});
    if (summary.nonlinear_iterations > 0)
      facts.emplace_back("Nonlinear iterations",
                         (summary.time ? "at most " : "") +
                           std::to_string(summary.nonlinear_iterations) +
                           (summary.time ? " in a step" : ""));
    return facts;
  }

  Facts effective_conductivity_facts(const RunDescription &description,
                                     const Summary        &summary)
  {
    Facts facts;
    for (const std::string &row : rows_of(
           summary.effective_conductivity, "effective_conductivity", summary))
      facts.emplace_back(facts.empty() ? "Effective conductivity" : "", row);
    if (!summary.estimated_conductivity_error.empty())
      facts.emplace_back("Estimated relative error",
                         rounded(summary.estimated_conductivity_error, 2));
    if (!summary.tortuosity.empty())
      facts.emplace_back("Tortuosity", rounded(summary.tortuosity));
    if (const auto bounds = wiener_bounds(description, summary))
      facts.emplace_back("Wiener bounds", describe(*bounds));
    if (const auto bounds = hashin_shtrikman_bounds(description, summary))
      facts.emplace_back("Hashin-Shtrikman bounds", describe(*bounds));
    return facts;
  }

  Facts conductance_facts(const RunDescription &description,
                          const Summary        &summary)
  {
    Facts facts;
    for (const std::string &row :
         rows_of(summary.conductance_matrix, "conductance_matrix", summary))
      facts.emplace_back("Conductance matrix, " +
                           description.terminal_names.at(facts.size()),
                         row);
    return facts;
  }

  std::vector<Facts> answer_paragraphs(const RunDescription &description,
                                       const Summary        &summary,
                                       const unsigned int    dim)
  {
    std::vector<Facts> all = {
      effective_conductivity_facts(description, summary),
      conductance_facts(description, summary),
      answer(description, summary),
      derivative_facts(description),
      measures(summary, description.is_axial ? 3 : dim)};
    all.erase(std::remove(all.begin(), all.end(), Facts()), all.end());
    return all;
  }
} // namespace Interflux::internal
