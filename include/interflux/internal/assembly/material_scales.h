#ifndef interflux_internal_assembly_material_scales_h
#define interflux_internal_assembly_material_scales_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// Collective: the largest |u| in each material.
  template <int dim>
  std::vector<double> material_sizes(const Field<dim> &u);

  /**
   * Collective: a scale for each material, such that those of two neighbours
   * have the ratio of their contact's typical Jumps::factor. Round a ring of
   * materials the ratios may disagree, and their logarithms are fitted by least
   * squares.
   */
  template <int dim>
  std::vector<double> material_scales(const Equation<dim> &equation);

  /// By material, the largest u of all over the largest that its scale lets u
  /// have there. It is at least one.
  std::vector<double> material_error_weights(const std::vector<double> &sizes,
                                             const std::vector<double> &scales);
} // namespace Interflux::internal

#endif
