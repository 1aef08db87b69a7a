#ifndef interflux_internal_solvers_stopping_rule_h
#define interflux_internal_solvers_stopping_rule_h

#include <interflux/internal/assembly/linear_system.h>

namespace Interflux::internal
{
  /// When the error of an iteration no longer limits either side's flux.
  template <int dim>
  class StoppingRule
  {
  public:
    StoppingRule(const LinearSystem<dim> &system, const Settings &settings);

    /// Take the energy of the first error, mostly the step at the boundary.
    void start(double first_error);

    /// Collective: go by a nearly converged solution from now on, and its uᵀAu.
    void measure(const DistributedVector &solution, double energy);

    /// Whether an error with this energy is small enough.
    bool is_met(double error) const;

    /// The size of an error with this energy, to compare with `tolerance`.
    double relative(double error) const;

    double tolerance = 0;

  private:
    void set_tolerance(double least_share);

    const LinearSystem<dim> &system;
    const Settings          &settings;
    /// Lowers the floors, which at a huge contrast would hide the poor
    /// conductor.
    const double depth;
    double       first = 0, reference = 0, round_off = 0;
  };

  /// The relative error that the user's tolerances let the solver leave.
  double accepted_solver_error(const Settings &settings);
} // namespace Interflux::internal

#endif
