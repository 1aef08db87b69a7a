#ifndef interflux_internal_studies_equation_solver_h
#define interflux_internal_studies_equation_solver_h

#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/solvers/system_solver.h>
#include <interflux/internal/studies/gauge.h>
#include <interflux/internal/studies/phase_clock.h>

#include <deal.II/lac/lapack_full_matrix.h>

namespace Interflux::internal
{
  /// Assembles and solves one Equation after another in one space, and keeps
  /// the matrices and the preconditioner where it can. Each solve also finds
  /// the values on the floating conductors, by eliminating all other unknowns.
  /// All functions are collective.
  template <int dim>
  class EquationSolver
  {
  public:
    EquationSolver(const FunctionSpace<dim> &space,
                   const Settings           &settings,
                   PhaseClock               &clock)
      : space(space)
      , settings(settings)
      , clock(clock)
    {}

    /// @p has_same_matrix refers to the last equation.
    void assemble(Equation<dim> equation, bool has_same_matrix = false);

    /// Solve from a complete vector that holds the prescribed values. See
    /// SystemSolver::solve().
    void solve(DistributedVector &&start, double reduction = 0);

    /// Solve from any @p guess.
    void solve(const Field<dim> &guess, double reduction);

    /// Collective: the complete vector of the system's unknowns for a field @p
    /// of_u.
    DistributedVector unknowns_for(Field<dim> of_u) const;

    /// The last solution.
    Field<dim> field() const;

    /// The energy of a @p change of u, with which the floating conductors move.
    double energy(const Field<dim> &change) const;

    /// Fill in the materials, the interfaces and the totals for @p solved,
    /// which is field().
    std::vector<Integrals<dim>> measure(const Field<dim> &solved,
                                        Summary          &summary) const;

    const Gauge<dim> &gauge();

    const FunctionSpace<dim> &space;
    const Settings           &settings;
    PhaseClock               &clock;

    std::optional<LinearSystem<dim>> system;
    std::optional<SystemSolver<dim>> linear; ///< Built when it is needed.
    DistributedVector                u;
    unsigned int                     iterations = 0; ///< The most of any solve.

  private:
    /// The complete vector of a @p guess with the system's prescribed values.
    DistributedVector with_lift(DistributedVector guess) const;

    /// What each floating conductor gives to the materials in the last
    /// solution.
    std::vector<double> conductor_inflows() const;

    /// Solve once more for each floating conductor, with its value raised.
    void find_responses();

    /// Add the multiples of the responses that give each floating conductor its
    /// total flux.
    void balance_conductors();

    std::optional<Gauge<dim>> points;

    /// The change of the solution for a unit of each floating conductor's
    /// value, and that of all their inflows. They last as long as the matrix.
    std::vector<DistributedVector> responses;
    LAPACKFullMatrix<double>       conductances, factored_conductances;
  };
} // namespace Interflux::internal

#endif
