#ifndef interflux_internal_analysis_answers_h
#define interflux_internal_analysis_answers_h

#include <interflux/analysis/summary.h>

#include <sstream>

/// @file
/// The answers of a run, and their paths in Summary::estimated_errors.

namespace Interflux::internal
{
  /// Such as `probes/0/u`.
  template <typename... Keys>
  std::string answer_path(const std::string &first, const Keys &...keys)
  {
    std::ostringstream path;
    path << first;
    ((path << '/' << keys), ...);
    return path.str();
  }

  /// The estimated error of the answer at a @p path, if there is one.
  std::optional<double> error_of(const Summary     &summary,
                                 const std::string &path);

  /// The flux that leaves the materials through the skin of each void and
  /// through each named surface, by name.
  std::vector<std::pair<std::string, double>>
  skin_fluxes(const Summary &summary);

  /// The totals of a @p summary by their paths, with those of the two sides if
  /// it @p has_sides.
  std::map<std::string, double> totals_by_path(const Summary &summary,
                                               bool           has_sides);

  /// Whether a @p path is one of the @p goals or lies below one. Without any
  /// goals, all paths are.
  bool is_goal(const std::vector<std::string> &goals, const std::string &path);

  /// Whether a @p goal asks for the flux on the interfaces.
  bool is_flux_goal(const std::string &goal);

  /// Fill in the estimates for all totals and for the effective conductivity,
  /// from Summary::estimated_errors.
  void summarize_errors(Summary &summary);

  /// Throws InputError for a goal that is none of the answers in @p summary.
  void check_goals(const std::vector<std::string> &goals,
                   const Summary                  &summary);

  /// The flux that enters the materials through the walls, skins and surfaces
  /// of a @p terminal. Empty if it touches none.
  std::optional<double> inflow_through(const Settings::Terminal &terminal,
                                       const Summary            &totals);

  /// The peaks of the field inside, outside and along an interface, with their
  /// keys in summary.json. Those that do not exist are null.
  std::array<std::pair<std::string, const Peak *>, 3>
  field_peaks_of(const Summary::OnInterface &pair);
} // namespace Interflux::internal

#endif
