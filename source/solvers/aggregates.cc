#include <interflux/internal/solvers/aggregates.h>

namespace Interflux::internal
{
  namespace
  {
    constexpr int no_group = -1;

    /// A negative entry is a pull between two unknowns.
    class Aggregation
    {
    public:
      explicit Aggregation(const SparseRows &matrix)
        : groups(matrix.starts.size() - 1, no_group)
        , matrix(matrix)
        , hardest(groups.size())
      {
        for (std::size_t i = 0; i < groups.size(); ++i)
          for (std::size_t k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
            hardest[i] = std::max(hardest[i], -matrix.values[k]);

        // Above a quarter, stretched cells of degree 1 are joined only along
        // their short side. That fills the next matrix, so long rows are joined
        // more readily.
        threshold =
          0.27 * std::min(1.,
                          27. * static_cast<double>(groups.size()) /
                            static_cast<double>(matrix.values.size() + 1));
      }

      /// Group @p i with the unknowns that are close to it and have no group.
      void found_group(const std::size_t i, const bool only_if_whole)
      {
        if (groups[i] != no_group ||
            matrix.starts[i + 1] - matrix.starts[i] < 2)
          return;
        close.clear();
        bool is_whole = true;
        for_pulls(i, [&](const std::size_t j, const double pull) {
          if (pull < threshold * std::max(hardest[i], hardest[j]))
            return;
          if (groups[j] == no_group)
            close.push_back(j);
          else
            is_whole = false;
        });
        if (only_if_whole && (!is_whole || close.empty()))
          return;
        groups[i] = n_groups++;
        for (const std::size_t j : close)
          groups[j] = groups[i];
      }

      /// Put the others into the group that pulls hardest, by their own
      /// measure.
      void join_groups()
      {
        const std::vector<int> before = groups;
        for (std::size_t i = 0; i < groups.size(); ++i)
          if (double best = 0.3 * hardest[i]; before[i] == no_group)
            for_pulls(i, [&](const std::size_t j, const double pull) {
              if (before[j] != no_group && pull > best)
                {
                  best      = pull;
                  groups[i] = before[j];
                }
            });
      }

      std::vector<int> groups;

    private:
      template <typename F>
      void for_pulls(const std::size_t i, const F &f) const
      {
        for (std::size_t k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
          if (const std::size_t j = matrix.columns[k];
              j < groups.size() && matrix.values[k] < 0)
            f(j, -matrix.values[k]);
      }

      const SparseRows        &matrix;
      std::vector<double>      hardest;
      std::vector<std::size_t> close;
      double                   threshold = 0;
      int                      n_groups  = 0;
    };
  } // namespace

  std::vector<int> aggregates_of(const SparseRows &matrix)
  {
    Aggregation aggregation(matrix);
    for (std::size_t i = 0; i < aggregation.groups.size(); ++i)
      aggregation.found_group(i, true);
    for (unsigned int pass = 0; pass < 3; ++pass)
      aggregation.join_groups();
    for (std::size_t i = 0; i < aggregation.groups.size(); ++i)
      aggregation.found_group(i, false);
    return std::move(aggregation.groups);
  }
} // namespace Interflux::internal
