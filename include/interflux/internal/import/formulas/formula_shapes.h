#ifndef interflux_internal_import_formulas_formula_shapes_h
#define interflux_internal_import_formulas_formula_shapes_h

#include <interflux/internal/import/formulas/formula.h>
#include <interflux/problem/problem.h>

namespace Interflux::internal
{
  /**
   * A formula as a level set that keeps its edges.
   *
   * A sum with a minimum in it is the minimum of sums, a negative factor turns
   * a minimum into a maximum, and |a| is the maximum of a and -a. These rules
   * move shapes, `min`, `max` and `abs` to the top of the formula, as a
   * Composite of smooth operands. What stands within any other operation is
   * taken to be smooth.
   *
   * @throws InputError without a key.
   */
  template <int dim>
  FunctionPointer<dim> make_level_set(const std::string &formula,
                                      const Definitions &definitions);
} // namespace Interflux::internal

#endif
