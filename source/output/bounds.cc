#include <interflux/internal/output/bounds.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// Tighter, and a symmetric cell on a coarse grid loses its bounds; looser,
    /// and an anisotropic sample's entries may rightly lie outside them.
    constexpr double isotropy_tolerance = 0.01;

    /// Entries that were not measured are NaN, and pass.
    bool is_isotropic(const std::vector<std::vector<double>> &tensor)
    {
      double scale = 0;
      for (std::size_t i = 0; i < tensor.size(); ++i)
        scale = std::max(scale, tensor[i][i]);
      for (std::size_t i = 0; i < tensor.size(); ++i)
        for (std::size_t j = 0; j < tensor.size(); ++j)
          if (std::abs(tensor[i][j] - (i == j ? scale : 0.)) >
              isotropy_tolerance * scale)
            return false;
      return true;
    }

    /// Conductivities with their volume fractions.
    using Phases = std::vector<std::pair<double, double>>;

    /// Empty unless there are bounds to give.
    Phases phases_of(const RunDescription &description, const Summary &summary)
    {
      Phases phases;
      for (const Summary::InMaterial &material : summary.materials)
        if (const auto found = description.conductivities.find(material.name);
            found == description.conductivities.end() ||
            summary.effective_conductivity.empty())
          return {};
        else if (material.fraction > 0)
          phases.emplace_back(found->second, material.fraction);
      return phases;
    }

    /// 1 / mean(1 / (β + shift)) - shift, written without the cancellation.
    double shifted_harmonic_mean(const Phases &phases, const double shift)
    {
      double sum = 0, weights = 0;
      for (const auto &[conductivity, fraction] : phases)
        {
          if (conductivity + shift == 0)
            return 0;
          sum += conductivity * fraction / (conductivity + shift);
          weights += fraction / (conductivity + shift);
        }
      return sum / weights;
    }
  } // namespace

  std::optional<Bounds> wiener_bounds(const RunDescription &description,
                                      const Summary        &summary)
  {
    const Phases phases = phases_of(description, summary);
    if (phases.empty())
      return {};

    Bounds bounds;
    for (const auto &[conductivity, fraction] : phases)
      bounds.upper += fraction * conductivity;
    if (!description.has_resistance)
      bounds.lower = shifted_harmonic_mean(phases, 0);
    return bounds;
  }

  std::optional<Bounds>
  hashin_shtrikman_bounds(const RunDescription &description,
                          const Summary        &summary)
  {
    const Phases phases = phases_of(description, summary);
    const auto  &tensor = summary.effective_conductivity;
    if (phases.empty() || tensor.size() < 2 || !is_isotropic(tensor))
      return {};
    // One direction does not show whether the others agree.
    for (std::size_t i = 0; i < tensor.size(); ++i)
      if (std::isnan(tensor[i][i]))
        return {};

    const auto [least, most] =
      std::minmax_element(phases.begin(), phases.end());
    const double others = static_cast<double>(tensor.size() - 1);
    Bounds       bounds;
    bounds.upper = shifted_harmonic_mean(phases, others * most->first);
    if (!description.has_resistance)
      bounds.lower = shifted_harmonic_mean(phases, others * least->first);
    return bounds;
  }
} // namespace Interflux::internal
