#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula_syntax.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

namespace Interflux::internal
{
  namespace
  {
    constexpr unsigned int any_number = 0;

    /// The number of arguments of each function.
    const std::map<std::string, unsigned int> functions = {
      {"abs", 1},          {"ball", any_number},
      {"box", any_number}, {"cylinder", any_number},
      {"acos", 1},         {"acosh", 1},
      {"asin", 1},         {"asinh", 1},
      {"atan", 1},         {"atan2", 2},
      {"atanh", 1},        {"avg", any_number},
      {"ceil", 1},         {"cos", 1},
      {"cosh", 1},         {"cot", 1},
      {"csc", 1},          {"erf", 1},
      {"erfc", 1},         {"exp", 1},
      {"floor", 1},        {"if", 3},
      {"int", 1},          {"ln", 1},
      {"log", 1},          {"log10", 1},
      {"log2", 1},         {"max", any_number},
      {"min", any_number}, {"pow", 2},
      {"rint", 1},         {"sec", 1},
      {"sign", 1},         {"sin", 1},
      {"sinh", 1},         {"sqrt", 1},
      {"sum", any_number}, {"tan", 1},
      {"tanh", 1}};

    /// As typed and as muparser spells them; longer ones come first.
    const std::vector<std::pair<std::string, std::string>> operators = {
      {"**", "^"},
      {"<=", "<="},
      {">=", ">="},
      {"==", "=="},
      {"!=", "!="},
      {"&&", "&&"},
      {"||", "||"},
      {"&", "&&"},
      {"|", "||"},
      {"+", "+"},
      {"-", "-"},
      {"*", "*"},
      {"/", "/"},
      {"^", "^"},
      {"<", "<"},
      {">", ">"},
      {"?", "?"},
      {":", ":"}};

    bool is_digit(const char c)
    {
      return c >= '0' && c <= '9';
    }

    /// Bytes beyond ASCII count as letters, so that β can be a name.
    bool is_name_character(const char c)
    {
      return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
             c == '_' || static_cast<unsigned char>(c) >= 0x80;
    }

    /// Reads a formula from left to right. Operands and operators alternate.
    class Scanner
    {
    public:
      explicit Scanner(const std::string &formula)
        : formula(formula)
      {}

      std::vector<Token> scan()
      {
        while (skip_blanks())
          if (expects_operand)
            read_operand();
          else
            read_operator();

        if (tokens.empty())
          throw InputError("", "A number or a formula is missing.");
        if (expects_operand)
          fail("The formula ends where a value should follow.", position);
        if (groups.size() > 1)
          fail("This bracket is never closed. Add a ')'.", groups.back().start);
        end_argument();
        return std::move(tokens);
      }

    private:
      /// The whole formula, or what follows a bracket that is still open.
      struct Group
      {
        std::size_t  start = 0;
        std::string  function;
        unsigned int arguments  = 1;
        unsigned int conditions = 0;     ///< Each `?` that waits for its `:`.
        bool has_inequality     = false; ///< Since the last weaker operator.
      };

      const std::string &formula;
      std::size_t        position        = 0;
      bool               expects_operand = true;
      std::vector<Token> tokens;
      std::vector<Group> groups = {Group()};

      [[noreturn]] void fail(const std::string &cause,
                             const std::size_t  where) const
      {
        throw InputError("", cause + point_at(formula, where));
      }

      bool skip_blanks()
      {
        while (position < formula.size() && formula[position] == ' ')
          ++position;
        return position < formula.size();
      }

      void accept(const Token::Kind  kind,
                  const std::string &text,
                  const std::size_t  length)
      {
        tokens.push_back({kind, text, position});
        position += length;
        expects_operand =
          kind != Token::number && kind != Token::name && kind != Token::close;
      }

      void read_operand()
      {
        const char c = formula[position];
        if (is_digit(c) || c == '.')
          read_number();
        else if (is_name_character(c))
          read_name();
        else if (c == '(')
          open_group();
        else if (c == '+')
          ++position;
        else if (c == '-' && !tokens.empty() &&
                 tokens.back().kind == Token::sign)
          {
            // muparser refuses two signs in a row.
            tokens.pop_back();
            ++position;
          }
        else if (c == '-')
          accept(Token::sign, "-", 1);
        else
          fail_on_character("A number, a name or '(' must come before " +
                            quote({&c, 1}) + ".");
      }

      void read_number()
      {
        const char *const begin = formula.data() + position;
        double            value = 0;
        const auto [end, error] =
          std::from_chars(begin, formula.data() + formula.size(), value);
        if (error == std::errc::result_out_of_range)
          fail("This number is out of range. Use other units.", position);
        if (error != std::errc() || *end == '.')
          fail("This is not a number. Write one like 1.5 or 2e-3.", position);
        accept(Token::number, exact_text(value), end - begin);
      }

      void read_name()
      {
        std::size_t end = position;
        while (end < formula.size() && is_name_character(formula[end]))
          ++end;
        const std::string name = formula.substr(position, end - position);

        const std::size_t next = formula.find_first_not_of(' ', end);
        if (next == std::string::npos || formula[next] != '(')
          return accept(Token::name, name, name.size());

        if (!is_function(name))
          {
            std::vector<std::string> known;
            for (const auto &function : functions)
              known.push_back(function.first);
            const std::string best = nearest(name, known);
            fail("There is no function " + quote(name) + ". " +
                   (best.empty() ? "For a product, put * before the bracket." :
                                   "Did you mean " + quote(best) + "?"),
                 position);
          }
        accept(Token::function, lower_case(name), name.size());
      }

