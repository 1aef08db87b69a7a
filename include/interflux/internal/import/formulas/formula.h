#ifndef interflux_internal_import_formulas_formula_h
#define interflux_internal_import_formulas_formula_h

#include <array>
#include <interflux/internal/import/formulas/formula_syntax.h>
#include <interflux/problem/expression.h>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// Where a formula is evaluated. Each scope adds variables to the one before.
  enum class Scope
  {
    constant,  ///< No variables.
    volume,    ///< x, y, z
    interface, ///< nx, ny, nz
    boundary   ///< inside
  };

  /// The variables of the solution's state that a formula may use, as bits.
  enum StateVariables : unsigned int
  {
    no_state     = 0,
    with_t       = 1,  ///< t
    with_u       = 2,  ///< u
    with_inside  = 4,  ///< u_inside
    with_outside = 8,  ///< u_outside
    with_grey    = 16, ///< grey, the sample of a voxel
    any_state    = 31
  };

  /// The values of x, y, z, nx, ny, nz, inside, t, u, u_inside, u_outside
  /// and grey, in this order.
  using Variables = std::array<double, 12>;

  inline constexpr std::size_t n_variables = std::tuple_size_v<Variables>;

  /// The names that formulas may use: the built-in ones and the user's.
  class Definitions
  {
  public:
    /// There are at most this many definitions.
    static constexpr std::size_t maximum_size = 2000;

    /**
     * @p text is a list such as `r0 = 0.5; r = sqrt(x^2 + y^2)`.
     *
     * @throws InputError without a key.
     */
    explicit Definitions(unsigned int dim, const std::string &text = "");

    /// Whether the user defined @p name.
    bool defines(const std::string &name) const;

    /// The formula of a name that the user defined.
    const std::string &text_of(const std::string &name) const
    {
      return symbols[user_names.at(name)].text;
    }

  private:
    friend class Formula;
    friend class Terms;

    /// A name's meaning, or a whole formula's.
    struct Symbol
    {
      /// For muparser. Symbol number `i` appears in it as `_i`.
      std::string expression;
      /// Set if the value depends on no variable.
      std::optional<double> value;
      /// The symbols that the expression names.
      std::set<std::size_t> operands;
      /// The variables that it depends on, directly or not.
      std::set<std::size_t> variables;
      /// The dimensions of the shapes in it, likewise.
      std::set<unsigned int> shape_dimensions = {};
      std::string            text             = {}; ///< As typed.
    };

    /// What muparser calls a symbol.
    static std::string symbol_name(std::size_t symbol);

    /// The StateVariables that it depends on.
    static unsigned int state_of(const Symbol &symbol);

    void add(const std::string &entry);
    /// Without a scope, any variable may appear.
    Symbol translate(const std::string   &formula,
                     std::optional<Scope> scope,
                     unsigned int         state) const;
    void   check_scope(const std::string &name,
                       std::size_t        symbol,
                       Scope              scope,
                       unsigned int       state) const;

    /// Write the start of the shape whose name is token @p i.
    void        open_shape(const std::vector<Token> &tokens,
                           std::size_t               i,
                           Symbol                   &result) const;
    std::size_t find(const std::string &name) const;

    unsigned int dim;
    /// The Variables come first. A symbol uses only earlier ones.
    std::vector<Symbol>                symbols;
    std::map<std::string, std::size_t> built_in_names;
    std::map<std::string, std::size_t> user_names;
  };

  /**
   * A formula that several threads may evaluate at once. Constant definitions
   * are folded into it, and of the others it evaluates only those that it uses.
   */
  class Formula
  {
  public:
    /// @throws InputError without a key, which points at the mistake.
    Formula(const std::string &text,
            const Definitions &definitions,
            Scope              scope,
            unsigned int       state = no_state);

    /// Likewise for a formula or a function. A function has no text.
    static Formula of(const Expression  &value,
                      const Definitions &definitions,
                      Scope              scope = Scope::boundary,
                      unsigned int       state = any_state);

    /// The StateVariables that it depends on.
    unsigned int state() const
    {
      return used_state;
    }

    /// As it was typed.
    const std::string &text() const
    {
      return typed;
    }

    /// Whether it depends on x, y or z.
    bool uses_position() const
    {
      return has_position;
    }

    /// The names that its text may use. Null unless it has a state().
    const Definitions *definitions() const
    {
      return names.get();
    }

    /// The value, if it depends on no variable.
    std::optional<double> constant() const;

    /// The value, or NaN where there is none. Only a function may throw.
    double operator()(const Variables &variables) const;

  private:
    friend class Definitions;
    class Evaluator;
    class Slot;

    Formula(const Definitions::Symbol &symbol, const Definitions &definitions);

    /// One evaluation by muparser.
    struct Step
    {
      std::string expression;
      /// Constants that the expression names, with their values.
      std::vector<std::pair<std::string, double>> constants;
      /// Other names, with their index among the Variables and step results.
      std::vector<std::pair<std::string, std::size_t>> inputs;
    };

    std::string                        typed;
    std::shared_ptr<const Definitions> names;
    std::optional<double>              value;
    std::vector<Step>                  steps;
    Expression::Function               function; ///< In place of the steps.
    /// The place of this formula's Evaluator in each thread's table.
    std::shared_ptr<const Slot> slot;
    unsigned int                used_state   = no_state;
    bool                        has_position = false;
  };

  /**
   * The value of a formula without variables, such as `1/3`.
   *
   * @throws InputError without a key, also if the value is not finite.
   */
  double evaluate_number(const std::string &text,
                         const Definitions &definitions);
} // namespace Interflux::internal

#endif
