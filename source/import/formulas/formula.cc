#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula.h>
#include <interflux/internal/import/formulas/formula_syntax.h>
#include <interflux/problem/exceptions.h>

#include <muParser.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <mutex>

namespace Interflux::internal
{
  namespace
  {
    // A shape's arguments follow the coordinates of the point. Its value is the
    // signed distance, except beyond an edge.

    double ball(const double *numbers, const int count)
    {
      const int dim    = count / 2;
      double    square = 0;
      for (int d = 0; d < dim; ++d)
        square += std::pow(numbers[d] - numbers[dim + d], 2);
      return std::sqrt(square) - numbers[count - 1];
    }

    double box(const double *numbers, const int count)
    {
      const int dim      = count / 3;
      double    distance = std::numeric_limits<double>::lowest();
      for (int d = 0; d < dim; ++d)
        distance = std::max({distance,
                             numbers[dim + d] - numbers[d],
                             numbers[d] - numbers[2 * dim + d]});
      return distance;
    }

    double cylinder(const double *numbers, const int count)
    {
      const int dim    = count / 3;
      double    length = 0, along = 0, square = 0;
      for (int d = 0; d < dim; ++d)
        {
          const double axis   = numbers[2 * dim + d] - numbers[dim + d],
                       offset = numbers[d] - numbers[dim + d];
          length              = std::hypot(length, axis);
          along += axis * offset;
          square += offset * offset;
        }
      along /= length;
      return std::max(
        {-along,
         along - length,
         std::sqrt(std::max(0., square - along * along)) - numbers[count - 1]});
    }

    /// Adds the shapes, and the functions that deal.II's FunctionParser has and
    /// muparser lacks.
    void add_functions(mu::Parser &parser)
    {
      using Unary                                  = double (*)(double);
      const std::pair<const char *, Unary> unary[] = {
        {"ceil", [](double a) { return std::ceil(a); }},
        {"floor", [](double a) { return std::floor(a); }},
        {"int", [](double a) { return std::round(a); }},
        {"cot", [](double a) { return 1 / std::tan(a); }},
        {"csc", [](double a) { return 1 / std::sin(a); }},
        {"sec", [](double a) { return 1 / std::cos(a); }},
        {"erf", [](double a) { return std::erf(a); }},
        {"erfc", [](double a) { return std::erfc(a); }},
        // muparser's own versions lose digits, or differ between releases.
        {"asinh", [](double a) { return std::asinh(a); }},
        {"acosh", [](double a) { return std::acosh(a); }},
        {"atanh", [](double a) { return std::atanh(a); }},
        {"log", [](double a) { return std::log(a); }}};
      for (const auto &[name, function] : unary)
        parser.DefineFun(name, function);

      parser.DefineFun(
        "pow", +[](double a, double b) { return std::pow(a, b); });
      parser.DefineFun(
        "if", +[](double condition, double a, double b) {
          return std::isnan(condition) ? condition : condition != 0 ? a : b;
        });

      parser.DefineFun("ball", ball);
      parser.DefineFun("box", box);
      parser.DefineFun("cylinder", cylinder);
      parser.DefinePostfixOprt("{square}", [](double a) { return a * a; });
      parser.DefinePostfixOprt("{cube}", [](double a) { return a * a * a; });
    }

  } // namespace

  /// One thread's parsers for one formula.
  class Formula::Evaluator
  {
  public:
    explicit Evaluator(const std::vector<Step> &steps)
      : values(n_variables + steps.size())
    {
      // muparser's constructor and scanner touch static data.
      static std::mutex     mutex;
      const std::lock_guard lock(mutex);
      try
        {
          for (const Step &step : steps)
            {
              mu::Parser &parser =
                *parsers.emplace_back(std::make_unique<mu::Parser>());
              add_functions(parser);
              for (const auto &[name, constant] : step.constants)
                parser.DefineConst(name, constant);
              for (const auto &[name, index] : step.inputs)
                parser.DefineVar(name, &values[index]);
              // The optimizer truncates constants in && and ||: 0.2 is false.
              parser.EnableOptimizer(step.expression.find_first_of("&|") ==
                                     std::string::npos);
              parser.SetExpr(step.expression);
              parser.Eval(); // Compiles the expression.
            }
        }
      catch (const mu::ParserError &error)
        {
          throw InputError("",
                           "muparser cannot read this formula: " +
                             error.GetMsg() + " Add brackets, or simplify it.");
        }
    }

    double operator()(const Variables &variables)
    {
      double *result =
        std::copy(variables.begin(), variables.end(), values.data());
      try
        {
          for (const auto &parser : parsers)
            *result++ = parser->Eval();
        }
      catch (const mu::ParserError &)
        {
          return std::numeric_limits<double>::quiet_NaN();
        }
      return values.back();
    }

  private:
    std::vector<double>                      values;
    std::vector<std::unique_ptr<mu::Parser>> parsers;
  };

