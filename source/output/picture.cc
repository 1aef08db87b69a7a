#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/picture.h>
#include <interflux/internal/output/text.h>
#include <interflux/problem/exceptions.h>

#include <deal.II/base/utilities.h>

#include <png.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace Interflux::internal
{
  namespace
  {
    /// A palette of bands × shades, white and black fits a byte a pixel.
    constexpr unsigned int n_bands = 25, n_shades = 10;
    constexpr std::uint8_t white = n_bands * n_shades, black = white + 1;

    using Colour = std::array<std::uint8_t, 3>;
    using Pixels = std::vector<std::uint8_t>;

    /// From blue to yellow with rising brightness, on which black shows.
    Colour colour_of(const unsigned int band, const unsigned int shade = 0)
    {
      constexpr std::array<Colour, 5> stops = {{{{72, 62, 152}},
                                                {{52, 122, 184}},
                                                {{56, 172, 160}},
                                                {{156, 208, 100}},
                                                {{252, 234, 110}}}};

      const double      t     = (band + 0.5) / n_bands * (stops.size() - 1);
      const std::size_t below = static_cast<std::size_t>(t);
      const double      light = 1 - 0.045 * shade;

      Colour colour;
      for (unsigned int c = 0; c < 3; ++c)
        colour[c] = std::lround(
          light * (stops[below][c] +
                   (t - below) * (stops[below + 1][c] - stops[below][c])));
      return colour;
    }

    Pixels encode_png(const Frame &frame, const Pixels &pixels)
    {
      std::vector<Colour> palette;
      for (unsigned int shade = 0; shade < n_shades; ++shade)
        for (unsigned int band = 0; band < n_bands; ++band)
          palette.push_back(colour_of(band, shade));
      palette.insert(palette.end(), {{{255, 255, 255}}, {{0, 0, 0}}});

      png_image image{};
      image.version          = PNG_IMAGE_VERSION;
      image.width            = frame.n_pixels[0];
      image.height           = frame.n_pixels[1];
      image.format           = PNG_FORMAT_RGB_COLORMAP;
      image.colormap_entries = palette.size();

      // A negative stride says that the rows start at the bottom.
      png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
      Pixels           bytes(size);
      if (png_image_write_to_memory(&image,
                                    bytes.data(),
                                    &size,
                                    0,
                                    pixels.data(),
                                    -static_cast<png_int_32>(image.width),
                                    palette.data()) == 0)
        throw ComputationError(
          std::string("Cannot encode a picture for report.html: ") +
          image.message);
      bytes.resize(size);
      return bytes;
    }

    /// The drawing's units are such that its longer side is this long.
    constexpr double drawing_size = 400;

    std::array<double, 2> size_of(const Frame &frame)
    {
      const double scale =
        drawing_size / std::max(frame.n_pixels[0], frame.n_pixels[1]);
      return {{scale * frame.n_pixels[0], scale * frame.n_pixels[1]}};
    }

    std::string as_svg(const Frame       &frame,
                       const Pixels      &pixels,
                       const std::string &overlay,
                       const std::string &title)
    {
      const auto [width, height] = size_of(frame);
      const std::string data =
        "data:image/png;base64," +
        dealii::Utilities::encode_base64(encode_png(frame, pixels));
      return element(
        "svg",
        element(
          "image", "", {{"width", width}, {"height", height}, {"href", data}}) +
          // An inner drawing cuts the overlay off at the picture's sides.
          element("svg", overlay, {{"width", width}, {"height", height}}),
        {{"viewBox", "0 0 " + rounded(width) + " " + rounded(height)},
         {"class", "picture"},
         {"role", "img"},
         {"aria-label", title}});
    }

    /// A point in the drawing's units.
    using Place = std::array<double, 2>;

    Place place_of(const Frame &frame, const Coordinates &point)
    {
      Place share;
      for (unsigned int i = 0; i < 2; ++i)
        share[i] = (dot(frame.axes[i], point) - frame.lower[i]) /
                   (frame.upper[i] - frame.lower[i]);
      return {
        {share[0] * size_of(frame)[0], (1 - share[1]) * size_of(frame)[1]}};
    }

    /// How far a @p place lies within the drawing.
    double depth_in(const Frame &frame, const Place &place)
    {
      return std::min({place[0],
                       place[1],
                       size_of(frame)[0] - place[0],
                       size_of(frame)[1] - place[1]});
    }

    constexpr double label_radius = 7;

    /// The nearest place round an @p anchor that is clear of those @p taken, or
    /// else the clearest.
    Place clear_place(const Frame              &frame,
                      const Place              &anchor,
                      const std::vector<Place> &taken)
    {
      constexpr unsigned int n_directions = 16;
      Place                  best         = anchor;
      double                 most         = 0;
      for (double distance = 2.5 * label_radius;
           distance < 8 * label_radius && most < 1.5 * label_radius;
           distance += label_radius)
        for (unsigned int k = 0; k < n_directions; ++k)
          {
            const double angle     = 2 * M_PI * k / n_directions;
            const Place  place     = {{anchor[0] + distance * std::cos(angle),
                                       anchor[1] + distance * std::sin(angle)}};
            double       clearance = depth_in(frame, place);
            for (const Place &other : taken)
              clearance =
                std::min(clearance,
                         std::hypot(place[0] - other[0], place[1] - other[1]));
            if (clearance > most)
              std::tie(best, most) = std::pair(place, clearance);
          }
      return best;
    }

    std::string black_line(const std::vector<Place> &places)
    {
      std::string points;
      for (const auto &[x, y] : places)
        points += rounded(x, 4) + "," + rounded(y, 4) + " ";
      return element(
        "polyline",
        "",
        {{"points", points}, {"stroke", "#000"}, {"fill", "none"}});
    }

    std::string draw_marks(const Frame &frame, const std::vector<Mark> &marks)
    {
      std::string        markup;
      std::vector<Place> taken;
      for (const Mark &mark : marks)
        {
          for (const Coordinates &point : mark.curve)
            taken.push_back(place_of(frame, point));
          if (mark.is_sheet)
            markup +=
              black_line({taken.end() - mark.curve.size(), taken.end()});
        }
      for (const Mark &mark : marks)
        if (const Place anchor = place_of(frame, mark.curve.front());
            !mark.label.empty() && depth_in(frame, anchor) > -1)
          {
            const auto [x, y] = clear_place(frame, anchor, taken);
            markup +=
              black_line({anchor, {{x, y}}}) +
              element("circle",
                      "",
                      {{"cx", x},
                       {"cy", y},
                       {"r", label_radius},
                       {"class", "mark"}}) +
              text_element("text",
                           mark.label,
                           {{"x", x}, {"y", y + 4}, {"text-anchor", "middle"}});
            for (const double step : {-label_radius, label_radius})
              taken.insert(taken.end(), {{{x + step, y}}, {{x, y + step}}});
          }
      return markup;
    }

    /// The coordinate axes as the viewer sees them, in the lower left corner.
    std::string draw_axes(const Frame &frame)
    {
      const double x = 34, y = size_of(frame)[1] - 24;

      std::string markup;
      for (unsigned int d = 0; d < 3; ++d)
        {
          const double across = frame.axes[0][d], down = -frame.axes[1][d];
          markup += element("line",
                            "",
                            {{"x1", x},
                             {"y1", y},
                             {"x2", x + 24 * across},
                             {"y2", y + 24 * down},
                             {"stroke", "#222"}}) +
                    text_element("text",
                                 std::string(1, "xyz"[d]),
                                 {{"x", x + 33 * across},
                                  {"y", y + 33 * down + 4},
                                  {"text-anchor", "middle"}});
        }
      return markup;
    }
  } // namespace

  void ColourScale::include(const std::vector<double> &values)
  {
    for (const double value : values)
      if (std::isfinite(value))
        {
          least = std::min(least, value);
          most  = std::max(most, value);
        }
  }

  unsigned int ColourScale::band(const double value) const
  {
    // A constant with round-off must look constant.
    if (most - least <= 1e-7 * std::abs(most))
      return n_bands / 2;
    return static_cast<unsigned int>(
      std::clamp((value - least) / (most - least) * n_bands, 0., n_bands - 1.));
  }

  std::string ColourScale::legend(const std::string &quantity) const
  {
    if (least > most)
      return "";

    std::string bands;
    for (unsigned int band = 0; band < n_bands; ++band)
      {
        const auto [red, green, blue] = colour_of(band);
        const std::vector<double> rgb = {1. * red, 1. * green, 1. * blue};
        bands += element("i", "", {{"style", "background:rgb" + rounded(rgb)}});
      }
    return element("div",
                   text_element("b", quantity) +
                     text_element("span", rounded(least, 4)) +
                     element("span", bands, {{"class", "bands"}}) +
                     text_element("span", rounded(most, 4)),
                   {{"class", "scale"}});
  }

  std::string draw(const Slice             &slice,
                   const ColourScale       &scale,
                   const std::vector<Mark> &marks,
                   const bool               of_field)
  {
    const auto &[inner, outer] = slice.u;
    const std::size_t width    = slice.frame.n_pixels[0];

    Pixels pixels(inner.size(), white);
    for (std::size_t i = 0; i < pixels.size(); ++i)
      if (inner[i] != blank || outer[i] != blank)
        pixels[i] = scale.band(of_field          ? slice.field[i] :
                               inner[i] != blank ? inner[i] :
                                                   outer[i]);

    const auto draw_interface = [&](const std::size_t a, const std::size_t b) {
      if (pixels[a] != white && pixels[b] != white &&
          slice.material[a] != slice.material[b])
        pixels[a] = pixels[b] = black;
    };
    for (std::size_t i = 0; i < pixels.size(); ++i)
      {
        if (i % width > 0)
          draw_interface(i - 1, i);
        if (i >= width)
          draw_interface(i - width, i);
      }

    return as_svg(slice.frame,
                  pixels,
                  draw_marks(slice.frame, marks),
                  of_field ? "The field with the interface" :
                             "u with the interface");
  }

  std::string draw(const SurfaceView         &view,
                   const std::vector<double> &values,
                   const ColourScale         &scale,
                   const std::string         &title)
  {
    Pixels pixels(view.facing.size(), white);
    for (std::size_t i = 0; i < pixels.size(); ++i)
      if (std::isfinite(values[i]) && std::isfinite(view.facing[i]))
        {
          const auto shade = static_cast<unsigned int>(
            std::clamp((1 - view.facing[i]) * n_shades, 0., n_shades - 1.));
          pixels[i] = shade * n_bands + scale.band(values[i]);
        }
    return as_svg(view.frame, pixels, draw_axes(view.frame), title);
  }
} // namespace Interflux::internal
