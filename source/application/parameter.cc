#include <interflux/internal/application/parameter.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

#include <limits>

namespace Interflux::internal
{
  namespace patterns
  {
    namespace
    {
      constexpr double largest  = std::numeric_limits<double>::max();
      constexpr double smallest = std::numeric_limits<double>::min();
    } // namespace

    ValuePattern text(const std::string &in_words)
    {
      return {ValuePattern::text, in_words};
    }

    ValuePattern formula(const Scope                scope,
                         const unsigned int         state,
                         const std::string         &in_words,
                         const ValuePattern::Length length)
    {
      return {ValuePattern::formula, in_words, 0, 0, {}, length, scope, state};
    }

    ValuePattern file()
    {
      return {ValuePattern::file, "a file name"};
    }

    ValuePattern count(const int minimum, const int maximum)
    {
      return {ValuePattern::count,
              "a whole number from " + std::to_string(minimum) + " to " +
                std::to_string(maximum),
              static_cast<double>(minimum),
              static_cast<double>(maximum)};
    }

    ValuePattern number()
    {
      return {ValuePattern::number, "a number", -largest, largest};
    }

    ValuePattern positive()
    {
      return {ValuePattern::number, "a positive number", smallest, largest};
    }

    ValuePattern fraction()
    {
      return {ValuePattern::number, "a number from 0 to 1", 0, 1};
    }

    ValuePattern point()
    {
      return list_of(
        number(), ValuePattern::per_direction, "one number per direction");
    }

    ValuePattern list_of(ValuePattern               pattern,
                         const ValuePattern::Length length,
                         const std::string         &in_words)
    {
      pattern.length   = length;
      pattern.in_words = in_words;
      return pattern;
    }

    ValuePattern or_word(const std::string &word, ValuePattern pattern)
    {
      pattern.in_words = word + " | " + pattern.in_words;
      pattern.words    = {word};
      return pattern;
    }
  } // namespace patterns

  std::string Section::title() const
  {
    return names.empty() ? word : word + ' ' + join(names, ", ");
  }

  std::string Parameter::key() const
  {
    return section.word.empty() ? name : section.title() + '/' + name;
  }

  Parameter &Parameter::idle_if(const bool holds, const std::string &reason)
  {
    if (holds && idle_reason.empty())
      idle_reason = reason;
    return *this;
  }

  unsigned int n_names_of(const std::string &word)
  {
    return word == "Material" || word == "Surface" ? 1 :
           word == "Contact"                       ? 2 :
                                                     0;
  }

  void check_names(const Section &section)
  {
    const std::vector<std::string> &names = section.names;
    if (names.size() != n_names_of(section.word) ||
        std::count(names.begin(), names.end(), "") > 0)
      throw InputError(
        "",
        section.word == "Material" ?
          "A material needs a name, as in 'subsection Material copper'." :
        section.word == "Surface" ?
          "A surface needs a name, as in 'subsection Surface hot end'." :
          "A contact names two materials, as in 'subsection Contact "
          "copper, glue'.");
    for (const std::string &name : names)
      if (std::any_of(name.begin(), name.end(), [](const unsigned char c) {
            return c < ' ' || c == 127;
          }))
        throw InputError(
          "",
          "The name " + quote(name) +
            " has a control character, such as a tab. Remove it.");
  }
} // namespace Interflux::internal
