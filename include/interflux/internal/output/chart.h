#ifndef interflux_internal_output_chart_h
#define interflux_internal_output_chart_h

#include <array>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// A line in a Chart. It is broken at points that cannot be drawn, like NaN.
  struct Series
  {
    std::string                        name;   ///< For the legend.
    std::vector<std::array<double, 2>> points; ///< Horizontal, vertical.
  };

  /// A plot of some lines.
  struct Chart
  {
    std::string         title;               ///< For readers without sight.
    std::string         x_label;             ///< Below the plot.
    std::vector<Series> series;              ///< At most four.
    bool                logarithmic = false; ///< On both axes; marks points.
    /// Labels above the plot, each with its horizontal position.
    std::vector<std::pair<double, std::string>> headings = {};
  };

  /// The chart as an `svg` element; empty if it has no point to draw.
  std::string draw(const Chart &chart);
} // namespace Interflux::internal

#endif
