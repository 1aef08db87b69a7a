#ifndef interflux_internal_elements_immersed_basis_h
#define interflux_internal_elements_immersed_basis_h

#include <interflux/elements/fe_immersed.h>
#include <interflux/internal/cut/cell_level_set.h>

namespace Interflux::internal
{
  /**
   * The immersed element on a cut cell, as a map from its n nodal values to a
   * pair of polynomials: n coefficients inside, then n outside.
   */
  struct ImmersedBasis
  {
    Matrix map; ///< 2n × n.
    /// The pair with zero nodal values that carries the prescribed jumps.
    std::vector<double> offset;
  };

  /**
   * The polynomial on the side with the lower conductivity is the
   * least-squares extension of the other. It meets both interface conditions
   * at the closest points of the cell's Gauss points, and above degree 1 the
   * jump of the equation at the Gauss points themselves.
   */
  template <int dim>
  ImmersedBasis immersed_basis(const TensorBasis<dim>  &basis,
                               const CellShape<dim>    &shape,
                               const CellLevelSet<dim> &level_set,
                               const Materials<dim>    &materials);

  /// What the library's own solver needs of an FE_Immersed.
  template <int dim>
  struct ImmersedAccess
  {
    /// The element for all of a problem's coefficients and jumps.
    static std::unique_ptr<const FE_Q<dim>>
    element(unsigned int degree, const Problem<dim> &problem);

    /// Its shape functions on a cut cell.
    static ImmersedBasis basis(const FE_Immersed<dim>  &element,
                               const CellShape<dim>    &shape,
                               const CellLevelSet<dim> &level_set);
  };
} // namespace Interflux::internal

#endif
