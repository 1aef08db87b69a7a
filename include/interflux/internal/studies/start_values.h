#ifndef interflux_internal_studies_start_values_h
#define interflux_internal_studies_start_values_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// Collective: the materials' initial values, projected onto each part's
  /// polynomials.
  template <int dim>
  Field<dim> initial_field(const CutGrid<dim> &grid);

  /// Collective: a warning if an initial value varies faster than the grid can
  /// follow.
  template <int dim>
  std::vector<std::string> initial_value_warnings(const Field<dim> &initial);

  /**
   * Collective: make @p equation the first that a run solves. If @p end is
   * above zero, that is one step over the whole time, for its checks alone.
   *
   * A steady iteration starts from the initial values if there are any.
   * Otherwise it starts from the mean of the values that the boundaries
   * prescribe or tend to, or from 1 if the laws have no value there.
   */
  template <int dim>
  void set_start(double end, bool is_nonlinear, Equation<dim> &equation);
} // namespace Interflux::internal

#endif
