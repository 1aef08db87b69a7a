#ifndef interflux_internal_application_declarations_h
#define interflux_internal_application_declarations_h

#include <interflux/internal/application/parameter.h>

namespace Interflux::internal
{
  /**
   * Every key of a case, bound to its member, in the order of the template. The
   * reader, the checks, the listings and the Python module all derive from this
   * list. It lasts as long as the case keeps its materials, contacts and
   * surfaces.
   */
  std::vector<Parameter> parameters_of(Case &target);

  /// The keys of a case at its defaults, with one subsection of each kind that
  /// has names. Their members must not be changed.
  const std::vector<Parameter> &declarations();

  /// Whether the member of a @p parameter has its default.
  bool is_default(const Parameter &parameter);

  /// Throws InputError without a key if the @p text for a @p parameter is
  /// empty, and its default is not.
  void check_given(const Parameter &parameter, const std::string &text);

  /// Collects the parameters of one subsection after another.
  class Declarer
  {
  public:
    /// The words of a choice, with the values that they stand for.
    template <typename Value>
    using Words = std::vector<std::pair<std::string, Value>>;

    template <typename Member>
    Parameter &operator()(const char         *name,
                          Member             &member,
                          const ValuePattern &pattern,
                          const char         *description)
    {
      return all.emplace_back(
        Parameter{section, name, &member, pattern, description});
    }

    /// Declare a @p member that has one of some values.
    template <typename Value>
    Parameter &choice(const char         *name,
                      Value              &member,
                      const Words<Value> &words,
                      const char         *description)
    {
      const Choice access = {[&member, words] {
                               for (const auto &[word, value] : words)
                                 if (value == member)
                                   return word;
                               return std::string();
                             },
                             [&member, words](const std::string &chosen) {
                               for (const auto &[word, value] : words)
                                 if (word == chosen)
                                   member = value;
                             }};
      return add(name, ValuePattern::choice, words, access, description);
    }

    /// Declare some @p flags, of which a value names those that are set.
    Parameter &selection(const char          *name,
                         const Words<bool *> &flags,
                         const char          *description);

    /// Likewise for x, y and z.
    Parameter &
    axes(const char *name, Case::Axes &member, const char *description);

    std::vector<Parameter> all;
    Section                section; ///< Of the keys that are declared next.

  private:
    template <typename Value>
    Parameter &add(const char              *name,
                   const ValuePattern::Kind kind,
                   const Words<Value>      &words,
                   const Choice            &access,
                   const char              *description)
    {
      ValuePattern pattern = {kind,
                              kind == ValuePattern::choice ? "" : "any of "};
      for (const auto &entry : words)
        {
          if (!pattern.words.empty())
            pattern.in_words += kind == ValuePattern::choice ? " | " : ", ";
          pattern.in_words += pattern.words.emplace_back(entry.first);
        }
      return all.emplace_back(
        Parameter{section, name, access, pattern, description});
    }
  };

  /// Declare the keys that say what to solve: from the dimension to the
  /// boundary.
  void declare_problem(Case &target, Declarer &declare);

  /// Declare the keys that say how: from the time steps to the output.
  void declare_study(Case &target, Declarer &declare);
} // namespace Interflux::internal

#endif
