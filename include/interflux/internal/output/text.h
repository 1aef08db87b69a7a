#ifndef interflux_internal_output_text_h
#define interflux_internal_output_text_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/run_description.h>

/// @file
/// The words and numbers that the terminal, the summary and the report share.

namespace Interflux::internal
{
  /// Labels and values.
  using Facts = std::vector<std::pair<std::string, std::string>>;

  /// @p value to @p digits significant digits; a dash if it is NaN.
  std::string rounded(double value, int digits = 6);

  /// Such as `(0.5, -1)`.
  std::string rounded(const std::vector<double> &vector, int digits = 6);

  /// Append those few of the @p rows that have the largest sizes, in their
  /// order, and a line that counts the rest.
  void add_largest(std::vector<std::pair<double, Facts::value_type>> rows,
                   Facts                                            &facts);

  /// The choice as a parameter file spells it.
  std::string name_of(Space space);
  std::string name_of(Recovery recovery); ///< Likewise.
  std::string name_of(Solver solver);     ///< Likewise.

  /// The boundary's name, or else its number.
  std::string boundary_name(const RunDescription &description, unsigned int id);

  /// The outflow through each name of a boundary, the skins included.
  std::vector<std::pair<std::string, double>>
  named_boundary_fluxes(const RunDescription &description,
                        const Summary        &summary);

  /// Whether the materials are just `inside` and `outside`, and both conduct.
  bool is_two_sided(const Summary &summary);

  /// The space, the flux recovery and the solver of a cycle.
  Facts methods(const Summary &summary);

  /// Each material's fraction, each interface's measure, and the tube's width.
  Facts measures(const Summary &summary, unsigned int dim);

  /// The early warnings and the last cycle's, without repeats.
  std::vector<std::string> all_warnings(const RunDescription       &description,
                                        const std::vector<Summary> &cycles);
} // namespace Interflux::internal

#endif
