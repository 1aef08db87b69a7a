#ifndef interflux_internal_analysis_totals_h
#define interflux_internal_analysis_totals_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/analysis/recovered_solution.h>
#include <interflux/internal/assembly/linear_system.h>

namespace Interflux::internal
{
  /// Integrals over one material.
  template <int dim>
  struct Integrals
  {
    double volume = 0, u = 0;         ///< Of 1 and u.
    double reaction = 0, shifted = 0; ///< Of q u and of the shift times u.

    /// Of 1 outside any exterior, and of 1 and u in its last layer.
    double near_volume = 0, rim_volume = 0, rim_u = 0;

    /// Of how far the linearised source lies below f at ū.
    double sunk = 0;

    Tensor<1, dim>
      conductivity; ///< Of β's diagonal, in a steady linear problem.
  };

  /// Collective: by material, voids included.
  template <int dim>
  std::vector<Integrals<dim>> integrate(const Field<dim>    &u,
                                        const Equation<dim> &equation);
  /// Collective: shift @p u to a mean of zero on each component of @p system
  /// that floats.
  template <int dim>
  void remove_floating_means(const LinearSystem<dim> &system, Field<dim> &u);

  /// Collective: fill in Summary::materials and Summary::interfaces, but for
  /// the extremes and the fluxes.
  template <int dim>
  void add_materials(const CutGrid<dim>                &grid,
                     const std::vector<Integrals<dim>> &integrals,
                     Summary                           &summary);

  /// The size of the part of one side's field that lies along the interface.
  template <int dim>
  double tangential_field(const InterfacePoint<dim> &point, const Side side)
  {
    return (point.field[side] -
            (point.field[side] * point.normal) * point.normal)
      .norm();
  }

  /// Collective: after add_materials(), fill in the peaks of the flux and of
  /// the field.
  template <int dim>
  void add_peaks(const RecoveredSolution<dim> &solution, Summary &summary);

  /**
   * Collective: fill in the fluxes through the boundaries and the interfaces,
   * after add_materials(). They come from testing the weak form with functions
   * that are one there, so they balance the sources to the solver's accuracy.
   *
   * @p residual is SystemSolver::local_residual() for u.
   */
  template <int dim>
  void add_totals(const LinearSystem<dim>           &system,
                  const Field<dim>                  &u,
                  const std::vector<Integrals<dim>> &integrals,
                  DistributedVector                 &residual,
                  Summary                           &summary);

  /// Collective: likewise without a system, from the recovered flux and for the
  /// interfaces only.
  template <int dim>
  void add_recovered_totals(const RecoveredSolution<dim> &solution,
                            Summary                      &summary);
} // namespace Interflux::internal

#endif
