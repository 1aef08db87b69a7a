#include <interflux/internal/output/terminal.h>

#include <algorithm>
#include <array>
#include <iostream>

namespace Interflux::internal
{
  namespace
  {
    /// The methods of a cycle that differ from the cycle before.
    std::string new_methods(const std::vector<Summary> &cycles,
                            const std::size_t           index)
    {
      const Facts now    = methods(cycles[index]);
      const Facts before = index > 0 ? methods(cycles[index - 1]) : Facts();

      std::string text;
      for (const auto &method : now)
        if (std::find(before.begin(), before.end(), method) == before.end())
          text += (text.empty() ? "" : " ") + method.first + ": " +
                  method.second + ".";
      return text;
    }
  } // namespace

  std::string aligned_text(const Facts &facts)
  {
    std::size_t width = 0;
    for (const auto &fact : facts)
      width = std::max(width, fact.first.size());
    std::string text;
    for (const auto &[label, value] : facts)
      text += (text.empty() ? "" : "\n") + label +
              std::string(width + 2 - label.size(), ' ') + value;
    return text;
  }

  Terminal::Terminal(const bool is_rank_zero, const bool quiet)
    : is_rank_zero(is_rank_zero)
  {
    if (is_rank_zero && !quiet)
      display.emplace(std::cout, ProgressDisplay::style_of_standard_output());
  }

  void Terminal::say(const std::string &line)
  {
    if (!display)
      return;
    display->clear();
    std::cout << line << std::endl;
    has_spoken = true;
  }

  void Terminal::say(const Facts &facts)
  {
    if (facts.empty())
      return;

    separate();
    say(aligned_text(facts));
  }

  void Terminal::warn(const std::vector<std::string> &warnings)
  {
    if (display)
      display->clear();
    for (const std::string &warning : warnings)
      if (is_rank_zero && printed_warnings.insert(warning).second)
        std::cerr << "Warning: " + warning + "\n" << std::flush;
  }

  void Terminal::show_progress(const Progress &progress)
  {
    if (display)
      display->update(progress);
  }

  void Terminal::add_rows(const std::vector<Summary> &cycles)
  {
    for (; n_rows < cycles.size(); ++n_rows)
      {
        std::string remark = new_methods(cycles, n_rows);
        if (!table)
          {
            table.emplace(cycles[n_rows]);
            separate();
            say(remark + "\n\n" + aligned(table->headings()));
            remark.clear();
          }
        say(aligned(table->row(cycles, n_rows)) +
            (remark.empty() ? "" : "  " + remark));
      }
  }

  void Terminal::separate()
  {
    if (has_spoken)
      say("");
  }

  std::string Terminal::aligned(const std::vector<std::string> &entries) const
  {
    // Rows are printed as they come, so the widths are fixed beforehand.
    const std::array<std::size_t, 4> count_widths = {{5, 8, 9, 3}};
    const std::vector<std::string>   headings     = table->headings();

    std::string line;
    for (std::size_t i = 0; i < entries.size(); ++i)
      {
        const std::size_t usual = i < count_widths.size() ? count_widths[i] :
                                  headings[i] == "order"  ? 5 :
                                                            10;
        const std::size_t width =
          std::max({usual, headings[i].size(), entries[i].size()});
        line += std::string(width - entries[i].size() + (i > 0 ? 1 : 0), ' ') +
                entries[i];
      }
    return line;
  }
} // namespace Interflux::internal
