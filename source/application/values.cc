#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula_syntax.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <regex>

namespace Interflux::internal
{
  namespace
  {
    [[noreturn]] void refuse_value(const std::string &cause)
    {
      throw InputError("", cause);
    }

    bool contains(const std::vector<std::string> &list, const std::string &text)
    {
      return std::find(list.begin(), list.end(), text) != list.end();
    }

    std::string normalize_choice(const std::string              &typed,
                                 const std::vector<std::string> &choices)
    {
      const std::string word = comparable(typed);
      if (contains(choices, word))
        return word;
      if (contains({"no", "none", "false", "off", "0"}, word))
        for (const char *refusal : {"no", "none"})
          if (contains(choices, refusal))
            return refusal;
      if (word == "auto" && contains(choices, "automatic"))
        return "automatic";

      const std::string best = nearest(typed, choices);
      refuse_value(quote(typed) + " is not one of " + join(choices, ", ") +
                   ". " +
                   (best.empty() ? "Choose one of them." :
                                   "Did you mean " + quote(best) + "?"));
    }

    std::string normalize_selection(std::string                     typed,
                                    const std::vector<std::string> &choices)
    {
      if (contains({"none", "no", "false"}, comparable(typed)))
        return "";
      std::replace(typed.begin(), typed.end(), ';', ',');
      std::replace(typed.begin(), typed.end(), ' ', ',');

      std::vector<std::string> chosen;
      for (const std::string &word : split(typed, ','))
        if (!word.empty())
          if (std::string choice = normalize_choice(word, choices);
              !contains(chosen, choice))
            chosen.push_back(std::move(choice));
      return join(chosen, ", ");
    }

    /// Without the brackets of `(0, 1)` or `[0, 1]`, but with those of
    /// `(1)/(3)`.
    std::string without_list_brackets(const std::string &text)
    {
      if (text.size() < 2 ||
          !contains({"()", "[]", "{}"}, {text.front(), text.back()}))
        return text;
      int depth = 0;
      for (const char c : text.substr(1, text.size() - 2))
        if ((depth += (c == '(') - (c == ')')) < 0)
          return text;
      return text.substr(1, text.size() - 2);
    }

    /// Whether @p formula has no operator outside brackets but *, / and ^.
    bool is_product(const std::string &formula)
    {
      int depth = 0;
      for (const Token &token : checked_tokens(formula))
        {
          depth += (token.kind == Token::open) - (token.kind == Token::close);
          if (depth == 0 && token.kind == Token::binary &&
              !contains({"*", "/", "^"}, token.text))
            return false;
        }
      return true;
    }

    /// The factor of `3h`, `3 h`, `n*h` or `h`; empty if the width is a length.
    std::string cell_factor(const std::string &text,
                            const Definitions &definitions)
    {
      std::size_t start = text.size();
      while (start > 0 && is_name('_' + text.substr(start - 1, 1)))
        --start;
      const std::string last_word = text.substr(start);
      if (last_word.empty() || lower_case(text).back() != 'h' ||
          (is_name(last_word) && last_word.size() > 1))
        return "";

      std::string factor = trimmed(text.substr(0, text.size() - 1));
      if (factor.empty() || factor.find_last_of("*/^+-") == factor.size() - 1)
        {
          // Here `h` stands where a name can, so it may be the user's own.
          if (definitions.defines(last_word))
            return "";
          if (factor.empty())
            return "1";
          if (factor.back() == '*')
            factor.pop_back();
        }
      if (factor.find_last_of("*/^+-") + 1 == factor.size() ||
          !is_product(factor))
        refuse_value(quote(text) +
                     " is not a multiple of h. Write it like 3h.");
      return factor;
    }
  } // namespace

  std::string normalize(const std::string  &typed,
                        const ValuePattern &pattern,
                        const Definitions  &definitions)
  {
    std::string text = trimmed(plain_text(typed));
    text.erase(text.find_last_not_of(",; ") + 1);
    if (text.empty())
      return text;
    if (pattern.kind == ValuePattern::choice)
      return normalize_choice(text, pattern.words);
    if (pattern.kind == ValuePattern::selection)
      return normalize_selection(text, pattern.words);
    if (pattern.takes("automatic") &&
        contains({"automatic", "auto"}, comparable(text)) &&
        !definitions.defines(text))
      return "automatic";
    if (pattern.takes("file") && comparable(text) == "file" &&
        (pattern.length == ValuePattern::any || !definitions.defines(text)))
      return "file";
    return text;
  }

  double checked_number(const double number, const ValuePattern &pattern)
  {
    // A quotient such as 0.3/0.1 misses its whole number by round-off.
    const double value =
      pattern.kind == ValuePattern::count ? std::round(number) : number;
    if (std::abs(value - number) > 1e-12 * std::abs(number) ||
        value < pattern.minimum || value > pattern.maximum)
      refuse_value(exact_text(number) + " is not allowed. Give " +
                   pattern.in_words + ".");
    return value;
  }

  std::string decimal_comma_advice(const std::string &text)
  {
    std::smatch match;
    return text.size() < 1000 &&
               std::regex_search(text, match, std::regex("[0-9]+,[0-9]+")) ?
             " If " + quote(match.str()) +
               " has a decimal comma, write a point instead." :
             "";
  }

