#include <interflux/internal/output/chart.h>
#include <interflux/internal/output/convergence_table.h>
#include <interflux/internal/output/curves.h>
#include <interflux/internal/output/figures.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/picture.h>
#include <interflux/internal/output/text.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace Interflux::internal
{
  namespace
  {
    using Curves = std::vector<std::vector<Sample>>;

    constexpr double gap = std::numeric_limits<double>::quiet_NaN();

    /// Further curves would bury the picture under their numbers.
    constexpr std::size_t n_numbered_curves = 9;

    const std::array<std::string, 2> side_names = {{"inside", "outside"}};

    std::string figure(const std::string &drawing, const std::string &caption)
    {
      if (drawing.empty())
        return "";
      return element("figure", drawing + text_element("figcaption", caption));
    }

    std::string side_by_side(const std::string &figures)
    {
      return element("div", figures, {{"class", "figures"}});
    }

    std::string axis_name(const Coordinates &axis)
    {
      return axis[0] != 0 ? "x" : axis[1] != 0 ? "y" : "z";
    }

    std::string describe(const Slice &slice, const unsigned int dim)
    {
      const Frame &frame = slice.frame;
      const auto   range = [&](const unsigned int i) {
        return axis_name(frame.axes[i]) + " from " +
               rounded(frame.lower[i], 4) + " to " + rounded(frame.upper[i], 4);
      };
      // A centroid on a plane of symmetry is zero but for round-off.
      const double depth =
        std::abs(slice.depth) < 1e-6 * (frame.upper[0] - frame.lower[0]) ?
          0 :
          slice.depth;
      return (dim == 3 ?
                axis_name(frame.axes[2]) + " = " + rounded(depth, 4) + ". " :
                "") +
             "Across: " + range(0) + ". Up: " + range(1) + ".";
    }

    std::string draw_profile(const Slice &slice)
    {
      const Frame &frame = slice.frame;
      const double step = (frame.upper[0] - frame.lower[0]) / frame.n_pixels[0];

      Chart chart{"u along x", "x", {}};
      for (unsigned int side = 0; side < 2; ++side)
        {
          Series &series = chart.series.emplace_back();
          series.name    = "u " + side_names[side];
          for (unsigned int i = 0; i < frame.n_pixels[0]; ++i)
            series.points.push_back(
              {{frame.lower[0] + (i + 0.5) * step, slice.u[side][i]}});
        }
      return side_by_side(
        figure(draw(chart), "The colour changes at the interface."));
    }

    /// The numbers of the @p curves, and the lines of those round sheets.
    std::vector<Mark> marks_of(const Curves &curves, const Summary &summary)
    {
      // A void that is thinner than this share of its outline is below a pixel.
      constexpr double  thin_share = 1e-3;
      std::vector<Mark> marks;
      for (const std::vector<Sample> &curve : curves)
        {
          Mark &mark = marks.emplace_back();
          for (const Sample &sample : curve)
            mark.curve.push_back(sample.point);
          mark.label = marks.size() <= n_numbered_curves ?
                         std::to_string(marks.size()) :
                         "";
          const Summary::OnInterface &pair =
            summary.interfaces[curve[0].interface];
          for (const Summary::InMaterial &material : summary.materials)
            mark.is_sheet =
              mark.is_sheet ||
              (material.is_void && material.name == pair.inside &&
               material.measure <
                 thin_share * pair.measure *
                   distance(curve.front(), curve[curve.size() / 2]));
        }
      return marks;
    }

    /// A sentence that gives the materials of each numbered curve.
    std::string names_of(const Curves &curves, const Summary &summary)
    {
      std::string names;
      for (std::size_t i = 0; i < std::min(curves.size(), n_numbered_curves);
           ++i)
        {
          const Summary::OnInterface &pair =
            summary.interfaces[curves[i][0].interface];
          names += (i == 0 ? " Curve 1 lies between " :
                             ", " + std::to_string(i + 1) + " between ") +
                   pair.inside + " and " + pair.outside;
        }
      return names.empty() ? names : names + ".";
    }

    /// A scale from zero for the @p sizes of a vector. It leaves out the
    /// highest pixels, since those at an edge would leave all others dark.
    ColourScale scale_of_sizes(std::vector<double> sizes)
    {
      constexpr double kept_share = 0.998;
      sizes.erase(
        std::remove_if(sizes.begin(),
                       sizes.end(),
                       [](const double size) { return !std::isfinite(size); }),
        sizes.end());
      sizes.push_back(0);
      const auto highest =
        sizes.begin() +
        std::lround(kept_share * static_cast<double>(sizes.size() - 1));
      std::nth_element(sizes.begin(), highest, sizes.end());
      ColourScale scale;
      scale.include({0, *highest});
      return scale;
    }

    std::string draw_slices(const Survey  &survey,
                            const Curves  &curves,
                            const Summary &summary)
    {
      const std::vector<Mark> marks = marks_of(curves, summary);
      const auto draw_all = [&](const std::vector<const Slice *> &slices,
                                const ColourScale                &scale,
                                const bool                        of_field) {
        std::string figures;
        for (const Slice *slice : slices)
          figures += figure(draw(*slice, scale, marks, of_field),
                            (slice->is_close_up ? "Close-up. " : "") +
                              describe(*slice, survey.dim));
        return side_by_side(figures) + scale.legend(of_field ? "|∇u|" : "u");
      };

      std::string markup;
      for (const bool is_close_up : {false, true})
        {
          std::vector<const Slice *> slices;
          std::vector<double>        fields;
          ColourScale                scale;
          for (const Slice &slice : survey.slices)
            if (slice.is_close_up == is_close_up)
              {
                slices.push_back(&slice);
                fields.insert(
                  fields.end(), slice.field.begin(), slice.field.end());
                for (const std::vector<double> &values : slice.u)
                  scale.include(values);
              }
          if (!slices.empty())
            markup += draw_all(slices, scale, false) +
                      draw_all(slices, scale_of_sizes(fields), true);
        }
      return markup +
             text_element("p",
                          "The field's scale leaves out its highest pixels." +
                            (survey.peaks.empty() ?
                               "" :
                               " The black line is the interface." +
                                 names_of(curves, summary)));
    }

    Curves curves_of(const Survey &survey, const Summary &summary)
    {
      if (survey.dim != 2 || survey.samples.empty())
        return {};

      // Samples lie unevenly, and cut cells may be larger than their mean.
      const double spacing =
        survey.length / static_cast<double>(survey.samples.size());
      Curves curves =
        trace_curves(survey.samples, std::max(8 * spacing, summary.cell_size));
      while (curves.size() > 1 && curves.back().size() < 3)
        curves.pop_back();
      return curves;
    }

    /// A chart of some @p quantities along all @p curves in turn.
    Chart
    chart_along(const Curves      &curves,
                const std::string &title,
                const std::vector<
                  std::pair<std::string, std::function<double(const Sample &)>>>
                  &quantities)
    {
      Chart chart{title, "arc length", {}};
      for (const auto &[name, quantity] : quantities)
        {
          Series &series = chart.series.emplace_back(Series{name, {}});
          double  length = 0;
          chart.headings.clear();
          for (const std::vector<Sample> &curve : curves)
            {
              const double start = length;
              for (std::size_t i = 0; i < curve.size(); ++i)
                {
                  length += i > 0 ? distance(curve[i - 1], curve[i]) : 0;
                  series.points.push_back({{length, quantity(curve[i])}});
                }
              series.points.push_back({{gap, gap}});
              if (chart.headings.size() < n_numbered_curves &&
                  curves.size() > 1)
                chart.headings.emplace_back(
                  (start + length) / 2,
                  std::to_string(chart.headings.size() + 1));
            }
        }
      return chart;
    }

    std::string draw_flux_along(const Curves &curves, const Summary &summary)
    {
      const auto has_flux = [&](const unsigned int side) {
        return summary.peaks[side].flux > 0;
      };
      std::vector<Chart> charts;
      for (unsigned int side = 0; side < 2; ++side)
        // A void has no flux to show.
        if (has_flux(side) || !has_flux(1 - side))
          charts.push_back(
            chart_along(curves,
                        "The flux " + side_names[side],
                        {{"magnitude |v|",
                          [side](const Sample &at) { return at.flux[side]; }},
                         {"normal flux v·n", [side](const Sample &at) {
                            return at.normal_flux[side];
                          }}}));
      charts.push_back(chart_along(
        curves,
        "The field",
        {{"|∇u| inside", [](const Sample &at) { return at.field[0]; }},
         {"|∇u| outside", [](const Sample &at) { return at.field[1]; }}}));

      std::string figures;
      for (const Chart &chart : charts)
        figures += figure(draw(chart), chart.title + ".");
      return side_by_side(figures) +
             text_element(
               "p",
               "The arc length runs along each curve in turn, from its mark in "
               "the picture, with the inside on its left." +
                 names_of(curves, summary));
    }

    std::string draw_u_on(const SurfaceView &view, const Summary &summary)
    {
      // On a scale of its own, a surface at one value would show only its
      // errors.
      ColourScale scale, whole;
      scale.include(view.u);
      for (const Summary::InMaterial &material : summary.materials)
        whole.include(
          {material.min_u.value_or(gap), material.max_u.value_or(gap)});
      if (scale.width() < whole.width() / 50)
        scale = whole;
      return side_by_side(figure(
        draw(view, view.u, scale, "u on the interface") + scale.legend("u"),
        "u on the surfaces in view."));
    }

    std::string draw_flux_on(const SurfaceView &view)
    {
      const auto has_flux = [&](const unsigned int side) {
        return std::any_of(view.flux[side].begin(),
                           view.flux[side].end(),
                           [](const double flux) { return flux > 0; });
      };
      std::string figures;
      for (unsigned int side = 0; side < 2; ++side)
        {
          // A void has no flux to show.
          if (!has_flux(side) && has_flux(1 - side))
            continue;
          const ColourScale scale = scale_of_sizes(view.flux[side]);
          figures += figure(
            draw(view, view.flux[side], scale, "The flux on the interface") +
              scale.legend("|v|"),
            "The flux " + side_names[side] + ".");
        }
      return side_by_side(figures) +
             text_element("p",
                          "The interface is seen from the side of the larger "
                          "peak. Each scale leaves out its highest pixels.");
    }

    std::string draw_convergence(const std::vector<Summary> &cycles)
    {
      if (cycles.size() < 2)
        return text_element("p",
                            "With Cycles above 1, the orders and a plot of the "
                            "errors appear here.");

      Chart                  chart{"Convergence", "unknowns", {}, true};
      const ConvergenceTable table(cycles.back());
      for (const ErrorColumn &column : table.errors())
        {
          Series series{column.heading, {}};
          for (const Summary &cycle : cycles)
            if (const auto error = column.value(cycle))
              series.points.push_back(
                {{static_cast<double>(cycle.dofs), *error}});
          if (!series.points.empty())
            chart.series.push_back(series);
        }
      return side_by_side(
        figure(draw(chart),
               "Flux errors are relative to the largest flux on that side."));
    }
  } // namespace

  Figures draw_figures(const Survey &survey, const std::vector<Summary> &cycles)
  {
    const Curves curves = curves_of(survey, cycles.back());

    Figures figures;
    figures.solution = survey.dim == 1 ?
                         draw_profile(survey.slices.front()) :
                         draw_slices(survey, curves, cycles.back());
    if (survey.view)
      {
        figures.solution =
          draw_u_on(*survey.view, cycles.back()) + figures.solution;
        figures.interface_flux = draw_flux_on(*survey.view);
      }
    else if (!curves.empty())
      figures.interface_flux = draw_flux_along(curves, cycles.back());
    figures.convergence = draw_convergence(cycles);
    return figures;
  }
} // namespace Interflux::internal
