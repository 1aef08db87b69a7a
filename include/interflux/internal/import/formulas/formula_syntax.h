#ifndef interflux_internal_import_formulas_formula_syntax_h
#define interflux_internal_import_formulas_formula_syntax_h

#include <string>
#include <vector>

namespace Interflux::internal
{
  /// The smallest meaningful piece of a formula.
  struct Token
  {
    /// What Token::text is.
    enum Kind
    {
      number,   ///< Such as `1.5e-3`.
      name,     ///< Of a variable, a constant or a definition.
      function, ///< A name before an opening bracket, in lower case.
      sign,     ///< A minus before an operand.
      binary,   ///< An operator between operands, `?` and `:` included.
      open,     ///< An opening bracket.
      close,    ///< A closing bracket.
      comma     ///< Between a function's arguments.
    };

    Kind        kind;     ///< See Kind.
    std::string text;     ///< As muparser spells it.
    std::size_t position; ///< The offset in the formula.
  };

  /// Brackets in one formula nest at most this deep.
  constexpr std::size_t maximum_bracket_depth = 200;

  /**
   * Split @p formula into tokens and check its grammar. muparser alone takes
   * `1,5` for 5 and `x = 2` for an assignment, so nothing reaches it unchecked.
   *
   * @throws InputError without a key, which points at the mistake.
   */
  std::vector<Token> checked_tokens(const std::string &formula);

  /// Whether @p text is a letter or `_` followed by letters, digits and `_`.
  bool is_name(const std::string &text);

  /// Whether @p name is that of the function `ball`, `box` or `cylinder`.
  bool is_shape(const std::string &name);

  /// The dimension in which a shape takes this many arguments, or zero.
  unsigned int shape_dimension(const std::string &name,
                               std::size_t        n_arguments);

  /// Whether formulas have a function called @p name.
  bool is_function(const std::string &name);
} // namespace Interflux::internal

#endif
