#ifndef interflux_problem_expression_h
#define interflux_problem_expression_h

#include <array>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace Interflux
{
  /**
   * A value in a Case: a number, a formula, or a function of your own.
   *
   * @code
   * material.conductivity = 400;
   * material.source       = "P*exp(-(x/w)^2)";
   * material.capacity     = Expression(
   *   Expression::on_u, [](const Expression::State &s) { return 2 + s.u; });
   * @endcode
   *
   * A formula may use the names in Case::definitions, also where a plain number
   * is needed, as in a corner of the domain. Prefer it to a function: its
   * conditions are cut exactly and its narrow peaks are found, while a function
   * can only be sampled.
   */
  class Expression
  {
  public:
    /// Where and when a function is read. Unused directions are zero.
    struct State
    {
      std::array<double, 3> point;     ///< The position.
      std::array<double, 3> normal;    ///< On an interface or a boundary.
      double                t;         ///< The time.
      double                u;         ///< In a material, and on a boundary.
      double                u_inside;  ///< On an interface.
      double                u_outside; ///< Likewise.
      bool inside; ///< On a boundary: whether the material is not `outside`.
    };

    /// What a function reads of a State beside the place.
    enum Dependence : unsigned int
    {
      on_place = 0,          ///< Nothing else.
      on_t     = 1,          ///< The time.
      on_u     = 2,          ///< u, or its two values on an interface.
      on_both  = on_t | on_u ///< All of them.
    };

    /// It is called from several threads at once.
    using Function = std::function<double(const State &)>;

    /// No value. A Case then makes its own choice.
    Expression() = default;

    /// A number.
    template <typename Number,
              typename = std::enable_if_t<std::is_arithmetic_v<Number>>>
    Expression(const Number number)
      : formula(text_of(static_cast<double>(number)))
    {}

    /// A formula.
    Expression(std::string text)
      : formula(std::move(text))
    {}

    /// Likewise.
    Expression(const char *text)
      : formula(text)
    {}

    /// A function.
    Expression(const Dependence dependence, Function function)
      : dependence(dependence)
      , function(std::move(function))
    {}

    /// Whether it has no value.
    bool empty() const
    {
      return formula.empty() && !function;
    }

    /// The value of a plain number, such as those of Result::used(). Anything
    /// else gives NaN.
    double number() const;

    std::string formula; ///< A number has the shortest text that is exact.
    Dependence  dependence = on_place; ///< Of the function.
    Function    function;              ///< If set, the formula is not read.

  private:
    static std::string text_of(double number);
  };

  /// Several values, such as the coordinates of a point. A single value stands
  /// for a list of one.
  class Expressions : public std::vector<Expression>
  {
  public:
    /// No values.
    Expressions() = default;

    /// As in `{0, "2*R"}`.
    Expressions(const std::initializer_list<Expression> values)
      : std::vector<Expression>(values)
    {}

    /// A list of one.
    template <
      typename Value,
      typename = std::enable_if_t<std::is_convertible_v<Value, Expression>>>
    Expressions(const Value &value)
      : std::vector<Expression>(1, Expression(value))
    {}

    /// Expression::number() of each value.
    std::vector<double> numbers() const;
  };
} // namespace Interflux

#endif
