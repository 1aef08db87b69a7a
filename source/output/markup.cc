#include <interflux/internal/output/markup.h>
#include <interflux/internal/output/text.h>

#include <cmath>

namespace Interflux::internal
{
  std::string escaped(const std::string &text)
  {
    std::string markup;
    for (const char character : text)
      switch (character)
        {
          case '&':
            markup += "&amp;";
            break;
          case '<':
            markup += "&lt;";
            break;
          case '>':
            markup += "&gt;";
            break;
          case '"':
            markup += "&quot;";
            break;
          default:
            markup += character;
        }
    return markup;
  }

  AttributeValue::AttributeValue(const char *text)
    : text(text)
  {}

  AttributeValue::AttributeValue(std::string text)
    : text(std::move(text))
  {}

  AttributeValue::AttributeValue(const double length)
    : text(rounded(std::round(10 * length) / 10))
  {}

  std::string element(const std::string &name,
                      const std::string &markup,
                      const Attributes   attributes)
  {
    std::string start = "<" + name;
    for (const auto &[attribute, value] : attributes)
      start += std::string(" ") + attribute + "=\"" + escaped(value.text) + '"';
    return start + ">" + markup + "</" + name + ">\n";
  }

  std::string text_element(const std::string &name,
                           const std::string &text,
                           const Attributes   attributes)
  {
    return element(name, escaped(text), attributes);
  }
} // namespace Interflux::internal
