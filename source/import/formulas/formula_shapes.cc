#include <interflux/geometry/shapes.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/shapes/level_sets.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/import/formulas/formula_shapes.h>
#include <interflux/internal/import/formulas/formula_syntax.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal
{
  namespace
  {
    using Tokens = std::vector<Token>;

    /// A constant plus multiples of smooth functions, or the least or the
    /// greatest of several expressions.
    template <int dim>
    struct ShapeTerm
    {
      enum Kind
      {
        sum,
        minimum,
        maximum
      };

      void scale(const double factor)
      {
        if (factor < 0 && kind != sum)
          kind = kind == minimum ? maximum : minimum;
        constant *= factor;
        for (auto &term : terms)
          term.first *= factor;
        for (ShapeTerm &operand : operands)
          operand.scale(factor);
      }

      void add(const ShapeTerm &other)
      {
        if (kind != sum)
          for (ShapeTerm &operand : operands)
            operand.add(other);
        else if (other.kind != sum)
          add(std::exchange(*this, other));
        else
          {
            constant += other.constant;
            terms.insert(terms.end(), other.terms.begin(), other.terms.end());
          }
      }

      std::size_t n_sums() const
      {
        std::size_t count = kind == sum ? 1 : 0;
        for (const ShapeTerm &operand : operands)
          count += operand.n_sums();
        return count;
      }

      Kind                                                 kind     = sum;
      double                                               constant = 0;
      std::vector<std::pair<double, FunctionPointer<dim>>> terms    = {};
      std::vector<ShapeTerm>                               operands = {};
    };

    template <int dim>
    ShapeTerm<dim> expression_of(const FunctionPointer<dim> &shape)
    {
      const auto *composite = dynamic_cast<const Composite<dim> *>(shape.get());
      if (composite == nullptr)
        return {ShapeTerm<dim>::sum, 0, {{1, shape}}};
      ShapeTerm<dim> result{ShapeTerm<dim>::maximum};
      for (const FunctionPointer<dim> &face : composite->operands)
        result.operands.push_back(expression_of<dim>(face));
      return result;
    }

    /// The sheet that an @p expression is if it is the size of a ball's
    /// distance, or else null.
    template <int dim>
    FunctionPointer<dim> round_sheet_of(const ShapeTerm<dim> &expression)
    {
      const auto &sides = expression.operands;
      if (expression.kind != ShapeTerm<dim>::maximum || sides.size() != 2 ||
          sides[0].terms.size() != 1 || sides[1].terms.size() != 1)
        return nullptr;
      const auto &[factor, function] = sides[0].terms[0];
      const auto *quadric = dynamic_cast<const Quadric<dim> *>(function.get());
      if (quadric == nullptr || factor == 0 ||
          sides[1].terms[0] != std::pair(-factor, function) ||
          sides[1].constant != -sides[0].constant)
        return nullptr;
      const auto faces =
        quadric->grown(-sides[0].constant / factor)->sheet_faces();
      return faces.empty() ? nullptr :
                             Shapes::intersect<dim>(
                               {faces[0], Shapes::complement<dim>(faces[1])});
    }

    /// A level set with the signs of @p expression.
    template <int dim>
    FunctionPointer<dim> function_of(const ShapeTerm<dim> &expression)
    {
      if (FunctionPointer<dim> sheet = round_sheet_of(expression))
        return sheet;
      std::vector<FunctionPointer<dim>> operands;
      for (const ShapeTerm<dim> &operand : expression.operands)
        operands.push_back(function_of(operand));
      if (expression.kind != ShapeTerm<dim>::sum)
        return expression.kind == ShapeTerm<dim>::minimum ?
                 Shapes::unite(operands) :
                 Shapes::intersect(operands);

      if (expression.terms.size() == 1 && expression.terms[0].first != 0)
        {
          auto [factor, function] = expression.terms[0];
          const auto *quadric =
            dynamic_cast<const Quadric<dim> *>(function.get());
          if (quadric != nullptr)
            function = quadric->grown(-expression.constant / factor);
          if (quadric != nullptr || expression.constant == 0)
            return factor > 0 ? function : Shapes::complement(function);
        }
      return std::make_shared<ScalarFunctionFromFunctionObject<dim>>(
        [expression](const Point<dim> &point) {
          double sum = expression.constant;
          for (const auto &[factor, function] : expression.terms)
            sum += factor * function->value(point);
          return sum;
        });
    }

    /// The stretches of @p tokens between those outside any bracket whose text
    /// is among the @p separators. Each comes with the separator before it.
    std::vector<std::pair<std::string, Tokens>>
    split_at(const Tokens &tokens, const std::set<std::string> &separators)
    {
      std::vector<std::pair<std::string, Tokens>> parts(1);
      int                                         depth = 0;
      for (const Token &token : tokens)
        {
          depth += (token.kind == Token::open) - (token.kind == Token::close);
          if (depth == 0 && token.kind != Token::sign &&
              separators.count(token.text) > 0)
            parts.emplace_back(token.text, Tokens());
          else
            parts.back().second.push_back(token);
        }
      return parts;
    }

    template <int dim>
    class Expander
    {
    public:
      explicit Expander(const Definitions &definitions)
        : definitions(definitions)
      {}

      ShapeTerm<dim> expand(const Tokens &tokens)
      {
        // Definitions that use each other twice can stand for more than any
        // memory holds.
        if (++n_steps > 1000000)
          throw InputError(
            "",
            "The formula has too many shapes, min, max and abs. Use fewer.");
        if (mentions(tokens,
                     {"min", "max", "abs", "ball", "box", "cylinder"},
                     has_edges) &&
            split_at(tokens,
                     {"<", ">", "<=", ">=", "==", "!=", "&&", "||", "?"})
                .size() == 1)
          if (std::optional<ShapeTerm<dim>> result = expand_sum(tokens))
            return std::move(*result);

        const Formula formula = formula_of(tokens);
        if (formula.constant())
          return {ShapeTerm<dim>::sum, *formula.constant()};
        return {ShapeTerm<dim>::sum, 0, {{1, make_function<dim>({formula})}}};
      }

    private:
      using Memory = std::map<std::string, bool>;

      Formula formula_of(const Tokens &tokens) const
      {
        std::string text;
        for (const Token &token : tokens)
          text += token.text;
        return {text, definitions, Scope::volume};
      }

      /// Whether one of the @p words is in @p tokens or in a definition that
      /// they use.
      bool mentions(const Tokens                &tokens,
                    const std::set<std::string> &words,
                    Memory                      &known) const
      {
        for (const Token &token : tokens)
          if (token.kind != Token::name ?
                words.count(token.text) > 0 :
              known.count(token.text) > 0 ?
                known[token.text] :
                definitions.defines(token.text) &&
                  (known[token.text] =
                     mentions(checked_tokens(definitions.text_of(token.text)),
                              words,
                              known)))
            return true;
        return false;
      }

      std::optional<ShapeTerm<dim>> expand_sum(const Tokens &tokens)
      {
        // Each `abs` in a sum doubles the operands.
        constexpr std::size_t most_combinations = 256;
        ShapeTerm<dim>        result;
        for (const auto &[sign, part] : split_at(tokens, {"+", "-"}))
          {
            std::optional<ShapeTerm<dim>> term = expand_product(part);
            if (!term && part.size() == tokens.size())
              return {};
            if (!term)
              term = expand(part);
            term->scale(sign == "-" ? -1 : 1);
            if (std::min(result.n_sums(), term->n_sums()) > 1 &&
                result.n_sums() * term->n_sums() > most_combinations)
              return {};
            result.add(*term);
          }
        return result;
      }

      std::optional<ShapeTerm<dim>> expand_product(const Tokens &tokens)
      {
        double                factor = 1;
        std::optional<Tokens> rest;
        const auto            factors = split_at(tokens, {"*", "/"});
        for (auto [operation, part] : factors)
          {
            if (part[0].kind == Token::sign)
              {
                factor = -factor;
                part.erase(part.begin());
              }
            if (const auto constant = factors.size() > 1 && part.size() < 1000 ?
                                        formula_of(part).constant() :
                                        std::nullopt)
              factor *= operation == "/" ? 1 / *constant : *constant;
            else if (rest || operation == "/" ||
                     split_at(part, {"^"}).size() > 1)
              return {};
            else
              rest = part;
          }

        std::optional<ShapeTerm<dim>> result =
          rest && std::isfinite(factor) ? expand_operand(*rest) : std::nullopt;
        if (result)
          result->scale(factor);
        return result;
      }

      std::optional<ShapeTerm<dim>> expand_operand(const Tokens &tokens)
      {
        const std::string &name = tokens[0].text;
        if (tokens[0].kind == Token::open)
          return expand({tokens.begin() + 1, tokens.end() - 1});
        if (tokens[0].kind == Token::name && definitions.defines(name))
          return expand(checked_tokens(definitions.text_of(name)));
        if (tokens[0].kind != Token::function)
          return {};

        const auto arguments =
          split_at({tokens.begin() + 2, tokens.end() - 1}, {","});
        if (is_shape(name))
          return expand_shape(name, arguments);
        if (name != "min" && name != "max" && name != "abs")
          return {};

        // Operands that jump may hand over to each other there, as an angle and
        // its negative do.
        const auto n_jumping = std::count_if(
          arguments.begin(), arguments.end(), [&](const auto &argument) {
            return mentions(argument.second,
                            {"atan2",
                             "if",
                             "?",
                             "<",
                             ">",
                             "<=",
                             ">=",
                             "sign",
                             "floor",
                             "ceil",
                             "int",
                             "rint"},
                            has_jumps);
          });
        if (n_jumping > (name == "abs" ? 0 : 1))
          return {};

        ShapeTerm<dim> result{name == "min" ? ShapeTerm<dim>::minimum :
                                              ShapeTerm<dim>::maximum};
        for (const auto &argument : arguments)
          result.operands.push_back(expand(argument.second));
        if (name == "abs")
          result.operands.emplace_back(ShapeTerm<dim>(result.operands[0]))
            .scale(-1);
        // Constants alone are no shape.
        if (std::all_of(result.operands.begin(),
                        result.operands.end(),
                        [](const auto &one) {
                          return one.kind == ShapeTerm<dim>::sum &&
                                 one.terms.empty();
                        }))
          return {};
        return result;
      }

      std::optional<ShapeTerm<dim>> expand_shape(
        const std::string                                 &name,
        const std::vector<std::pair<std::string, Tokens>> &arguments) const
      {
        std::vector<double> numbers;
        for (const auto &argument : arguments)
          if (const std::optional<double> number =
                formula_of(argument.second).constant())
            numbers.push_back(*number);
        if (numbers.size() < arguments.size() ||
            shape_dimension(name, numbers.size()) != dim)
          return {};

        const auto point = [&](const std::size_t first) {
          Point<dim> result;
          std::copy_n(&numbers[first], dim, result.begin_raw());
          return result;
        };
        return expression_of<dim>(
          name == "ball" ?
            Shapes::ball(point(0), numbers.back()) :
          name == "box" ?
            Shapes::box(point(0), point(dim)) :
            Shapes::cylinder(point(0), point(dim), numbers.back()));
      }

      const Definitions &definitions;
      Memory             has_edges, has_jumps;
      std::size_t        n_steps = 0;
    };
  } // namespace

  template <int dim>
  FunctionPointer<dim> make_level_set(const std::string &formula,
                                      const Definitions &definitions)
  {
    // A mistake is best shown in the whole formula, but muparser cannot take a
    // list of very many bodies.
    if (formula.size() < 1000)
      static_cast<void>(Formula(formula, definitions, Scope::volume));
    return function_of(
      Expander<dim>(definitions).expand(checked_tokens(plain_text(formula))));
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template FunctionPointer<dim> make_level_set<dim>(const std::string &,       \
                                                    const Definitions &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
