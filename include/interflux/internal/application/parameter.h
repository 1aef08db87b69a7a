#ifndef interflux_internal_application_parameter_h
#define interflux_internal_application_parameter_h

#include <interflux/internal/import/formulas/formula.h>
#include <interflux/problem/case.h>

#include <algorithm>

namespace Interflux::internal
{
  /// The values that a key takes.
  struct ValuePattern
  {
    /// The form of each of its values.
    enum Kind
    {
      text,        ///< Names, which the run checks.
      definitions, ///< Formulas with names.
      formula,     ///< It may use the variables of `scope` and `state`.
      count,       ///< A whole number.
      number,      ///< A real number.
      choice,      ///< One of the `words`.
      selection,   ///< Any of the `words`.
      file,        ///< An input file.
      directory    ///< A folder, which need not exist.
    };

    /// How many values a list has, unless it is empty.
    enum Length
    {
      any,
      per_direction,
      one_or_per_direction,
      tensor ///< One, one per direction, or a whole matrix.
    };

    Kind        kind = text;
    std::string in_words;    ///< Such as `a whole number from 1 to 4`.
    double      minimum = 0; ///< For numbers and counts.
    double      maximum = 0; ///< Likewise.
    /// In lower case: the choices, or the words that may stand for a value.
    std::vector<std::string> words  = {};
    Length                   length = any;
    Scope                    scope  = Scope::constant;
    unsigned int             state  = no_state;

    bool takes(const std::string &word) const
    {
      return std::find(words.begin(), words.end(), word) != words.end();
    }
  };

  /// The patterns that several keys have.
  namespace patterns
  {
    ValuePattern text(const std::string &in_words);
    ValuePattern formula(Scope                scope,
                         unsigned int         state    = no_state,
                         const std::string   &in_words = "a formula",
                         ValuePattern::Length length   = ValuePattern::any);
    ValuePattern file();
    ValuePattern count(int minimum, int maximum);
    ValuePattern number();
    ValuePattern positive();
    ValuePattern fraction();
    ValuePattern point();
    /// A @p pattern for each of several values.
    ValuePattern list_of(ValuePattern         pattern,
                         ValuePattern::Length length,
                         const std::string   &in_words);
    /// The @p word, or a value of the @p pattern.
    ValuePattern or_word(const std::string &word, ValuePattern pattern);
  } // namespace patterns

  /// A member that holds a choice or a selection, which is read and set by its
  /// words.
  struct Choice
  {
    std::function<std::string()>             get;
    std::function<void(const std::string &)> set;
  };

  /// A member of a Case.
  using CaseMember =
    std::variant<Choice,
                 unsigned int *,
                 std::string *,
                 std::filesystem::path *,
                 Case::Source *,
                 Case::Names *,
                 Expression *,
                 Expressions *,
                 std::vector<Expressions> *,
                 std::variant<Expression, Case::FromFile> *,
                 std::variant<Expressions, Case::FromFile> *,
                 std::vector<Case::LabelRange> *,
                 std::pair<TubeWidth::Unit, Expression> *,
                 Case::Named<Expression> *,
                 Case::Named<Expressions> *,
                 Case::Named<std::pair<Expression, Expression>> *>;

  /// A subsection of a parameter file.
  struct Section
  {
    std::string
      word; ///< Such as `Domain` or `Material`; empty at the top level.
    std::vector<std::string> names = {}; ///< As in `Contact copper, glue`.

    /// How its keys start.
    std::string title() const;
  };

  /// One key of a parameter file, and the member of a Case that it fills.
  struct Parameter
  {
    Section      section;
    std::string  name; ///< Within the section.
    CaseMember   member;
    ValuePattern pattern;
    const char  *description; ///< Whole sentences, with `code` as in Markdown.
    /// Why the member has no effect in its case, such as `Shape is ball`.
    std::string idle_reason = {};

    /// Such as `Domain/Cells` or `Material copper/Region`.
    std::string key() const;

    /// Note a @p reason for having no effect, if it @p holds and is the first.
    Parameter &idle_if(bool holds, const std::string &reason);
  };

  /// How many names follow the word of a subsection, as one does in `Material
  /// copper`.
  unsigned int n_names_of(const std::string &word);

  /// Throws InputError without a key if a name of a @p section is empty or has
  /// a control character.
  void check_names(const Section &section);
} // namespace Interflux::internal

#endif
