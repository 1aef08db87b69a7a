#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/studies/conductance_matrix.h>

namespace Interflux::internal
{
  void record_conductances(const std::vector<Settings::Terminal> &terminals,
                           const unsigned int                     held,
                           const Summary                         &totals,
                           Summary                               &summary)
  {
    summary.conductance_matrix.resize(terminals.size(),
                                      std::vector<double>(terminals.size()));
    for (std::size_t k = 0; k < terminals.size(); ++k)
      {
        const std::optional<double> inflow =
          inflow_through(terminals[k], totals);
        summary.conductance_matrix[k][held] = inflow.value_or(0);
        if (!inflow && held == 0)
          summary.warnings.push_back(
            "Analysis/Conductance matrix: Terminal " + std::to_string(k + 1) +
            " touches no material, so its row and its column are 0.");
      }
  }
} // namespace Interflux::internal
