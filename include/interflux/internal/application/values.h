#ifndef interflux_internal_application_values_h
#define interflux_internal_application_values_h

#include <interflux/internal/application/declarations.h>
#include <interflux/internal/problem/formula.h>
#include <interflux/problem/settings.h>

#include <string>
#include <vector>

// Readers for the values of single keys. All throw InputError without a key.
namespace Interflux::internal
{
  /**
   * The value as dealii::ParameterHandler takes it: numbers evaluated, choices
   * in their declared spelling, and text in plain characters. Not for paths.
   */
  std::string normalize(const std::string  &typed,
                        const ValuePattern &pattern,
                        const Definitions  &definitions);

  /// Reads `0, 1/3`, `(0, 1/3)` or `0; 1/3`.
  std::vector<double> parse_numbers(const std::string &text,
                                    const Definitions &definitions);

  /// Like parse_numbers(), for exactly @p dim numbers.
  std::vector<double> parse_point(const std::string &text,
                                  unsigned int       dim,
                                  const Definitions &definitions);

  /// Reads `0, 0; 0.5, 0.1`.
  std::vector<std::vector<double>> parse_points(const std::string &text,
                                                unsigned int       dim,
                                                const Definitions &definitions);

  /// Reads `automatic`, `whole`, `3h` or a length.
  TubeWidth parse_tube_width(const std::string &text,
                             const Definitions &definitions);

  /// Without blanks at the ends, and without quotes round the whole.
  std::string unquoted(const std::string &typed);

  /// The first @p wanted from @p start on that does not stand between double
  /// quotes.
  std::size_t
  find_unquoted(const std::string &text, char wanted, std::size_t start = 0);

  /// Reads `wire, "sheath, inner"`.
  std::vector<std::string> parse_names(const std::string &text);

  /// The one of the @p known names that is @p name, if need be in another
  /// letter case, or else @p name itself.
  std::string spelled_as(const std::string              &name,
                         const std::vector<std::string> &known);

  /// One condition, for one boundary or several.
  struct BoundaryEntry
  {
    std::vector<std::string> names; ///< As typed.
    std::string              data;  ///< What follows the colon.
  };

  /// Reads `left: 1; top, bottom: 2*x`.
  std::vector<BoundaryEntry> parse_boundary_list(const std::string &text);
} // namespace Interflux::internal

#endif