  /// An index that no other living formula has. It is used again later, so that
  /// the threads' tables do not grow from run to run.
  class Formula::Slot
  {
  public:
    Slot()
    {
      Pool                 &pool = shared_pool();
      const std::lock_guard lock(pool.mutex);
      serial = ++pool.n_issued;
      if (pool.free.empty())
        pool.free.push_back(pool.size++);
      index = pool.free.back();
      pool.free.pop_back();
    }

    Slot(const Slot &)            = delete;
    Slot &operator=(const Slot &) = delete;

    ~Slot()
    {
      Pool                 &pool = shared_pool();
      const std::lock_guard lock(pool.mutex);
      pool.free.push_back(index);
    }

    std::size_t index = 0;
    std::size_t serial =
      0; ///< Tells the formulas with one index apart. Never 0.

  private:
    struct Pool
    {
      std::mutex               mutex;
      std::vector<std::size_t> free;
      std::size_t              size = 0, n_issued = 0;
    };

    /// It is never destroyed, since a static object may hold a formula.
    static Pool &shared_pool()
    {
      static Pool &pool = *new Pool;
      return pool;
    }
  };

  Formula Formula::of(const Expression  &value,
                      const Definitions &definitions,
                      const Scope        scope,
                      const unsigned int state)
  {
    if (!value.function)
      return {value.formula, definitions, scope, state};

    const unsigned int of_time = (value.dependence & Expression::on_t) != 0 ?
                                   with_t :
                                   no_state,
                       of_u    = (value.dependence & Expression::on_u) != 0 ?
                                   with_u | with_inside | with_outside :
                                   no_state;
    if ((of_time & ~state) != 0 || (of_u != no_state && (of_u & state) == 0))
      throw InputError("",
                       std::string("The function cannot depend on ") +
                         ((of_time & ~state) != 0 ? "t" : "u") + " here.");
    Formula result("0", definitions, scope);
    result.typed.clear();
    result.value.reset();
    result.function     = value.function;
    result.used_state   = (of_time | of_u) & state;
    result.has_position = true;
    return result;
  }

  Formula::Formula(const std::string &text,
                   const Definitions &definitions,
                   const Scope        scope,
                   const unsigned int state)
    : Formula(definitions.translate(plain_text(text), scope, state),
              definitions)
  {
    typed = text;
    if (used_state != no_state)
      names = std::make_shared<const Definitions>(definitions);
  }

  Formula::Formula(const Definitions::Symbol &symbol,
                   const Definitions         &definitions)
    : value(symbol.value)
    , used_state(Definitions::state_of(symbol))
    , has_position(!symbol.variables.empty() && *symbol.variables.begin() < 3)
  {
    if (value)
      return;
    const auto &symbols = definitions.symbols;

    // A symbol uses only earlier ones, so one sweep downwards finds them all.
    std::set<std::size_t> needed = symbol.operands;
    for (std::size_t i = symbols.size(); i-- > n_variables;)
      if (needed.count(i) > 0 && !symbols[i].value)
        needed.insert(symbols[i].operands.begin(), symbols[i].operands.end());

    std::map<std::size_t, std::size_t> index;
    const auto add_step = [&](const Definitions::Symbol &source) {
      Step &step      = steps.emplace_back();
      step.expression = source.expression;
      for (const std::size_t operand : source.operands)
        if (const std::optional<double> known = symbols[operand].value)
          step.constants.emplace_back(Definitions::symbol_name(operand),
                                      *known);
        else
          step.inputs.emplace_back(Definitions::symbol_name(operand),
                                   index.at(operand));
    };
    for (const std::size_t i : needed)
      if (i < n_variables)
        index[i] = i;
      else if (!symbols[i].value)
        {
          index[i] = n_variables + steps.size();
          add_step(symbols[i]);
        }
    add_step(symbol);

    // If muparser objects, it does so here and not in the middle of a solve.
    Evaluator evaluator(steps);

    if (symbol.variables.empty())
      value = evaluator({});
    else
      slot = std::make_shared<const Slot>();
  }

  std::optional<double> Formula::constant() const
  {
    return value;
  }

  double Formula::operator()(const Variables &variables) const
  {
    if (value)
      return *value;

    if (function)
      {
        const auto
          &[x, y, z, nx, ny, nz, inside, t, u, u_inside, u_outside, grey] =
            variables;
        return function(
          {{x, y, z}, {nx, ny, nz}, t, u, u_inside, u_outside, inside != 0});
      }

    thread_local std::vector<std::pair<std::size_t, std::unique_ptr<Evaluator>>>
      evaluators;
    if (slot->index >= evaluators.size())
      evaluators.resize(slot->index + 1);
    auto &[serial, evaluator] = evaluators[slot->index];
    if (serial != slot->serial)
      {
        evaluator = std::make_unique<Evaluator>(steps);
        serial    = slot->serial;
      }
    return (*evaluator)(variables);
  }

  double evaluate_number(const std::string &text,
                         const Definitions &definitions)
  {
    const double number = Formula(text, definitions, Scope::constant)({});
    if (!std::isfinite(number))
      throw InputError("",
                       quote(text) + " is not finite. Look for a division by "
                                     "zero or a root of a negative number.");
    return number;
  }
} // namespace Interflux::internal