      void open_group()
      {
        if (groups.size() > maximum_bracket_depth)
          fail("Brackets nest deeper than " +
                 std::to_string(maximum_bracket_depth) +
                 " levels. Move a part to Definitions.",
               position);
        Group group;
        group.start = position;
        if (!tokens.empty() && tokens.back().kind == Token::function)
          group.function = tokens.back().text;
        groups.push_back(group);
        accept(Token::open, "(", 1);
      }

      void read_operator()
      {
        const char c = formula[position];
        if (c == ')')
          return close_group();
        if (c == ',')
          return read_comma();

        for (const auto &[typed, spelled] : operators)
          if (formula.compare(position, typed.size(), typed) == 0)
            {
              if (c == '?')
                ++groups.back().conditions;
              if (c == ':' && groups.back().conditions-- == 0)
                fail("This ':' has no '?' before it. Separate entries by ';'.",
                     position);
              if (c == '<' || c == '>')
                refuse_chain();
              else if (std::string("=!&|?:").find(c) != std::string::npos)
                groups.back().has_inequality = false;
              return accept(Token::binary, spelled, typed.size());
            }

        const Token &last = tokens.back();
        if (last.kind == Token::name && is_function(last.text))
          fail("Put the argument of " + quote(last.text) + " in brackets.",
               position);
        fail_on_character("An operator such as *, or a separator, is missing "
                          "here. Numbers have no units.");
      }

      /// muparser would compare the first result, 0 or 1, with the third value.
      void refuse_chain()
      {
        if (std::exchange(groups.back().has_inequality, true))
          fail("Comparisons cannot be chained. For a < x < b, write a < x && x "
               "< b.",
               position);
      }

      [[noreturn]] void fail_on_character(const std::string &otherwise) const
      {
        const char c = formula[position];
        if (c == '=')
          fail("A formula cannot hold an assignment. Compare with ==, and "
               "give names to values in Definitions, separated by ';'.",
               position);
        if (c == ';')
          fail("A ';' cannot stand here. Give one formula, with ',' between "
               "the arguments of a function.",
               position);
        if (std::string("[]{}").find(c) != std::string::npos)
          fail("Formulas have round brackets only.", position);
        if (!is_name_character(c) &&
            std::string(".(),*/^<>?:&|").find(c) == std::string::npos)
          fail("Formulas have no " + quote({&c, 1}) + ". Remove it.", position);
        fail(otherwise, position);
      }

      void end_argument() const
      {
        if (groups.back().conditions > 0)
          fail("A ':' is missing. Write 'condition ? a : b'.", position);
      }

      void close_group()
      {
        if (groups.size() == 1)
          fail("This bracket closes nothing. Remove it, or add a '('.",
               position);
        end_argument();
        const Group &group = groups.back();
        if (!group.function.empty() &&
            group.arguments < functions.at(group.function))
          fail(argument_count(group.function), position);
        groups.pop_back();
        accept(Token::close, ")", 1);
      }

      static std::string argument_count(const std::string &function)
      {
        const unsigned int count = functions.at(function);
        return quote(function) + " takes " + std::to_string(count) +
               (count == 1 ? " argument." : " arguments.");
      }

      void read_comma()
      {
        Group &group = groups.back();
        if (group.function.empty() ||
            group.arguments == functions.at(group.function))
          {
            refuse_decimal_comma();
            fail(group.function.empty() ?
                   "A comma stands only between the arguments of a function. "
                   "Where a key takes several entries, separate them by ';'." :
                   argument_count(group.function),
                 position);
          }
        end_argument();
        ++group.arguments;
        group.has_inequality = false;
        accept(Token::comma, ",", 1);
      }

      void refuse_decimal_comma() const
      {
        if (tokens.back().kind != Token::number ||
            !is_digit(formula[position - 1]) ||
            !is_digit(formula[position + 1]))
          return;
        const std::size_t begin = tokens.back().position;
        const std::size_t end =
          formula.find_first_not_of("0123456789", position + 1);
        const std::string typed = formula.substr(begin, end - begin);
        std::string       meant = typed;
        meant[position - begin] = '.';
        fail(quote(typed) + " has a decimal comma. Write " + quote(meant) +
               ", and no separator between thousands.",
             position);
      }
    };
  } // namespace

  std::vector<Token> checked_tokens(const std::string &formula)
  {
    return Scanner(formula).scan();
  }

  bool is_name(const std::string &text)
  {
    return !text.empty() && !is_digit(text[0]) &&
           std::all_of(text.begin(), text.end(), is_name_character);
  }

  bool is_shape(const std::string &name)
  {
    return name == "ball" || name == "box" || name == "cylinder";
  }

  unsigned int shape_dimension(const std::string &name,
                               const std::size_t  n_arguments)
  {
    for (unsigned int dim = 1; dim <= 3; ++dim)
      if (n_arguments ==
          (name == "ball" ? 1 : 2) * dim + (name == "box" ? 0 : 1))
        return dim;
    return 0;
  }

  bool is_function(const std::string &name)
  {
    return functions.count(lower_case(name)) > 0;
  }
} // namespace Interflux::internal
