#include <interflux/internal/output/chart.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/text.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    constexpr double width = 480, height = 300;
    constexpr double left = 68, right = 462, top = 32, bottom = 256;

    /// They stay apart for readers who confuse red and green.
    constexpr std::array<const char *, 4> colours = {
      {"#1f5fa8", "#d9730d", "#2a9d8f", "#777"}};

    using Ticks = std::vector<std::pair<double, std::string>>;

    /// Maps values, or their logarithms, to positions in the drawing.
    class Axis
    {
    public:
      /// @p values must be finite, and there must be one.
      Axis(const std::vector<double> &values,
           const bool                 logarithmic,
           const double               start,
           const double               end)
        : logarithmic(logarithmic)
        , start(start)
        , end(end)
        , least(*std::min_element(values.begin(), values.end()))
        , most(*std::max_element(values.begin(), values.end()))
      {
        // A constant with round-off must look constant.
        const double size = std::max(std::abs(least), std::abs(most));
        double       span = std::max(most - least, 1e-4 * size);
        if (logarithmic || !std::isnormal(span))
          span = std::max(span, 1.);

        const double middle = (least + most) / 2;
        least               = middle - 0.53 * span;
        most                = middle + 0.53 * span;
      }

      double position(const double value) const
      {
        return start + (end - start) * (value - least) / (most - least);
      }

      /// Positions and labels at round values.
      Ticks ticks() const
      {
        return logarithmic && most - least < 2.5 ? ticks_within_decades() :
                                                   even_ticks();
      }

    private:
      Ticks ticks_within_decades() const
      {
        Ticks all;
        for (auto power = std::lround(std::floor(least)); power <= most;
             ++power)
          for (const int digit : {1, 2, 5})
            if (const double value = power + std::log10(digit);
                least <= value && value <= most)
              all.emplace_back(position(value),
                               std::to_string(digit) + "e" +
                                 std::to_string(power));
        return all;
      }

      Ticks even_ticks() const
      {
        const double rough =
          std::max((most - least) / 7, logarithmic ? 1. : 0.);
        const double power = std::pow(10, std::floor(std::log10(rough)));
        const double step  = power * (rough <= power     ? 1 :
                                      rough <= 2 * power ? 2 :
                                      rough <= 5 * power ? 5 :
                                                           10);

        Ticks all;
        for (auto i = std::lround(std::ceil(least / step)); i * step <= most;
             ++i)
          all.emplace_back(position(i * step),
                           logarithmic ? "1e" + rounded(i * step) :
                                         rounded(i * step, 7));
        return all;
      }

      bool   logarithmic;
      double start, end, least, most;
    };

    bool is_finite(const std::array<double, 2> &point)
    {
      return std::isfinite(point[0]) && std::isfinite(point[1]);
    }

    std::string grid_line(const double x1,
                          const double y1,
                          const double x2,
                          const double y2)
    {
      return element("line",
                     "",
                     {{"x1", x1},
                      {"y1", y1},
                      {"x2", x2},
                      {"y2", y2},
                      {"stroke", "#e2e2e2"}});
    }

    std::string label(const std::string &text,
                      const double       x,
                      const double       y,
                      const char        *anchor)
    {
      return text_element(
        "text", text, {{"x", x}, {"y", y}, {"text-anchor", anchor}});
    }

    std::string draw_axes(const Axis &x, const Axis &y)
    {
      std::string markup;
      for (const auto &[at, text] : x.ticks())
        markup += grid_line(at, top, at, bottom) +
                  label(text, at, bottom + 16, "middle");
      for (const auto &[at, text] : y.ticks())
        markup +=
          grid_line(left, at, right, at) + label(text, left - 6, at + 4, "end");
      return markup + element("rect",
                              "",
                              {{"x", left},
                               {"y", top},
                               {"width", right - left},
                               {"height", bottom - top},
                               {"fill", "none"},
                               {"stroke", "#999"}});
    }

    std::string draw_line(const Series &series,
                          const Axis   &x,
                          const Axis   &y,
                          const char   *colour,
                          const bool    marked)
    {
      std::string path, marks;
      bool        joined = false;
      for (const auto &point : series.points)
        {
          if (is_finite(point))
            {
              const AttributeValue across = x.position(point[0]);
              const AttributeValue down   = y.position(point[1]);
              path += (joined ? "L" : "M") + across.text + " " + down.text;
              if (marked)
                marks += element(
                  "circle",
                  "",
                  {{"cx", across}, {"cy", down}, {"r", 3.}, {"fill", colour}});
            }
          joined = is_finite(point);
        }
      return element("path",
                     "",
                     {{"d", path}, {"stroke", colour}, {"class", "line"}}) +
             marks;
    }
  } // namespace

  std::string draw(const Chart &chart)
  {
    std::vector<Series>                series = chart.series;
    std::array<std::vector<double>, 2> values;
    for (Series &line : series)
      for (auto &point : line.points)
        {
          if (chart.logarithmic)
            point = {{std::log10(point[0]), std::log10(point[1])}};
          if (is_finite(point))
            for (unsigned int i = 0; i < 2; ++i)
              values[i].push_back(point[i]);
        }
    if (values[0].empty())
      return "";

    const Axis x(values[0], chart.logarithmic, left, right);
    const Axis y(values[1], chart.logarithmic, bottom, top);

    std::string markup =
      draw_axes(x, y) +
      label(chart.x_label, (left + right) / 2, height - 8, "middle");
    std::string legend;
    for (std::size_t i = 0; i < series.size(); ++i)
      {
        const char *colour = colours[i % colours.size()];
        markup += draw_line(series[i], x, y, colour, chart.logarithmic);
        legend += text_element("tspan",
                               "● " + series[i].name,
                               {{"fill", colour}, {"dx", i > 0 ? 12. : 0.}});
      }
    for (const auto &[position, text] : chart.headings)
      markup += label(text, x.position(position), top - 4, "middle");
    markup +=
      element("text",
              legend,
              {{"x", left}, {"y", top - (chart.headings.empty() ? 10 : 19)}});

    return element(
      "svg",
      markup,
      {{"viewBox", "0 0 " + rounded(width) + " " + rounded(height)},
       {"role", "img"},
       {"aria-label", chart.title}});
  }
} // namespace Interflux::internal
