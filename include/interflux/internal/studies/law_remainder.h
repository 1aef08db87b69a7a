#ifndef interflux_internal_studies_law_remainder_h
#define interflux_internal_studies_law_remainder_h

#include <interflux/internal/assembly/linear_system.h>

#include <string>

namespace Interflux::internal
{
  /// What the linearisation of an Equation leaves out, at some distance from
  /// the field ū that it is about.
  struct Remainder
  {
    /// Tested with the direction times Equation::scale(). NaN if a law has no
    /// value there, or a conductivity or a capacity is not positive.
    double value = 0;

    /// The key of such a law, and where it fails.
    std::string failure;

    /// The share of the sources and the boundaries. Below zero, they feed the
    /// growth of u.
    double supply = 0;
  };

  /// Collective: at ū + @p length × @p direction. It needs no matrix, only the
  /// laws of u.
  template <int dim>
  Remainder law_remainder(const LinearSystem<dim> &system,
                          const Field<dim>        &direction,
                          double                   length);

  /// Collective: whether all laws of u have a value at @p u.
  template <int dim>
  bool has_values_at(const Equation<dim> &equation, const Field<dim> &u);
} // namespace Interflux::internal

#endif
