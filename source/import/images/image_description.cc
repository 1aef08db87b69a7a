#include <interflux/internal/base/encoding.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/images/image_description.h>
#include <interflux/internal/import/number_text.h>

#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <sstream>

namespace Interflux::internal
{
  namespace
  {
    using Writer = StackDescription::Writer;
    using Tree   = boost::property_tree::ptree;

    constexpr std::size_t most_planes = 1 << 24;

    [[noreturn]] void refuse(const GeometryFile &file, const std::string &cause)
    {
      file.refuse("has a damaged description of its pages: " + cause +
                  ". Export it again.");
    }

    /// The positive number that @p text starts with, or zero.
    double positive_number(const std::string &text)
    {
      double number = 0;
      std::from_chars(text.data(), text.data() + text.size(), number);
      return std::isfinite(number) && number > 0 ? number : 0;
    }

    /// A unit of length in metres, or zero if it is none.
    double metres(const std::string &name)
    {
      // There are two characters for mu, and ImageJ escapes both.
      static const std::map<std::string, double> units = {{"m", 1},
                                                          {"meter", 1},
                                                          {"metre", 1},
                                                          {"cm", 1e-2},
                                                          {"centimeter", 1e-2},
                                                          {"mm", 1e-3},
                                                          {"millimeter", 1e-3},
                                                          {"um", 1e-6},
                                                          {"micron", 1e-6},
                                                          {"micrometer", 1e-6},
                                                          {"micrometre", 1e-6},
                                                          {"\u00b5m", 1e-6},
                                                          {"\u03bcm", 1e-6},
                                                          {"\\u00b5m", 1e-6},
                                                          {"\\u03bcm", 1e-6},
                                                          {"nm", 1e-9},
                                                          {"nanometer", 1e-9},
                                                          {"\u00c5", 1e-10},
                                                          {"\u212b", 1e-10},
                                                          {"\\u00c5", 1e-10},
                                                          {"angstrom", 1e-10},
                                                          {"pm", 1e-12},
                                                          {"in", 0.0254},
                                                          {"inch", 0.0254}};
      const std::string word = lower_case(decode_text(name));
      for (const auto &[unit, length] : units)
        if (word == unit || word == unit + "s")
          return word == "ms" ? 0 : length;
      return 0;
    }

    void add_axis(const GeometryFile &file,
                  const char          name,
                  const double        size,
                  StackDescription   &stack)
    {
      if (size * static_cast<double>(stack.n_planes()) > most_planes)
        file.refuse(sentence(
          "announces more planes than the limit of ", most_planes, "."));
      if (size >= 2)
        stack.axes.push_back({name, static_cast<std::size_t>(size)});
    }

    /// The letters C, Z and T in the order of the pages, the fastest first.
    /// Micro-Manager writes `order=zct`, and SCIFIO `axes=X,Y,Z,Channel`.
    std::string order_of_pages(const std::string &order,
                               const std::string &axes)
    {
      std::string        letters = lower_case(order);
      std::istringstream names(lower_case(axes));
      for (std::string name; std::getline(names, name, ',');)
        letters +=
          name == "z" || name == "channel" || name == "time" ? name[0] : ' ';
      std::string result;
      for (const char letter : letters + "czt")
        if (const std::size_t k = std::string("czt").find(letter);
            k != std::string::npos &&
            result.find("CZT"[k]) == std::string::npos)
          result += "CZT"[k];
      return result;
    }

