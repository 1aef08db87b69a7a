#ifndef interflux_internal_problem_user_functions_h
#define interflux_internal_problem_user_functions_h

#include <interflux/problem/law.h>

#include <deal.II/grid/tria.h>

namespace Interflux::internal
{
  /**
   * The @p problem with a Law in place of each datum that depends on t or u
   * without being one. Such a datum calls a Law, or in a run that lasts until
   * the time @p end, it is a dealii::Function whose values follow set_time().
   * Both are found by sampling the @p grid. A call of a Law that the samples
   * have missed throws InputError during the solve. Collective.
   */
  template <int dim>
  Problem<dim> with_hidden_laws(Problem<dim>                      problem,
                                const dealii::Triangulation<dim> &grid,
                                double                            end);
} // namespace Interflux::internal

#endif
