#ifndef interflux_internal_assembly_material_scales_h
#define interflux_internal_assembly_material_scales_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/problem/contact_scales.h>

namespace Interflux::internal
{
  /// Collective: the largest |u| in each material.
  template <int dim>
  std::vector<double> material_sizes(const Field<dim> &u);

  /// Collective: the fit_scales() for the Jumps::factor of all contacts.
  template <int dim>
  std::vector<double> material_scales(const Equation<dim> &equation);
} // namespace Interflux::internal

#endif
