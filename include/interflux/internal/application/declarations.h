#ifndef interflux_internal_application_declarations_h
#define interflux_internal_application_declarations_h

#include <string>
#include <vector>

namespace Interflux::internal
{
  /// The values that a key takes.
  struct ValuePattern
  {
    /// The form of a value.
    enum Kind
    {
      text,      ///< Formulas and lists that their own reader checks.
      count,     ///< A whole number.
      number,    ///< A real number.
      counts,    ///< One whole number, or one per direction.
      numbers,   ///< One real number, or one per direction.
      choice,    ///< One of ValuePattern::choices.
      selection, ///< Any of ValuePattern::choices.
      file,      ///< An input file.
      directory  ///< A folder, which need not exist.
    };

    Kind        kind = text; ///< See Kind.
    std::string in_words;    ///< Such as `a whole number from 1 to 4`.
    double      minimum = 0; ///< For numbers and counts.
    double      maximum = 0; ///< Likewise.
    /// In lower case. For numbers and counts: words that may stand for them.
    std::vector<std::string> choices = {};
  };

  /// One key of a parameter file.
  struct Declaration
  {
    std::string  section;       ///< Empty at the top level.
    std::string  name;          ///< Within the section.
    std::string  default_value; ///< As it would be typed.
    ValuePattern pattern;       ///< What it takes.
    std::string  description; ///< Whole sentences, with `code` as in Markdown.

    /// Such as `Domain/Cells`.
    std::string key() const
    {
      return section.empty() ? name : section + '/' + name;
    }
  };

  /**
   * All keys, in the order of the template. The reader, the template and the
   * parameter reference all derive from this list.
   */
  const std::vector<Declaration> &declarations();

  /// The declaration of a key as Declaration::key() spells it.
  const Declaration &declaration(const std::string &key);
} // namespace Interflux::internal

#endif
