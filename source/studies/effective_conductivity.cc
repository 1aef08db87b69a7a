#include <interflux/internal/studies/effective_conductivity.h>

#include <limits>

namespace Interflux::internal
{
  void record_conductivity(const unsigned int dim,
                           const unsigned int axis,
                           const double       value,
                           const double       mean,
                           Summary           &summary)
  {
    constexpr double not_computed = std::numeric_limits<double>::quiet_NaN();
    summary.effective_conductivity.resize(
      dim, std::vector<double>(dim, not_computed));
    summary.tortuosity.resize(dim, not_computed);
    summary.effective_conductivity[axis][axis] = value;
    if (value != 0)
      summary.tortuosity[axis] = mean / value;
    else
      summary.warnings.push_back(
        std::string(
          "No path through the materials leads across the sample along ") +
        "xyz"[axis] +
        ": it does not percolate, so its effective conductivity in that "
        "direction is 0.");
  }

  std::vector<unsigned int> conductivity_axes(const unsigned int dim,
                                              const Settings    &settings)
  {
    std::vector<unsigned int> axes;
    for (unsigned int d = 0; d < dim; ++d)
      if (settings.effective_conductivity != Homogenization::no &&
          (settings.directions.empty() || settings.directions.count(d) > 0))
        axes.push_back(d);
    return axes;
  }
} // namespace Interflux::internal
