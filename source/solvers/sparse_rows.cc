#include <interflux/internal/solvers/sparse_solver.h>

#include <numeric>

namespace Interflux::internal
{
  SparseRows::SparseRows(const ElementMatrices &matrices,
                         const Unknowns        &unknowns,
                         const bool             lower_triangle)
    : starts(unknowns.n_local() + 1)
  {
    struct Entry
    {
      unsigned int local, index;
      double       weight;
    };
    std::vector<unsigned int> indices;
    std::vector<Entry>        entries;
    const auto                expand = [&](const ArrayView<const Part> &parts) {
      indices.clear();
      entries.clear();
      for (const Part part : parts)
        unknowns.append(part, indices);
      for (unsigned int k = 0; k < indices.size(); ++k)
        unknowns.expand(indices[k],
                        [&](const unsigned int i, const double weight) {
                          entries.push_back({k, i, weight});
                        });
    };

    // Each row first takes its contributions one after another.
    matrices.for_each({}, [&](const ArrayView<const Part> &parts) {
      expand(parts);
      for (const Entry &row : entries)
        for (const Entry &column : entries)
          starts[row.index + 1] +=
            !lower_triangle || column.index <= row.index ? 1 : 0;
      return false;
    });
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      starts[i + 1] += unknowns.is_free(i) ? 0 : 1;
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    columns.resize(starts.back());
    values.resize(starts.back());

    std::vector<std::size_t> ends(starts.begin(), starts.end() - 1);
    const auto               put =
      [&](std::size_t &end, const unsigned int column, const double value) {
        columns[end]  = static_cast<int>(column);
        values[end++] = value;
      };
    for (unsigned int i = 0; i < unknowns.n_owned(); ++i)
      if (!unknowns.is_free(i))
        put(ends[i], i, 1.);
    matrices.for_each(
      [&](const ArrayView<const Part> &parts, const Matrix &matrix) {
        expand(parts);
        for (const Entry &row : entries)
          for (const Entry &column : entries)
            if (!lower_triangle || column.index <= row.index)
              put(ends[row.index],
                  column.index,
                  row.weight * column.weight * matrix[row.local][column.local]);
      });

    // Then those to the same column are added up, in place.
    std::vector<std::size_t> position(unknowns.n_local(), starts.back());
    std::size_t              end = 0;
    for (unsigned int i = 0; i < unknowns.n_local(); ++i)
      {
        const std::size_t first = std::exchange(starts[i], end);
        for (std::size_t k = first; k < ends[i]; ++k)
          if (std::size_t &known = position[columns[k]];
              known >= starts[i] && known < end)
            values[known] += values[k];
          else
            {
              known = end;
              put(end, columns[k], values[k]);
            }
      }
    starts.back() = end;
    columns.resize(end);
    values.resize(end);
  }
} // namespace Interflux::internal
