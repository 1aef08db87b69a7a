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
      const double scale = tensor[0][0];
      for (std::size_t i = 0; i < tensor.size(); ++i)
        for (std::size_t j = 0; j < tensor.size(); ++j)
          if (std::abs(tensor[i][j] - (i == j ? scale : 0.)) >
              isotropy_tolerance * scale)
            return false;
      return true;
    }

    /// 1 / mean(1 / (β + shift)) - shift, written without the cancellation.
    double shifted_harmonic_mean(const RunDescription &description,
                                 const double          inside_fraction,
                                 const double          shift)
    {
      const double a = *description.inside_conductivity;
      const double b = *description.outside_conductivity;

      const double weight_a = inside_fraction / (a + shift);
      const double weight_b = (1 - inside_fraction) / (b + shift);
      return (weight_a * a + weight_b * b) / (weight_a + weight_b);
    }

    bool has_bounds(const RunDescription &description, const Summary &summary)
    {
      return description.inside_conductivity &&
             description.outside_conductivity &&
             !summary.effective_conductivity.empty();
    }
  } // namespace

  std::optional<Bounds> wiener_bounds(const RunDescription &description,
                                      const Summary        &summary)
  {
    if (!has_bounds(description, summary))
      return {};

    const double fraction = summary.inside_fraction;
    Bounds       bounds;
    bounds.upper = fraction * *description.inside_conductivity +
                   (1 - fraction) * *description.outside_conductivity;
    if (!description.has_resistance)
      bounds.lower = shifted_harmonic_mean(description, fraction, 0);
    return bounds;
  }

  std::optional<Bounds>
  hashin_shtrikman_bounds(const RunDescription &description,
                          const Summary        &summary)
  {
    const std::size_t dim = summary.effective_conductivity.size();
    if (!has_bounds(description, summary) || dim < 2 ||
        !is_isotropic(summary.effective_conductivity))
      return {};

    const auto [least, most] = std::minmax(*description.inside_conductivity,
                                           *description.outside_conductivity);
    const double fraction    = summary.inside_fraction;
    const double others      = static_cast<double>(dim - 1);
    Bounds       bounds;
    bounds.upper = shifted_harmonic_mean(description, fraction, others * most);
    if (!description.has_resistance)
      bounds.lower =
        shifted_harmonic_mean(description, fraction, others * least);
    return bounds;
  }
} // namespace Interflux::internal
