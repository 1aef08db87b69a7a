#ifndef interflux_internal_base_typed_text_h
#define interflux_internal_base_typed_text_h

#include <string>
#include <string_view>
#include <vector>

// Helpers for text that people typed. All of it is UTF-8.
namespace Interflux::internal
{
  /// Without blanks at either end, typeset ones included.
  std::string trimmed(std::string_view text);

  /// With ASCII letters in lower case.
  std::string lower_case(std::string text);

  /// With typeset blanks, signs, superscripts and π as a keyboard has them.
  std::string plain_text(std::string_view text);

  /// What is left of a name if letter case, blanks, `_` and `-` do not count.
  std::string comparable(std::string_view name);

  /// The trimmed parts between those separators that are not in brackets.
  std::vector<std::string> split(std::string_view text, char separator);

  /// The parts with @p separator between them.
  std::string join(const std::vector<std::string> &parts,
                   std::string_view                separator);

  /// In quotes and fit for a message: short, and without control characters.
  std::string quote(std::string_view text);

  /// Two lines to end a message with: the text round @p position, and a caret.
  std::string point_at(std::string_view text, std::size_t position);

  /// The candidate that @p name is likely a misspelling of, or an empty string.
  std::string nearest(std::string_view                name,
                      const std::vector<std::string> &candidates);

  /// A sentence that offers nearest(), or else lists the candidates.
  std::string suggest(std::string_view                name,
                      const std::vector<std::string> &candidates);

  /// The one of the @p known names that is @p name, if need be in another
  /// letter case, or else @p name itself.
  std::string spelled_as(const std::string              &name,
                         const std::vector<std::string> &known);

  /// The shortest text that reads back as exactly @p value.
  std::string exact_text(double value);
} // namespace Interflux::internal

#endif