    StackDescription from_imagej(const GeometryFile &file,
                                 const std::string  &text)
    {
      const auto entry = [&](const std::string &name) -> std::string {
        const std::size_t at = text.find("\n" + name + "=");
        if (at == std::string::npos)
          return "";
        const std::size_t first = at + name.size() + 2;
        return text.substr(first, text.find_first_of("\r\n", first) - first);
      };

      StackDescription stack;
      stack.writer         = Writer::imagej;
      stack.may_lack_pages = true;
      for (const char name : order_of_pages(entry("order"), entry("axes")))
        add_axis(file,
                 name,
                 positive_number(entry(name == 'C' ? "channels" :
                                       name == 'Z' ? "slices" :
                                                     "frames")),
                 stack);
      if (const double images = positive_number(entry("images"));
          stack.axes.empty())
        add_axis(file, 'Z', images, stack);
      else if (images > 0 && images != static_cast<double>(stack.n_planes()))
        refuse(file,
               "its channels, slices and frames do not make up its images");

      stack.spacing.unit = metres(entry("unit"));
      const auto ratio   = [&](const std::string &name) {
        const double unit = metres(entry(name));
        return unit > 0 && stack.spacing.unit > 0 ? unit / stack.spacing.unit :
                                                      1;
      };
      stack.resolution_units[1] = ratio("yunit");
      // A negative spacing says that the slices were taken from the top down.
      const std::string spacing = entry("spacing");
      stack.spacing.lengths[2] =
        positive_number(spacing.substr(spacing.find('-') == 0 ? 1 : 0)) *
        ratio("zunit");
      // SCIFIO lists a scale for each of its axes.
      std::istringstream names(entry("axes").empty() ? "X,Y,Z" : entry("axes")),
        scales(entry("scales"));
      for (std::string name, scale;
           std::getline(names, name, ',') && std::getline(scales, scale, ',');)
        if (name == "X" || name == "Y" || name == "Z")
          stack.spacing.lengths.at(name[0] - 'X') = positive_number(scale);

      // Function 0 is the straight line.
      if (!entry("cf").empty())
        {
          const Calibration shown{
            entry("cf") == "0",
            leading_number(entry("c0")),
            leading_number(entry("c1")),
            entry("vunit").empty() ? "its unit" : decode_text(entry("vunit"))};
          if (!shown.is_linear || shown.offset != 0 || shown.slope != 1)
            stack.calibration = shown;
        }
      return stack;
    }

    /// The children of @p parent called @p name, with any namespace's prefix.
    std::vector<const Tree *> children(const Tree        &parent,
                                       const std::string &name)
    {
      std::vector<const Tree *> found;
      for (const auto &[key, child] : parent)
        if (key.substr(key.find(':') + 1) == name)
          found.push_back(&child);
      return found;
    }

    std::string attribute(const Tree &element, const std::string &name)
    {
      return element.get("<xmlattr>." + name, "");
    }

    Tree parse_xml(const GeometryFile &file, const std::string &text)
    {
      // The parser is recursive, so deep nesting would overflow the stack.
      int depth = 0;
      for (std::size_t i = 0; i + 1 < text.size(); ++i)
        if (text.compare(i, 2, "</") == 0 || text.compare(i, 2, "/>") == 0)
          depth = std::max(depth - 1, 0);
        else if (text[i] == '<' && text[i + 1] != '!' && ++depth > 200)
          refuse(file, "its XML is nested more than 200 deep");

      Tree               document;
      std::istringstream stream(text);
      try
        {
          boost::property_tree::read_xml(stream, document);
        }
      catch (const boost::property_tree::xml_parser_error &error)
        {
          refuse(file, "its XML is invalid (" + error.message() + ")");
        }
      return document;
    }

    /// Whether a TiffData element is about the file with this UUID.
    bool is_own(const Tree &run, const std::string &own_uuid)
    {
      const auto uuid = children(run, "UUID");
      return uuid.empty() || own_uuid.empty() ||
             uuid[0]->data().find(own_uuid) != std::string::npos;
    }

