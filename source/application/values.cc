#include <interflux/internal/application/values.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/formula_syntax.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>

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

    /// Advice for a list that is too long because `0,5` stands for 0.5.
    std::string decimal_comma_advice(const std::string &text)
    {
      const char *const digits = "0123456789";
      for (std::size_t comma = text.find(',', 1); comma != std::string::npos;
           comma             = text.find(',', comma + 1))
        {
                      const std::size_t begin =
                        text.find_last_not_of(digits, comma - 1) + 1;
                      const std::size_t end =
                        std::min(text.find_first_not_of(digits, comma + 1), text.size());
                      if (begin < comma && end > comma + 1)
            return " If " + quote(text.substr(begin, end - begin)) +
                   " has a decimal comma, write a point instead.";
        }
      return "";
    }

    std::string normalize_number(const double        number,
                                 const ValuePattern &pattern)
    {
      const bool whole = pattern.kind == ValuePattern::count ||
                         pattern.kind == ValuePattern::counts;
      // A quotient such as 0.3/0.1 misses its whole number by round-off.
      const double value = whole ? std::round(number) : number;
      if (std::abs(value - number) > 1e-12 * std::abs(number) ||
          value < pattern.minimum || value > pattern.maximum)
        refuse_value(exact_text(number) + " is not allowed. Give " +
                     pattern.in_words + ".");
      return whole ? std::to_string(std::llround(value)) : exact_text(value);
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
    if (contains(pattern.choices, "automatic") &&
        contains({"automatic", "auto"}, comparable(text)) &&
        !definitions.defines(text))
      return "automatic";
    if (contains(pattern.choices, "file") && comparable(text) == "file" &&
        !(pattern.kind == ValuePattern::numbers && definitions.defines(text)))
      return "file";

    switch (pattern.kind)
      {
        case ValuePattern::count:
        case ValuePattern::number:
          return normalize_number(evaluate_number(text, definitions), pattern);
        case ValuePattern::counts:
          case ValuePattern::numbers: {
            std::vector<std::string> entries;
            for (const double number : parse_numbers(text, definitions))
              try
                {
                  entries.push_back(normalize_number(number, pattern));
                }
              catch (const InputError &error)
                {
                  refuse_value(error.what() + decimal_comma_advice(text));
                }
            return join(entries, ", ");
          }
        case ValuePattern::choice:
          return normalize_choice(text, pattern.choices);
        case ValuePattern::selection:
          return normalize_selection(text, pattern.choices);
        default:
          return text;
      }
  }

  std::vector<double> parse_numbers(const std::string &text,
                                    const Definitions &definitions)
  {
    const std::string list = without_list_brackets(text);
    const char separator   = list.find(';') != std::string::npos ? ';' : ',';

    std::vector<double> numbers;
    for (const std::string &entry : split(list, separator))
      numbers.push_back(evaluate_number(entry, definitions));
    return numbers;
  }

  std::vector<double> parse_point(const std::string &text,
                                  const unsigned int dim,
                                  const Definitions &definitions)
  {
    std::vector<double> point = parse_numbers(text, definitions);
    if (point.size() != dim)
      refuse_value(quote(text) + " has " + std::to_string(point.size()) +
                   (point.size() == 1 ? " number" : " numbers") +
                   ", but Dimension is " + std::to_string(dim) +
                   ". Give one number per direction, separated by commas." +
                   (point.size() > dim ? decimal_comma_advice(text) : ""));
    return point;
  }

  std::vector<std::vector<double>> parse_points(const std::string &text,
                                                const unsigned int dim,
                                                const Definitions &definitions)
  {
    std::vector<std::vector<double>> points;
    for (const std::string &entry : split(text, ';'))
      if (!entry.empty())
        points.push_back(parse_point(entry, dim, definitions));
    return points;
  }

  TubeWidth parse_tube_width(const std::string &text,
                             const Definitions &definitions)
  {
    const std::string word = comparable(text);
    if (word == "automatic" || word == "auto")
      return {TubeWidth::automatic};
    if (word == "whole")
      return {TubeWidth::whole};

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

    const TubeWidth width = {
      factor.empty() ? TubeWidth::length : TubeWidth::cells,
      evaluate_number(factor.empty() ? text : factor, definitions)};
    if (width.value < 0)
      refuse_value(quote(text) + " is negative. " + advice);
    return width;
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

  std::string spelled_as(const std::string              &name,
                         const std::vector<std::string> &known)
  {
    const auto similar =
      std::find_if(known.begin(), known.end(), [&](const std::string &other) {
        return lower_case(other) == lower_case(name);
      });
    return contains(known, name) || similar == known.end() ? name : *similar;
  }

  std::vector<BoundaryEntry> parse_boundary_list(const std::string &text)
  {
    std::vector<BoundaryEntry> entries;
    for (const std::string &part : split_unquoted(text, ';'))
      {
        if (part.empty())
          continue;
        const std::size_t colon = find_unquoted(part, ':');
        BoundaryEntry     entry;
        if (colon != std::string::npos && colon < find_unquoted(part, '?'))
          entry = {parse_names(part.substr(0, colon)),
                   trimmed(part.substr(colon + 1))};
        if (entry.names.empty())
          refuse_value(quote(part) +
                       " names no boundary. Write it like 'left: 1', or "
                       "'all: 1' for every boundary.");
        if (entry.data.empty())
          refuse_value(quote(part) + " has no value. Put one after the colon.");

        entries.push_back(std::move(entry));
      }
    return entries;
  }
} // namespace Interflux::internal
