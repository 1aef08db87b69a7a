#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/formulas/formula.h>
#include <interflux/internal/import/number_text.h>
#include <interflux/problem/exceptions.h>

#include <muParser.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    constexpr std::size_t first_normal = 3, inside_variable = 6,
                          time_variable = 7;

    const std::array<std::string, n_variables> variable_names = {{"x",
                                                                  "y",
                                                                  "z",
                                                                  "nx",
                                                                  "ny",
                                                                  "nz",
                                                                  "inside",
                                                                  "t",
                                                                  "u",
                                                                  "u_inside",
                                                                  "u_outside",
                                                                  "grey"}};

    unsigned int state_bit(const std::size_t variable)
    {
      return variable < time_variable ? no_state :
                                        with_t << (variable - time_variable);
    }

    std::string where_state_exists(const unsigned int bit)
    {
      return bit == with_t ?
               "is the time. The geometry and a capacity cannot depend on it." :
             bit == with_u ?
               "exists only in Conductivity, Capacity, a material's Source, "
               "Boundary/Fluxes and Boundary/Transfer. A contact's Flux has "
               "u_inside and u_outside." :
             bit == with_grey ?
               "is the sample of an image's voxel. It exists only in a "
               "material's Conductivity, Reaction and Source." :
             bit == with_inside ?
               "exists only in the Flux of a contact or of the interface. A "
               "Partition gives it as a formula of u_outside." :
               "exists only in the Flux or the Partition of a contact or of "
               "the interface.";
    }

    /**
     * muparser calls std::pow for `(x - 1)^2`, which takes longer than the rest
     * of a typical level set. Returns a postfix operator that can replace
     * tokens @p i and `i + 1`, or null.
     */
    const char *fast_power(const std::vector<Token> &tokens,
                           const std::size_t         i)
    {
      if (tokens[i].text != "^" || tokens[i - 1].kind != Token::close ||
          (i + 2 < tokens.size() && tokens[i + 2].text == "^"))
        return nullptr;
      const std::string &exponent = tokens[i + 1].text;
      return exponent == "2" ? "{square}" :
             exponent == "3" ? "{cube}" :
                               nullptr;
    }
  } // namespace

  std::string Definitions::symbol_name(const std::size_t symbol)
  {
    return '_' + std::to_string(symbol);
  }

  unsigned int Definitions::state_of(const Symbol &symbol)
  {
    unsigned int state = no_state;
    for (const std::size_t variable : symbol.variables)
      state |= state_bit(variable);
    return state;
  }

  Definitions::Definitions(const unsigned int dim, const std::string &text)
    : dim(dim)
  {
    for (const std::string &name : variable_names)
      {
        built_in_names[name] = symbols.size();
        symbols.push_back({"", std::nullopt, {}, {symbols.size()}});
      }
    const double pi = std::acos(-1.);

    const std::pair<const char *, double> constants[] = {
      {"pi", pi}, {"_pi", pi}, {"_e", std::exp(1.)}, {"true", 1}, {"false", 0}};
    for (const auto &[name, value] : constants)
      {
        built_in_names[name] = symbols.size();
        symbols.push_back({"", value, {}, {}});
      }

    const std::vector<std::string> entries = split(plain_text(text), ';');
    if (entries.size() > maximum_size)
      throw InputError("",
                       "There are more than " + std::to_string(maximum_size) +
                         " definitions. Merge some of them.");
    for (const std::string &entry : entries)
      if (!entry.empty())
        add(entry);
  }

  bool Definitions::defines(const std::string &name) const
  {
    return user_names.count(name) > 0;
  }

  void Definitions::add(const std::string &entry)
  {
    const std::size_t equals = entry.find('=');
    const std::string name   = trimmed(entry.substr(0, equals));
    if (equals == std::string::npos || !is_name(name))
      throw InputError("",
                       quote(entry) +
                         " is not a definition. Write 'name = formula', with "
                         "a name of letters, digits and _.");
    // Files that define t, u or grey themselves keep their meaning.
    const auto built_in = built_in_names.find(name);
    const bool is_state = built_in != built_in_names.end() &&
                          built_in->second < n_variables &&
                          state_bit(built_in->second) != no_state;
    if (built_in != built_in_names.end() && !is_state)
      throw InputError("",
                       quote(name) + " is built in. Remove its definition, or "
                                     "choose another name.");
    if (defines(name))
      throw InputError(
        "", quote(name) + " is defined twice. Remove or rename one.");

    try
      {
        Symbol symbol =
          translate(trimmed(entry.substr(equals + 1)), std::nullopt, any_state);
        const auto uses_built_in = [&](const Symbol &other) {
          return other.operands.count(built_in->second) > 0;
        };
        if (is_state &&
            (uses_built_in(symbol) ||
             std::any_of(symbols.begin(), symbols.end(), uses_built_in)))
          throw InputError(
            "",
            "The name is used before this definition, with its built-in "
            "meaning. Define it first, or choose another name.");
        symbol.text = trimmed(entry.substr(equals + 1));
        if (symbol.variables.empty())
          symbol.value = Formula(symbol, *this).constant();
        user_names[name] = symbols.size();
        symbols.push_back(std::move(symbol));
      }
    catch (const InputError &error)
      {
        throw InputError("", "In " + quote(name) + ": " + error.what());
      }
  }

  std::size_t Definitions::find(const std::string &name) const
  {
    if (const auto entry = user_names.find(name); entry != user_names.end())
      return entry->second;
    if (const auto entry = built_in_names.find(lower_case(name));
        entry != built_in_names.end())
      {
        // T is far more often a temperature than the time.
        if (entry->second >= n_variables ||
            state_bit(entry->second) == no_state || name == entry->first)
          return entry->second;
        throw InputError(
          "",
          "The name " + quote(name) + " is unknown. " +
            (state_bit(entry->second) == with_grey ?
               "A voxel's sample is grey" :
               "The solution is u and the time t") +
            ", in lower case. "
            "Define other names in Definitions, before any use there.");
      }

    if (is_function(name))
      throw InputError("",
                       "Put the argument of " + quote(name) + " in brackets.");
    std::vector<std::string> known;
    for (const auto *names : {&user_names, &built_in_names})
      for (const auto &entry : *names)
        known.push_back(entry.first);
    const std::string best = nearest(name, known);
    throw InputError("",
                     "The name " + quote(name) + " is unknown. " +
                       (best.empty() ?
                          "Define it in Definitions, before any use there." :
                          "Did you mean " + quote(best) + "?"));
  }

  void Definitions::check_scope(const std::string &name,
                                const std::size_t  symbol,
                                const Scope        scope,
                                const unsigned int state) const
  {
    for (const std::size_t variable : symbols[symbol].variables)
      {
        std::string cause;
        if (scope == Scope::constant)
          cause = "is a variable. This key takes constants only.";
        else if (const unsigned int bit = state_bit(variable); bit != no_state)
          cause = (state & bit) != 0 ? "" : where_state_exists(bit);
        else if (variable == inside_variable && scope < Scope::boundary)
          cause = "exists only in boundary conditions. Remove it.";
        else if (variable >= first_normal && scope < Scope::interface)
          cause = "exists only in the interface's data and in boundary "
                  "conditions. Remove it.";
        else if (variable != inside_variable && variable % 3 >= dim)
          cause = "does not exist in " + std::to_string(dim) +
                  "D. Remove it, or raise Dimension.";
        if (!cause.empty())
          throw InputError(
            "",
            quote(name) + ' ' +
              (symbol == variable ?
                 "" :
                 "depends on " + quote(variable_names[variable]) + ", which ") +
              cause);
      }
  }

  void Definitions::open_shape(const std::vector<Token> &tokens,
                               const std::size_t         i,
                               Symbol                   &result) const
  {
    std::size_t n_arguments = 1;
    for (std::size_t k = i + 2, depth = 1; depth > 0; ++k)
      {
        depth +=
          (tokens[k].kind == Token::open) - (tokens[k].kind == Token::close);
        n_arguments += depth == 1 && tokens[k].kind == Token::comma ? 1 : 0;
      }

    // A definition is read before the dimension is known, so a wrong count
    // shows where it is used.
    const unsigned int shape_dim = shape_dimension(tokens[i].text, n_arguments);
    result.shape_dimensions.insert(shape_dim);
    result.expression += tokens[i].text + '(';
    for (std::size_t d = 0; d < std::max(1U, shape_dim); ++d)
      {
        result.expression += symbol_name(d) + ',';
        result.operands.insert(d);
        result.variables.insert(d);
      }
  }

  Definitions::Symbol Definitions::translate(const std::string         &formula,
                                             const std::optional<Scope> scope,
                                             const unsigned int state) const
  {
    const std::vector<Token> tokens = checked_tokens(formula);

    Symbol result;
    for (std::size_t i = 0; i < tokens.size(); ++i)
      if (tokens[i].kind == Token::name)
        try
          {
            const std::size_t symbol = find(tokens[i].text);
            if (scope)
              check_scope(tokens[i].text, symbol, *scope, state);
            result.expression += symbol_name(symbol);
            result.operands.insert(symbol);
            result.shape_dimensions.insert(
              symbols[symbol].shape_dimensions.begin(),
              symbols[symbol].shape_dimensions.end());
            result.variables.insert(symbols[symbol].variables.begin(),
                                    symbols[symbol].variables.end());
          }
        catch (const InputError &error)
          {
            throw InputError(
              "", error.what() + point_at(formula, tokens[i].position));
          }
      else if (tokens[i].kind == Token::function && is_shape(tokens[i].text))
        open_shape(tokens, i++, result);
      else if (const char *power = fast_power(tokens, i))
        {
          result.expression += power;
          ++i;
        }
      else
        result.expression += tokens[i].text;

    if (scope && !result.shape_dimensions.empty() &&
        (*scope == Scope::constant || result.shape_dimensions != std::set{dim}))
      throw InputError(
        "",
        *scope == Scope::constant ?
          "A shape depends on the position. This key takes constants only." :
          "Dimension is " + std::to_string(dim) +
            ", so each point of a shape has " + std::to_string(dim) +
            " coordinates: ball(centre, radius), box(lower corner, upper "
            "corner), cylinder(start, end, radius).");
    if (result.expression.size() >= mu::MaxLenExpression)
      throw InputError("",
                       "The formula is too long for muparser, which takes "
                       "about " +
                         std::to_string(mu::MaxLenExpression) +
                         " characters. Move parts of it to Definitions.");
    // Most keys hold a plain number, which needs no parser.
    if (tokens.size() == 1 && tokens[0].kind == Token::number)
      result.value = leading_number(tokens[0].text);
    return result;
  }
} // namespace Interflux::internal
