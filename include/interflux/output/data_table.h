#ifndef interflux_output_data_table_h
#define interflux_output_data_table_h

#include <string>
#include <vector>

namespace Interflux
{
  /// Numbers in named columns.
  struct DataTable
  {
    std::vector<std::string> columns; ///< The names.
    std::vector<double>      values;  ///< Row after row.

    /// The number of rows.
    std::size_t n_rows() const
    {
      return columns.empty() ? 0 : values.size() / columns.size();
    }

    /// The value in a row and a column.
    double operator()(const std::size_t row, const std::size_t column) const
    {
      return values[row * columns.size() + column];
    }
  };
} // namespace Interflux

#endif
