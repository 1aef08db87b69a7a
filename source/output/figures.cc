#include <interflux/internal/output/chart.h>
#include <interflux/internal/output/convergence_table.h>
#include <interflux/internal/output/curves.h>
#include <interflux/internal/output/figures.h>
#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/picture.h>
#include <interflux/internal/output/text.h>

#include <algorithm>
#include <cmath>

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

    std::string draw_slices(const Survey &survey, const Curves &curves)
    {
      ColourScale scale;
      for (const Slice &slice : survey.slices)
        for (const std::vector<double> &values : slice.u)
          scale.include(values);

      std::vector<Mark> marks;
      for (std::size_t i = 0; i < std::min(curves.size(), n_numbered_curves);
           ++i)
        marks.push_back({curves[i].front().point, std::to_string(i + 1)});

      std::string figures;
      for (const Slice &slice : survey.slices)
        figures +=
          figure(draw(slice, scale, marks), describe(slice, survey.dim));
      return side_by_side(figures) + scale.legend("u") +
             (survey.peaks.empty() ?
                "" :
                text_element("p", "The black line is the interface."));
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

    std::string draw_flux_along(const Curves &curves)
    {
      std::string figures;
      for (unsigned int side = 0; side < 2; ++side)
        {
          Series size{"magnitude |v|", {}}, normal{"normal flux v·n", {}};
          double length = 0;
          for (const std::vector<Sample> &curve : curves)
            {
              for (std::size_t i = 0; i < curve.size(); ++i)
                {
                  length += i > 0 ? distance(curve[i - 1], curve[i]) : 0;
                  size.points.push_back({{length, curve[i].flux[side]}});
                  normal.points.push_back(
                    {{length, curve[i].normal_flux[side]}});
                }
              size.points.push_back({{gap, gap}});
              normal.points.push_back({{gap, gap}});
            }
          const std::string title = "The flux " + side_names[side];
          figures += figure(draw(Chart{title, "arc length", {size, normal}}),
                            title + ".");
        }
      return side_by_side(figures) +
             text_element("p",
                          std::string("The arc length starts at the mark 1 in "
                                      "the picture and keeps the inside on its "
                                      "left.") +
                            (curves.size() > 1 ?
                               " The other curves follow in turn." :
                               ""));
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
          ColourScale scale;
          scale.include({0.});
          scale.include(view.flux[side]);
          figures += figure(
            draw(view, view.flux[side], scale, "The flux on the interface") +
              scale.legend("|v|"),
            "The flux " + side_names[side] + ".");
        }
      return side_by_side(figures) +
             text_element("p",
                          "The interface is seen from the side of the larger "
                          "peak. Each scale ends at the largest flux in view.");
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
    figures.solution = survey.dim == 1 ? draw_profile(survey.slices.front()) :
                                         draw_slices(survey, curves);
    if (survey.view)
      {
        figures.solution =
          draw_u_on(*survey.view, cycles.back()) + figures.solution;
        figures.interface_flux = draw_flux_on(*survey.view);
      }
    else if (!curves.empty())
      figures.interface_flux = draw_flux_along(curves);
    figures.convergence = draw_convergence(cycles);
    return figures;
  }
} // namespace Interflux::internal