    /// Follow the TiffData elements, each of which places a run of pages.
    void place_ome_planes(const GeometryFile &file,
                          const Tree         &pixels,
                          const std::string  &own_uuid,
                          StackDescription   &stack)
    {
      const auto n_planes = static_cast<double>(stack.n_planes());
      double     placed   = 0;
      for (const Tree *run : children(pixels, "TiffData"))
        {
          stack.pages.resize(stack.n_planes(), most_planes);
          if (!is_own(*run, own_uuid))
            continue;

          double first = 0, stride = 1;
          for (const auto &[name, size] : stack.axes)
            {
              first += stride * positive_number(
                                  attribute(*run, sentence("First", name)));
              stride *= static_cast<double>(size);
            }
          const std::string page  = attribute(*run, "IFD"),
                            given = attribute(*run, "PlaneCount");
          const double count =
            std::min(n_planes - first,
                     !given.empty() ? positive_number(given) :
                     page.empty()   ? n_planes :
                                      1);
          placed += count;
          if (count < 0 || placed > n_planes ||
              positive_number(page) > most_planes)
            refuse(file, "it places planes that it does not have");
          for (std::size_t p = 0; p < static_cast<std::size_t>(count); ++p)
            stack.pages[static_cast<std::size_t>(first) + p] =
              static_cast<std::size_t>(positive_number(page)) + p;
        }
    }

    StackDescription from_ome(const GeometryFile &file,
                              const std::string  &text,
                              const unsigned int  pixel_samples)
    {
      const Tree document = parse_xml(file, text);
      const auto roots    = children(document, "OME");
      if (roots.empty())
        return {};
      // Each file of a set may describe the images in the others too.
      const std::string         own_uuid = attribute(*roots[0], "UUID");
      std::vector<const Tree *> images;
      for (const Tree *image : children(*roots[0], "Image"))
        for (const Tree *pixels : children(*image, "Pixels"))
          if (const auto runs = children(*pixels, "TiffData");
              runs.empty() ||
              std::any_of(runs.begin(), runs.end(), [&](const Tree *run) {
                return is_own(*run, own_uuid);
              }))
            images.push_back(pixels);

      StackDescription stack;
      stack.writer       = Writer::ome;
      stack.is_elsewhere = images.empty();
      if (stack.is_elsewhere)
        return stack;
      const Tree &pixels      = *images[0];
      stack.n_images          = images.size();
      const std::string order = attribute(pixels, "DimensionOrder");
      if (order.size() != 5 ||
          !std::is_permutation(order.begin(), order.end(), "XYZCT"))
        refuse(file, excerpt(order) + " is not an order of dimensions");
      for (const char name : order.substr(2))
        // SizeC counts the samples within a pixel too.
        add_axis(file,
                 name,
                 positive_number(attribute(pixels, sentence("Size", name))) /
                   (name == 'C' ? pixel_samples : 1),
                 stack);
      place_ome_planes(file, pixels, own_uuid, stack);

      // A unit that is no length, such as the pixel, still gives proportions.
      const auto unit_of = [&](const char axis) {
        const std::string unit =
          attribute(pixels, sentence("PhysicalSize", axis, "Unit"));
        return unit.empty() ? "um" : unit;
      };
      const bool is_metric =
        metres(unit_of('Z')) > 0 && metres(unit_of('X')) > 0;
      const std::string common = unit_of(metres(unit_of('X')) > 0 ? 'Z' : 'X');
      for (const char axis : {'X', 'Y', 'Z'})
        stack.spacing.lengths.at(axis - 'X') =
          positive_number(attribute(pixels, sentence("PhysicalSize", axis))) *
          (is_metric               ? metres(unit_of(axis)) :
           unit_of(axis) == common ? 1 :
                                     0);
      stack.spacing.unit = is_metric ? 1 : 0;
      return stack;
    }

    /// StackDescription::array_axes, given @p all that tifffile lists, the
    /// fastest first.
    std::vector<StackDescription::Axis>
    array_axes(const GeometryFile                 &file,
               std::vector<StackDescription::Axis> all,
               const std::size_t                   n_in_page,
               const unsigned int                  pixel_samples)
    {
      std::string names;
      for (const auto &axis : all)
        names += axis.name;
      if (names.find_first_of("XYZ") == std::string::npos)
        return {};

      // The samples of a pixel are the first or the last axis of a page.
      if (pixel_samples > 1)
        {
          const std::size_t k =
            names[0] != 'X' && all[0].size == pixel_samples ? 0 : n_in_page - 1;
          if (names == "XYZ")
            return {};
          if (names[k] >= 'X')
            file.refuse(sentence(
              "stores its axis ",
              names[k],
              " as the colours of a pixel. Save it with the axes z, y, x."));
          names.erase(k, 1);
          all.erase(all.begin() + static_cast<std::ptrdiff_t>(k));
        }
      return names.compare(0, 2, "XY") == 0 ?
               std::vector<StackDescription::Axis>() :
               all;
    }

