#ifndef interflux_internal_output_convergence_table_h
#define interflux_internal_output_convergence_table_h

#include <interflux/analysis/summary.h>

namespace Interflux::internal
{
  /// An error that the table and the convergence plot follow over the cycles.
  struct ErrorColumn
  {
    std::string heading; ///< Such as `flux inside`.
    /// The error of a cycle, if it has one.
    std::function<std::optional<double>(const Summary &)> value;
  };

  /**
   * log(e_coarse / e_fine) / log(h_coarse / h_fine). Empty unless both errors
   * are positive and the cells have become clearly smaller.
   */
  std::optional<double> observed_order(const ErrorColumn &column,
                                       const Summary     &coarse,
                                       const Summary     &fine);

  /// The words of the table with a row per cycle.
  class ConvergenceTable
  {
  public:
    /// The columns depend on what @p cycle has.
    explicit ConvergenceTable(const Summary &cycle);

    /// The columns that hold errors. Each is followed by its order.
    const std::vector<ErrorColumn> &errors() const;

    /// The headings of all columns.
    std::vector<std::string> headings() const;

    /// The entries of the cycle with the given @p index.
    std::vector<std::string> row(const std::vector<Summary> &cycles,
                                 std::size_t                 index) const;

  private:
    std::vector<ErrorColumn> columns;
  };
} // namespace Interflux::internal

#endif