  Expressions parse_numbers(const std::string &text)
  {
    const std::string list = without_list_brackets(text);
    Expressions       numbers;
    for (const std::string &entry :
         split(list, list.find(';') != std::string::npos ? ';' : ','))
      numbers.emplace_back(entry);
    return numbers;
  }

  std::vector<Case::LabelRange> parse_labels(const std::string &text)
  {
    std::vector<Case::LabelRange> ranges;
    for (const std::string &entry :
         split(text, text.find(';') == std::string::npos ? ',' : ';'))
      {
        // A range with a dash would be read as a difference.
        if (entry.find('-', 1) != std::string::npos &&
            entry.find_first_not_of("0123456789- ") == std::string::npos)
          refuse_value(quote(entry) + " is not a range. Write it like 90..255, "
                                      "with the lower end first.");
        const std::size_t dots = entry.find("..");
        ranges.emplace_back(
          trimmed(entry.substr(0, dots)),
          trimmed(entry.substr(dots == std::string::npos ? 0 : dots + 2)));
      }
    return ranges;
  }

  std::pair<TubeWidth::Unit, Expression>
  parse_tube_width(const std::string &text, const Definitions &definitions)
  {
    const std::string word = comparable(text);
    if (word == "automatic" || word == "auto")
      return {TubeWidth::automatic, {}};
    if (word == "whole")
      return {TubeWidth::whole, {}};

    const std::string advice =
      "Give automatic, whole, a number of cells such as 3h, or a length.";
    const std::string factor = cell_factor(text, definitions);
    if (factor.empty() && is_name(text) && !definitions.defines(text))
      {
        const std::string best = nearest(text, {"automatic", "whole"});
        refuse_value(
          quote(text) + " is not a width. " +
          (best.empty() ? advice : "Did you mean " + quote(best) + "?"));
      }

    const std::string value = factor.empty() ? text : factor;
    if (evaluate_number(value, definitions) < 0)
      refuse_value(quote(text) + " is negative. " + advice);
    return {factor.empty() ? TubeWidth::length : TubeWidth::cells, value};
  }

  std::string unquoted(const std::string &typed)
  {
    const std::string text = trimmed(typed);
    for (const auto &[open, close] :
         {std::pair<std::string, std::string>{"\"", "\""},
          {"'", "'"},
          {"“", "”"},
          {"‘", "’"}})
      if (text.compare(0, open.size(), open) == 0 &&
          text.size() >= open.size() + close.size() &&
          text.find(close, open.size()) == text.size() - close.size())
        return text.substr(open.size(),
                           text.size() - open.size() - close.size());
    return text;
  }

  std::size_t find_unquoted(const std::string &text,
                            const char         wanted,
                            const std::size_t  start)
  {
    for (std::size_t i = start; i < text.size(); ++i)
      if (text[i] == wanted)
        return i;
      else if (text[i] == '"' && text.find('"', i + 1) != std::string::npos)
        i = text.find('"', i + 1);
    return std::string::npos;
  }

  namespace
  {
    /// The trimmed stretches between those @p separators that are not in double
    /// quotes.
    std::vector<std::string> split_unquoted(const std::string &text,
                                            const char         separator)
    {
      std::vector<std::string> parts;
      for (std::size_t start = 0, end = 0; end != std::string::npos;
           start = end + 1)
        {
          end = find_unquoted(text, separator, start);
          parts.push_back(trimmed(text.substr(start, end - start)));
        }
      return parts;
    }
  } // namespace

  std::vector<std::string> parse_names(const std::string &text)
  {
    std::vector<std::string> names = split_unquoted(text, ',');
    for (std::string &name : names)
      name = unquoted(name);
    return names;
  }

  std::string list_names(std::vector<std::string> names,
                         const std::string       &separator)
  {
    for (std::string &name : names)
      if (name.find('"') == std::string::npos &&
          (name.find_first_of("#,;:?\\") != std::string::npos ||
           unquoted(name) != name))
        name = '"' + name + '"';
    return join(names, separator);
  }

  Case::Named<Expression> parse_boundary_list(const std::string &text)
  {
    Case::Named<Expression> entries;
    for (const std::string &part : split_unquoted(text, ';'))
      {
        if (part.empty())
          continue;
        const std::size_t colon = find_unquoted(part, ':');
        if (colon == 0 || colon >= find_unquoted(part, '?'))
          refuse_value(quote(part) +
                       " names no boundary and its value. Write it like 'left: "
                       "1', or 'all: 1' for every boundary.");
        const std::string data = trimmed(part.substr(colon + 1));
        if (data.empty())
          refuse_value(quote(part) + " has no value. Put one after the colon.");
        for (const std::string &name : parse_names(part.substr(0, colon)))
          entries.emplace_back(name, data);
      }
    return entries;
  }

  Case::Named<Expression> parse_definitions(const std::string &text)
  {
    // The definitions of 3D include those of any other dimension.
    const Definitions       checked(3, text);
    Case::Named<Expression> entries;
    for (const std::string &entry : split(text, ';'))
      if (const std::string name = trimmed(entry.substr(0, entry.find('=')));
          !entry.empty())
        entries.emplace_back(name, checked.text_of(name));
    return entries;
  }
} // namespace Interflux::internal
