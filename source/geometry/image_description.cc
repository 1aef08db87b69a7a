#include <interflux/internal/base/encoding.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/image_description.h>

#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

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
      const std::string                          word =
        lower_case(is_utf8(name) ? name : from_windows_1252(name));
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
      add_axis(file, 'C', positive_number(entry("channels")), stack);
      add_axis(file, 'Z', positive_number(entry("slices")), stack);
      add_axis(file, 'T', positive_number(entry("frames")), stack);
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
          const auto uuid = children(*run, "UUID");
          if (!uuid.empty() && !own_uuid.empty() &&
              uuid[0]->data().find(own_uuid) == std::string::npos)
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
      const auto images = children(*roots[0], "Image");
      if (images.empty() || children(*images[0], "Pixels").empty())
        file.refuse(
          "is part of an OME-TIFF set, and another file says what its "
          "pages are. Export one channel as a single file.");
      const Tree &pixels = *children(*images[0], "Pixels")[0];

      StackDescription stack;
      stack.writer            = Writer::ome;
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
      place_ome_planes(file, pixels, attribute(*roots[0], "UUID"), stack);

      for (unsigned int axis = 0; axis < 3; ++axis)
        {
          const std::string name = sentence("PhysicalSize", "XYZ"[axis]);
          const std::string unit = attribute(pixels, name + "Unit");
          stack.spacing.lengths[axis] =
            positive_number(attribute(pixels, name)) *
            metres(unit.empty() ? "um" : unit);
        }
      stack.spacing.unit = 1;
      return stack;
    }

    StackDescription from_tifffile(const GeometryFile &file,
                                   const std::string  &text,
                                   const std::size_t   page_samples)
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

      // The last axes lie within a page, and the others run across pages.
      const Json       &shape   = json["shape"];
      const std::string names   = string("axes");
      double            in_page = 1;
      for (std::size_t a = shape.size(); a-- > 0;)
        {
          const double size =
            positive_number(shape[a].is_number() ? shape[a].dump() : "");
          const char name = names.size() == shape.size() ? names[a] : '?';
          if (in_page < static_cast<double>(page_samples))
            in_page *= size;
          else
            add_axis(file,
                     name == 'Z' || name == 'C' || name == 'T' ? name : '?',
                     size,
                     stack);
        }
      // Another program has changed the pages and kept the text.
      if (in_page != static_cast<double>(page_samples))
        stack.axes.clear();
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
      return from_tifffile(file, text, page_samples);
    return {};
  }
} // namespace Interflux::internal