    StackDescription from_tifffile(const GeometryFile &file,
                                   const std::string  &text,
                                   const std::size_t   page_samples,
                                   const unsigned int  pixel_samples)
    {
      using Json      = nlohmann::json;
      const Json json = Json::parse(text, nullptr, false);
      if (!json.is_object() || !json.contains("shape") ||
          !json["shape"].is_array())
        return {};
      const auto string = [&](const char *key) {
        return json.contains(key) && json[key].is_string() ?
                 json[key].get<std::string>() :
                 "";
      };

      StackDescription stack;
      stack.writer         = Writer::tifffile;
      stack.may_lack_pages = json.contains("truncated");
      stack.spacing.unit   = metres(string("unit"));
      if (json.contains("spacing") && json["spacing"].is_number())
        stack.spacing.lengths[2] = positive_number(json["spacing"].dump());
      // tifffile keeps OME's keys here if the file's name lacks ".ome".
      for (const char axis : {'X', 'Y', 'Z'})
        if (const std::string key = sentence("PhysicalSize", axis),
            unit                  = string((key + "Unit").c_str());
            json.contains(key))
          {
            stack.spacing.lengths.at(axis - 'X') =
              positive_number(json[key].dump()) *
              metres(unit.empty() ? "um" : unit);
            stack.spacing.unit = 1;
          }

      // The last axes lie within a page, and the others run across pages.
      const Json &shape = json["shape"];
      std::string names = string("axes");
      std::transform(
        names.begin(),
        names.end(),
        names.begin(),
        [](const unsigned char letter) { return std::toupper(letter); });
      double                              in_page = 1;
      std::vector<StackDescription::Axis> all;
      for (std::size_t a = shape.size(); a-- > 0;)
        {
          const double size =
            positive_number(shape[a].is_number() ? shape[a].dump() : "");
          const char given = names.size() == shape.size() ? names[a] : '?',
                     name =
                       given == 'S' ? 'C' :
                       std::string("XYZCT").find(given) != std::string::npos ?
                                      given :
                                      '?';
          if (in_page < static_cast<double>(page_samples))
            in_page *= size;
          else
            add_axis(file, name, size, stack);
          if (size >= 2 && in_page <= static_cast<double>(page_samples))
            all.push_back({name, static_cast<std::size_t>(size)});
        }
      // Another program may have changed the pages and kept the text.
      if (in_page != static_cast<double>(page_samples))
        stack.axes.clear();
      else
        stack.array_axes =
          array_axes(file, all, all.size() - stack.axes.size(), pixel_samples);
      return stack;
    }
  } // namespace

  std::size_t StackDescription::n_planes() const
  {
    std::size_t product = 1;
    for (const Axis &axis : axes)
      product *= axis.size;
    return product;
  }

  StackDescription read_stack_description(const GeometryFile &file,
                                          const std::string  &text,
                                          const std::size_t   page_samples,
                                          const unsigned int  pixel_samples)
  {
    if (text.size() > std::size_t(1) << 26)
      file.refuse("has a description longer than the limit of 64 MiB.");
    if (text.find("ImageJ=") == 0 || text.find("SCIFIO=") == 0)
      return from_imagej(file, text);
    if (text.find('<') == 0 && (text.find("<OME") != std::string::npos ||
                                text.find(":OME") != std::string::npos))
      return from_ome(file, text, pixel_samples);
    if (text.find('{') == 0)
      return from_tifffile(file, text, page_samples, pixel_samples);
    return {};
  }
} // namespace Interflux::internal
