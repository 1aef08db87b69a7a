#ifndef interflux_internal_output_terminal_h
#define interflux_internal_output_terminal_h

#include <interflux/internal/output/convergence_table.h>
#include <interflux/internal/output/progress_display.h>
#include <interflux/internal/output/text.h>

#include <set>

namespace Interflux::internal
{
  /// Lines of labels and values, with the values in one column.
  std::string aligned_text(const Facts &facts);

  /// What one rank prints. Anything but a warning goes to standard output.
  class Terminal
  {
  public:
    /// Only rank zero prints, and with @p quiet only warnings.
    Terminal(bool is_rank_zero, bool quiet);

    /// Print a line.
    void say(const std::string &line);

    /// Print a paragraph of aligned labels and values, if there are any.
    void say(const Facts &facts);

    /// Print those of @p warnings that have not been printed.
    void warn(const std::vector<std::string> &warnings);

    /// Show @p progress if its phase turns out to be long.
    void show_progress(const Progress &progress);

    /// Print the rows that are new. The first comes with methods and headings.
    void add_rows(const std::vector<Summary> &cycles);

  private:
    /// Print an empty line, unless it would be the first.
    void        separate();
    std::string aligned(const std::vector<std::string> &entries) const;

    const bool                      is_rank_zero;
    std::optional<ProgressDisplay>  display; ///< Empty if nothing is said.
    std::optional<ConvergenceTable> table;
    std::set<std::string>           printed_warnings;
    std::size_t                     n_rows     = 0;
    bool                            has_spoken = false;
  };
} // namespace Interflux::internal

#endif
