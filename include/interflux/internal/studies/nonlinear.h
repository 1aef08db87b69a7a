#ifndef interflux_internal_studies_nonlinear_h
#define interflux_internal_studies_nonlinear_h

#include <interflux/internal/studies/equation_solver.h>

namespace Interflux::internal
{
  /// When a nonlinear iteration ends. Changes are relative to the range of u.
  struct NonlinearGoal
  {
    /// It ends at a hundredth of the first change, but between these two.
    double       least = 0, most = 0;
    unsigned int iterations     = 0;
    bool         shows_progress = false;

    /// How much an iteration is expected to cut the change. The one after the
    /// last is then not needed to confirm it.
    double contraction = 1;
  };

  /// Far below the flux error of any grid, or of the tolerance.
  NonlinearGoal steady_goal(const Settings &settings);

  /// How an iteration went.
  struct NonlinearResult
  {
    unsigned int iterations = 0;
    double       contraction =
      1; ///< The second change over the first, or 1 without a second.
  };

  /// The iteration has found no solution. The text says what it saw.
  class NoConvergence : public ComputationError
  {
  public:
    using ComputationError::ComputationError;
  };

  /**
   * Collective: iterate from the equation that @p solver has assembled, until
   * it holds the solution. Throws NoConvergence.
   *
   * Each solve gives a direction. Far from the solution, a line search goes
   * along it until the residual is orthogonal to it, which is the least energy
   * if the laws have one. That tames exponentials from both sides. Near the
   * solution, the iteration is Newton's if the Equation holds the whole
   * derivative. Where it does not, Anderson's method makes up for the rest.
   */
  template <int dim>
  NonlinearResult solve_nonlinear(EquationSolver<dim> &solver,
                                  const NonlinearGoal &goal);
} // namespace Interflux::internal

#endif
