#ifndef interflux_internal_analysis_answer_scales_h
#define interflux_internal_analysis_answer_scales_h

#include <interflux/internal/analysis/answer_list.h>
#include <interflux/internal/analysis/residuals.h>

namespace Interflux::internal
{
  /// What the errors of a solution's answers count against, and the errors that
  /// all answers share.
  struct AnswerScales
  {
    double range = 0; ///< The range of u and of the ambient values.
    double flow  = 0; ///< The largest total, or the gross flow if that is more.
    double energy = 0; ///< The flow times the range.
    double volume = 0; ///< The volume of the materials that conduct.

    /// The relative errors that no grid lowers. They come from round-off and
    /// the solver, the geometry, the data and the time steps.
    double solver_error = 0, geometric_error = 0, data_error = 0,
           step_error = 0;

    /// Likewise that of ending an exterior at a finite distance.
    double truncation_error = 0;

    /// For each material, whether the data give its least and its greatest u.
    std::vector<std::array<bool, 2>> is_held;
  };

  /// Collective. The extremes among the totals of @p solved must be known. They
  /// are held to the bounds of the maximum principle, where that applies.
  template <int dim>
  AnswerScales find_answer_scales(const Solved<dim>            &solved,
                                  const std::vector<Indicator> &indicators);
} // namespace Interflux::internal

#endif
