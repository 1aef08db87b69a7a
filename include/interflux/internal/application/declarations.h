#ifndef interflux_internal_application_declarations_h
#define interflux_internal_application_declarations_h

#include <functional>
#include <interflux/problem/settings.h>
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

  /// The patterns that several keys have.
  namespace patterns
  {
    ValuePattern text(const std::string &in_words);
    ValuePattern formula();
    ValuePattern file();
    ValuePattern count(int minimum, int maximum);
    ValuePattern number();
    ValuePattern positive();
    ValuePattern fraction();
    ValuePattern point();
    ValuePattern lengths();
    ValuePattern axes();
    ValuePattern choice(const std::vector<std::string> &choices);
    ValuePattern or_automatic(ValuePattern pattern);
  } // namespace patterns

  struct Value;

  /// Puts a key's value into its member of the Settings.
  using Fill = std::function<void(const Value &, Settings &)>;

  /// One key of a parameter file.
  struct Declaration
  {
    std::string  section;       ///< Empty at the top level.
    std::string  name;          ///< Within the section.
    std::string  default_value; ///< As it would be typed.
    ValuePattern pattern;       ///< What it takes.
    std::string  description; ///< Whole sentences, with `code` as in Markdown.
    Fill fill = {}; ///< Empty for keys that describe the problem or the output.

    /// Such as `Domain/Cells`.
    std::string key() const
    {
      return section.empty() ? name : section + '/' + name;
    }
  };

  /// Collects the declarations of one subsection after another. Each file that
  /// reads keys declares them with this.
  struct Declarer
  {
    void operator()(const std::string  &name,
                    const std::string  &default_value,
                    const ValuePattern &pattern,
                    const std::string  &description,
                    const Fill         &fill = {})
    {
      all.push_back({section, name, default_value, pattern, description, fill});
    }

    std::vector<Declaration> all;
    std::string              section;
  };

  /// How many names follow the word of a subsection, as one does in `Material
  /// copper`.
  unsigned int n_names_of(const std::string &section);

  /**
   * All keys, in the order of the template. The reader, the template and the
   * parameter reference all derive from this list.
   */
  const std::vector<Declaration> &declarations();

  /// The declaration of a key such as `Domain/Cells` or `Material
  /// copper/Region`.
  const Declaration &declaration(const std::string &key);
} // namespace Interflux::internal

#endif
