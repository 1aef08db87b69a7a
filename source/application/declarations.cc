#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal
{
  Parameter &Declarer::selection(const char          *name,
                                 const Words<bool *> &flags,
                                 const char          *description)
  {
    const Choice access = {
      [flags] {
        std::vector<std::string> chosen;
        for (const auto &[word, flag] : flags)
          if (*flag)
            chosen.push_back(word);
        return join(chosen, ", ");
      },
      [flags](const std::string &text) {
        const std::vector<std::string> chosen = split(text, ',');
        for (const auto &[word, flag] : flags)
          *flag = std::count(chosen.begin(), chosen.end(), word) > 0;
      }};
    return add(name, ValuePattern::selection, flags, access, description);
  }

  Parameter &
  Declarer::axes(const char *name, Case::Axes &member, const char *description)
  {
    return selection(
      name,
      {{"x", &member.at(0)}, {"y", &member.at(1)}, {"z", &member.at(2)}},
      description);
  }

  std::vector<Parameter> parameters_of(Case &target)
  {
    Declarer declare;
    declare_problem(target, declare);
    declare_study(target, declare);
    return std::move(declare.all);
  }

  const std::vector<Parameter> &declarations()
  {
    static Case                         example;
    static const std::vector<Parameter> all = [] {
      example.material("NAME");
      example.contact("FIRST", "SECOND");
      example.surface("NAME");
      return parameters_of(example);
    }();
    return all;
  }

  namespace
  {
    std::string default_of(const Parameter &parameter)
    {
      return text_of(*std::find_if(declarations().begin(),
                                   declarations().end(),
                                   [&](const Parameter &declared) {
                                     return declared.name == parameter.name &&
                                            declared.section.word ==
                                              parameter.section.word;
                                   }));
    }
  } // namespace

  bool is_default(const Parameter &parameter)
  {
    return text_of(parameter) == default_of(parameter);
  }

  void check_given(const Parameter &parameter, const std::string &text)
  {
    if (text.empty() && parameter.pattern.kind != ValuePattern::selection &&
        !default_of(parameter).empty())
      throw InputError("",
                       "The value is missing. Give one, or leave the key out "
                       "to get the default, " +
                         quote(default_of(parameter)) + ".");
  }
} // namespace Interflux::internal
