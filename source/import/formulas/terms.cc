#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/terms.h>
#include <interflux/internal/import/number_text.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// How tightly each binary operator binds in muparser.
    const std::map<std::string, int> precedences = {{"?", 1},
                                                    {"||", 2},
                                                    {"&&", 3},
                                                    {"<", 4},
                                                    {">", 4},
                                                    {"<=", 4},
                                                    {">=", 4},
                                                    {"==", 4},
                                                    {"!=", 4},
                                                    {"+", 5},
                                                    {"-", 5},
                                                    {"*", 6},
                                                    {"/", 6},
                                                    {"^", 7}};

    const std::set<std::string> jumping_operations = {"negative",
                                                      "not",
                                                      "==",
                                                      "!=",
                                                      "&&",
                                                      "||",
                                                      "if",
                                                      "sign",
                                                      "floor",
                                                      "ceil",
                                                      "int",
                                                      "rint",
                                                      "atan2"};

    /// Definitions that use each other twice can stand for a text of any
    /// length. A Formula takes less than this.
    constexpr std::size_t longest_term = 100000;
  } // namespace

  /// Reads checked tokens by precedence climbing.
  class Terms::Parser
  {
  public:
    Parser(Terms &terms, const std::string &formula)
      : terms(terms)
      , tokens(checked_tokens(plain_text(formula)))
    {}

    Term expression(const int least = 1)
    {
      Term left = operand();
      while (next < tokens.size() && precedences.count(tokens[next].text) > 0 &&
             precedences.at(tokens[next].text) >= least)
        {
          const std::string operation = tokens[next++].text;
          const Term        right =
            expression(precedences.at(operation) +
                       (operation == "^" || operation == "?" ? 0 : 1));
          next += operation == "?" ? 1 : 0;
          left = operation == "?" ?
                   terms.make("if", {left, right, expression()}) :
                   combined(operation, left, right);
        }
      return left;
    }

  private:
    Term combined(const std::string &operation, Term a, Term b)
    {
      if (operation[0] != '<' && operation[0] != '>')
        return terms.make(operation, {a, b});
      // A distance has a kink at its centre, and its square has none.
      for (const auto &[root, bound] : {std::pair(&a, &b), {&b, &a}})
        if (terms[*root].operation == "sqrt" &&
            terms[*bound].operation == "number" && terms[*bound].value > 0)
          {
            *root  = terms[*root].operands[0];
            *bound = terms.make("*", {*bound, *bound});
            break;
          }
      if (operation == ">" || operation == "<=")
        std::swap(a, b);
      const Term test = terms.make("negative", {terms.make("-", {a, b})});
      return operation.size() == 1 ? test : terms.make("not", {test});
    }

    Term operand()
    {
      const Token &token = tokens[next++];
      if (token.kind == Token::number)
        return terms.number(leading_number(token.text));
      if (token.kind == Token::name)
        return terms.named(token.text);
      if (token.kind == Token::sign)
        return terms.make("*",
                          {terms.number(-1), expression(precedences.at("^"))});

      next += token.kind == Token::function ? 1 : 0;
      std::vector<Term> arguments = {expression()};
      while (tokens[next++].kind == Token::comma)
        arguments.push_back(expression());
      if (token.kind == Token::open)
        return arguments[0];
      if (token.text != "min" && token.text != "max" && token.text != "sum" &&
          token.text != "avg")
        return terms.make(token.text == "pow" ? "^" : token.text, arguments);

      Term result = arguments[0];
      for (std::size_t k = 1; k < arguments.size(); ++k)
        result = terms.make(token.text[0] == 'm' ? token.text : "+",
                            {result, arguments[k]});
      return token.text == "avg" ?
               terms.make(
                 "/",
                 {result,
                  terms.number(static_cast<double>(arguments.size()))}) :
               result;
    }

    Terms                   &terms;
    const std::vector<Token> tokens;
    std::size_t              next = 0;
  };

  Terms::Terms(const Definitions &definitions)
    : definitions(definitions)
  {}

  Terms::Term Terms::parse(const std::string &formula)
  {
    return Parser(*this, formula).expression();
  }

  Terms::Term Terms::intern(Node node)
  {
    const auto [entry, is_new] = numbers.try_emplace(
      {node.operation, node.operands, node.value}, nodes.size());
    if (is_new)
      nodes.push_back(std::move(node));
    return entry->second;
  }

  Terms::Term Terms::number(const double value)
  {
    return intern({"number", {}, value});
  }

  Terms::Term Terms::named(const std::string &name)
  {
    if (const auto known = by_name.find(name); known != by_name.end())
      return known->second;
    const std::size_t            index = definitions.find(name);
    const std::optional<double> &value = definitions.symbols[index].value;
    const Term                   term =
      value ?
                          number(*value) :
                        index < n_variables ?
                          intern(
          {"variable", {}, static_cast<double>(index), index < 3, index >= 3}) :
                          parse(definitions.text_of(name));
    if (nodes[term].name.empty())
      nodes[term].name = name;
    return by_name[name] = term;
  }

  Terms::Term Terms::make(const std::string &operation,
                          std::vector<Term>  operands)
  {
    const auto is = [&](const std::size_t k, const bool truth) {
      return nodes[operands[k]].operation == "number" &&
             (nodes[operands[k]].value != 0) == truth;
    };
    if (operation == "if" && (is(0, true) || is(0, false)))
      return operands[is(0, true) ? 1 : 2];
    if ((operation == "*" || operation == "&&") &&
        (is(0, false) || is(1, false)))
      return number(0);
    if (operation == "||" && (is(0, true) || is(1, true)))
      return number(1);
    if (operation == "+" && (is(0, false) || is(1, false)))
      return operands[is(0, false) ? 1 : 0];

    Node node{operation,
              std::move(operands),
              0,
              is_shape(operation),
              false,
              jumping_operations.count(operation) > 0};
    for (const Term operand : node.operands)
      {
        node.uses_position = node.uses_position || nodes[operand].uses_position;
        node.uses_more     = node.uses_more || nodes[operand].uses_more;
        node.may_jump      = node.may_jump || nodes[operand].may_jump;
      }
    const Term term = intern(std::move(node));
    if (nodes[term].uses_position || nodes[term].uses_more)
      return term;
    const double value =
      Formula(text_of(term), definitions, Scope::constant)({});
    return std::isfinite(value) ? number(value) : term;
  }

  std::string Terms::text_of(const Term term) const
  {
    const Node &node = nodes[term];
    if (!node.name.empty())
      return node.name;
    if (node.operation == "number")
      return node.value < 0 ? '(' + exact_text(node.value) + ')' :
                              exact_text(node.value);

    std::vector<std::string> operands;
    for (const Term operand : node.operands)
      if (operands.emplace_back(text_of(operand)).size() > longest_term)
        throw InputError("", "The formula is too long.");
    return node.operation == "negative" ?
             '(' + operands[0] + "<0)" :
           node.operation == "not" ?
             "(1-" + operands[0] + ')' :
           precedences.count(node.operation) > 0 ?
             '(' + join(operands, node.operation) + ')' :
             node.operation + '(' + join(operands, ",") + ')';
  }

  std::optional<Terms::Term> Terms::condition_of(const Term term)
  {
    const std::string operation = nodes[term].operation;
    if (operation == "min" || operation == "max")
      return make("-", nodes[term].operands);
    if (operation == "negative" || operation == "abs" || operation == "sign")
      return nodes[term].operands[0];
    return {};
  }

  std::optional<Terms::Term>
  Terms::first_condition(const Term                       term,
                         const std::function<bool(Term)> &is_usable)
  {
    std::vector<Term> pending = {term};
    std::set<Term>    seen;
    while (!pending.empty())
      {
        const Term next = pending.back();
        pending.pop_back();
        if (!nodes[next].uses_position || !seen.insert(next).second)
          continue;
        if (const std::optional<Term> condition = condition_of(next);
            condition && !nodes[*condition].uses_more &&
            !nodes[*condition].may_jump && is_usable(*condition))
          return condition;
        pending.insert(pending.end(),
                       nodes[next].operands.rbegin(),
                       nodes[next].operands.rend());
      }
    return {};
  }

  namespace
  {
    /// Some @p operands, each replaced by its entry of @p results.
    std::vector<Terms::Term>
    replaced(std::vector<Terms::Term>                  operands,
             const std::map<Terms::Term, Terms::Term> &results)
    {
      for (Terms::Term &operand : operands)
        operand = results.at(operand);
      return operands;
    }
  } // namespace

  Terms::Term
  Terms::substituted(const Term term, const Term old, const Term fresh)
  {
    std::map<Term, Term> results;
    for (const Term one : closure(term))
      {
        const std::string       operation = nodes[one].operation;
        const std::vector<Term> operands =
          replaced(nodes[one].operands, results);
        results[one] = one == old ? fresh :
                       operands == nodes[one].operands ?
                                    one :
                                    make(operation, operands);
      }
    return results.at(term);
  }

  Terms::Term
  Terms::decided(const Term term, const Term condition, const bool is_negative)
  {
    std::map<Term, Term> results;
    for (const Term old : closure(term))
      {
        const std::string       operation = nodes[old].operation;
        const std::vector<Term> operands =
          replaced(nodes[old].operands, results);
        const double sign = is_negative ? -1 : 1;
        if (condition_of(old) != condition)
          results[old] =
            operands == nodes[old].operands ? old : make(operation, operands);
        else
          results[old] =
            operation == "negative" ?
              number(is_negative ? 1 : 0) :
            operation == "sign" ?
              number(sign) :
            operation == "abs" ?
              make("*", {number(sign), operands[0]}) :
              operands[(operation == "min") == is_negative ? 0 : 1];
      }
    return results.at(term);
  }

  Terms::Term
  Terms::steps(const Term argument, const double least, const double most)
  {
    if (least == most)
      return number(least);
    const double middle = std::ceil((least + most) / 2);
    return make("if",
                {make("negative", {make("-", {argument, number(middle)})}),
                 steps(argument, least, middle - 1),
                 steps(argument, middle, most)});
  }

  Terms::Term
  Terms::unrolled(const Term                                        term,
                  const std::function<std::array<double, 2>(Term)> &range_of)
  {
    constexpr double     most_steps = 150;
    std::map<Term, Term> results;
    for (const Term old : closure(term))
      {
        const std::string       operation = nodes[old].operation;
        const std::vector<Term> operands =
          replaced(nodes[old].operands, results);
        results[old] =
          operands == nodes[old].operands ? old : make(operation, operands);
        if ((operation != "floor" && operation != "ceil" &&
             operation != "int" && operation != "rint") ||
            nodes[old].uses_more || nodes[operands[0]].may_jump)
          continue;
        // Off the steps themselves, each is the floor of a shifted argument.
        const Term argument = make("+",
                                   {operands[0],
                                    number(operation == "floor" ? 0 :
                                           operation == "ceil"  ? 1 :
                                                                  0.5)});
        if (const auto [least, most] = range_of(argument);
            most - least < most_steps)
          results[old] =
            steps(argument,
                  std::floor(least),
                  std::max(std::floor(least), std::ceil(most) - 1));
      }
    return results.at(term);
  }

  std::vector<Terms::Term> Terms::closure(const Term term) const
  {
    std::set<Term, std::greater<>> found = {term};
    for (const Term next : found)
      found.insert(nodes[next].operands.begin(), nodes[next].operands.end());
    return {found.rbegin(), found.rend()};
  }
} // namespace Interflux::internal
