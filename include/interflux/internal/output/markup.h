#ifndef interflux_internal_output_markup_h
#define interflux_internal_output_markup_h

#include <initializer_list>
#include <string>
#include <utility>

namespace Interflux::internal
{
  /// @p text in a form that HTML shows as it is, also within an attribute.
  std::string escaped(const std::string &text);

  /// The value of an attribute: a text, or a length in a drawing.
  struct AttributeValue
  {
    AttributeValue(const char *text);
    AttributeValue(std::string text);
    AttributeValue(double length);

    std::string text; ///< Not yet escaped.
  };

  /// Names and values.
  using Attributes =
    std::initializer_list<std::pair<const char *, AttributeValue>>;

  /// An element of HTML or SVG round @p markup, which is taken as it is.
  std::string element(const std::string &name,
                      const std::string &markup,
                      Attributes         attributes = {});

  /// An element round @p text, which stays text whatever it holds.
  std::string text_element(const std::string &name,
                           const std::string &text,
                           Attributes         attributes = {});
} // namespace Interflux::internal

#endif
