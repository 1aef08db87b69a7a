// Readers for the values of single keys. All throw InputError without a key.

#ifndef interflux_internal_application_values_h
#define interflux_internal_application_values_h

#include <interflux/internal/application/parameter.h>

namespace Interflux::internal
{
  /// The text in plain characters, without separators at its end, and with any
  /// of the pattern's words in its declared spelling. Not for paths.
  std::string normalize(const std::string  &typed,
                        const ValuePattern &pattern,
                        const Definitions  &definitions);

  /// The @p number, as a whole one for a count. Throws unless the @p pattern
  /// takes it.
  double checked_number(double number, const ValuePattern &pattern);

  /// Advice for a list that is wrong because `0,5` stands for 0.5, or nothing.
  std::string decimal_comma_advice(const std::string &text);

  /// Reads `0, 1/3`, `(0, 1/3)` or `0; 1/3`.
  Expressions parse_numbers(const std::string &text);

  /// Reads `automatic`, `whole`, `3h` or a length.
  std::pair<TubeWidth::Unit, Expression>
  parse_tube_width(const std::string &text, const Definitions &definitions);

  /// Reads `85, 170` or `90..255`.
  std::vector<Case::LabelRange> parse_labels(const std::string &text);

  /// Without blanks at the ends, and without quotes round the whole.
  std::string unquoted(const std::string &typed);

  /// The first @p wanted from @p start on that does not stand between double
  /// quotes.
  std::size_t
  find_unquoted(const std::string &text, char wanted, std::size_t start = 0);

  /// Reads `wire, "sheath, inner"`.
  std::vector<std::string> parse_names(const std::string &text);

  /// The text that parse_names() reads as these @p names.
  std::string list_names(std::vector<std::string> names,
                         const std::string       &separator = ", ");

  /// Reads `left: 1; top, bottom: 2*x`, with an entry for each name.
  Case::Named<Expression> parse_boundary_list(const std::string &text);

  /// Reads `a = 1; b = 2*a`.
  Case::Named<Expression> parse_definitions(const std::string &text);
} // namespace Interflux::internal

#endif
