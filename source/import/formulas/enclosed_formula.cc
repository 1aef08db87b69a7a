#include <interflux/internal/import/formulas/enclosed_formula.h>
#include <interflux/problem/exceptions.h>

#include <boost/numeric/interval.hpp>

#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    namespace intervals = boost::numeric::interval_lib;

    /// The bounds only guide the grid, so their rounding does not matter.
    using Interval = boost::numeric::interval<
      double,
      intervals::policies<
        intervals::save_state_nothing<intervals::rounded_transc_exact<double>>,
        intervals::checking_base<double>>>;

    /// An operation on up to three operands.
    using IntervalRule = std::function<Interval(
      const Interval &, const Interval &, const Interval &)>;

    template <typename Function>
    IntervalRule of_one(const Function &function)
    {
      return [function](const Interval &a, const Interval &, const Interval &) {
        return function(a);
      };
    }

    template <typename Function>
    IntervalRule of_two(const Function &function)
    {
      return
        [function](const Interval &a, const Interval &b, const Interval &) {
          return function(a, b);
        };
    }

    /// For a @p function that is monotone between two ends, and has no value
    /// beyond them.
    IntervalRule monotone(double (*function)(double),
                          const double from = -HUGE_VAL,
                          const double to   = HUGE_VAL)
    {
      return of_one([=](const Interval &a) {
        return Interval::hull(function(std::clamp(a.lower(), from, to)),
                              function(std::clamp(a.upper(), from, to)));
      });
    }

    Interval truth_of(const Interval &a)
    {
      return {zero_in(a) ? 0. : 1., a.lower() == 0 && a.upper() == 0 ? 0. : 1.};
    }

    Interval power_of(const Interval &a, const Interval &b)
    {
      if (singleton(b) && b.lower() == std::round(b.lower()) &&
          std::abs(b.lower()) < 1e6)
        return pow(a, static_cast<int>(b.lower()));
      return exp(b * log(max(a, std::numeric_limits<double>::min())));
    }

    /// The rule for an operation. One without a rule can have any value.
    IntervalRule rule_for(const std::string &operation)
    {
      using I                                                = const Interval &;
      static const std::map<std::string, IntervalRule> rules = {
        {"+", of_two(std::plus<>())},
        {"-", of_two(std::minus<>())},
        {"*", of_two(std::multiplies<>())},
        {"/", of_two(std::divides<>())},
        {"^", of_two(power_of)},
        {"min", of_two([](I a, I b) { return min(a, b); })},
        {"max", of_two([](I a, I b) { return max(a, b); })},
        {"&&", of_two([](I a, I b) { return min(truth_of(a), truth_of(b)); })},
        {"||", of_two([](I a, I b) { return max(truth_of(a), truth_of(b)); })},
        {"!=", of_two([](I a, I b) { return truth_of(a - b); })},
        {"==", of_two([](I a, I b) { return 1. - truth_of(a - b); })},
        {"not", of_one([](I a) { return 1. - a; })},
        {"negative", monotone([](double a) { return a < 0 ? 1. : 0.; })},
        {"if",
         [](I test, I a, I b) {
           return !zero_in(test) ? a : singleton(test) ? b : hull(a, b);
         }},
        {"abs", of_one([](I a) { return abs(a); })},
        {"sin",
         of_one([](I a) { return width(a) < 7 ? sin(a) : Interval(-1, 1); })},
        {"cos",
         of_one([](I a) { return width(a) < 7 ? cos(a) : Interval(-1, 1); })},
        {"tan",
         of_one([](I a) { return width(a) < 4 ? tan(a) : Interval::whole(); })},
        {"cosh", of_one([](I a) { return cosh(a); })},
        {"atan2", of_two([](I y, I x) {
           return x.lower() > 0 ? atan(y / x) : Interval(-M_PI, M_PI);
         })},
        {"sign", monotone([](double a) {
           return a < 0 ? -1. : a > 0 ? 1. : 0.;
         })},
        {"exp", monotone(std::exp)},
        {"sqrt", monotone(std::sqrt, 0)},
        {"ln", monotone(std::log, 0)},
        {"log", monotone(std::log, 0)},
        {"log2", monotone(std::log2, 0)},
        {"log10", monotone(std::log10, 0)},
        {"sinh", monotone(std::sinh)},
        {"tanh", monotone(std::tanh)},
        {"asin", monotone(std::asin, -1, 1)},
        {"acos", monotone(std::acos, -1, 1)},
        {"atan", monotone(std::atan)},
        {"asinh", monotone(std::asinh)},
        {"acosh", monotone(std::acosh, 1)},
        {"atanh", monotone(std::atanh, -1, 1)},
        {"erf", monotone(std::erf)},
        {"erfc", monotone(std::erfc)},
        {"floor", monotone(std::floor)},
        {"ceil", monotone(std::ceil)},
        {"int", monotone(std::round)},
        {"rint", monotone(std::round)}};
      const auto found = rules.find(operation);
      return found != rules.end() ? found->second :
                                    of_one([](I) { return Interval::whole(); });
    }
  } // namespace

  /// One node, with its operands by their places among the steps.
  struct EnclosedFormula::Step
  {
    IntervalRule               rule;
    std::array<std::size_t, 3> operands{};
    std::optional<std::size_t> variable = {};
    /// A shape changes no faster than the distance.
    std::optional<Formula> shape = {};
  };

  EnclosedFormula::EnclosedFormula(const Terms &terms, const Terms::Term term)
    : formula(
        terms.text_of(term), terms.definitions, Scope::boundary, any_state)
  {
    const std::vector<Terms::Term> all = terms.closure(term);
    std::vector<Step>              list;
    for (const Terms::Term next : all)
      {
        const Terms::Node &node = terms[next];
        Step &step = list.emplace_back(Step{rule_for(node.operation)});
        for (std::size_t k = 0;
             k < std::min(node.operands.size(), step.operands.size());
             ++k)
          step.operands[k] =
            std::lower_bound(all.begin(), all.end(), node.operands[k]) -
            all.begin();
        if (node.operation == "number")
          step.rule = of_one(
            [value = node.value](const Interval &) { return Interval(value); });
        else if (node.operation == "variable")
          step.variable = static_cast<std::size_t>(node.value);
        else if (node.operation == "*" && node.operands[0] == node.operands[1])
          step.rule = of_one([](const Interval &a) { return square(a); });
        else if (is_shape(node.operation))
          step.shape.emplace(
            terms.text_of(next), terms.definitions, Scope::boundary, any_state);
      }
    steps = std::make_shared<const std::vector<Step>>(std::move(list));
  }

  EnclosedFormula::Range EnclosedFormula::bounds(const Variables &lower,
                                                 const Variables &upper) const
  {
    std::vector<Interval> values(steps->size());
    for (std::size_t k = 0; k < values.size(); ++k)
      {
        const Step &step = (*steps)[k];
        if (step.variable)
          values[k] =
            Interval::hull(lower[*step.variable], upper[*step.variable]);
        else if (step.shape)
          {
            Variables center;
            for (std::size_t v = 0; v < center.size(); ++v)
              center[v] = (lower[v] + upper[v]) / 2;
            values[k] = widen(Interval((*step.shape)(center)),
                              std::hypot(upper[0] - lower[0],
                                         upper[1] - lower[1],
                                         upper[2] - lower[2]) /
                                2);
          }
        else
          values[k] = step.rule(values[step.operands[0]],
                                values[step.operands[1]],
                                values[step.operands[2]]);
        if (empty(values[k]))
          values[k] = Interval::whole();
      }
    return {values.back().lower(), values.back().upper()};
  }

  std::optional<EnclosedFormula> enclose(const Formula &formula)
  {
    if (formula.definitions() == nullptr)
      return {};
    try
      {
        Terms terms(*formula.definitions());
        return EnclosedFormula(terms, terms.parse(formula.text()));
      }
    catch (const InputError &)
      {
        return {};
      }
  }
} // namespace Interflux::internal
