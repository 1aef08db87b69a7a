#ifndef interflux_internal_cut_lagrange_h
#define interflux_internal_cut_lagrange_h

#include <array>

namespace Interflux::internal
{
  /// No polynomial in the library has more nodes along an axis.
  inline constexpr unsigned int max_nodes_1d = 8;

  /// The Lagrange polynomials at the Gauss-Lobatto points of [0, 1].
  struct LagrangeLine
  {
    explicit LagrangeLine(unsigned int degree);

    unsigned int size;
    /// Polynomial i is `scales[i]` times the product of t - `nodes[j]`, j ≠ i.
    std::array<double, max_nodes_1d> nodes{}, scales{};
  };

  /// The work of TensorBasis::evaluate(), at the point @p unit.
  void lagrange_shapes(const LagrangeLine &line,
                       unsigned int        dim,
                       const double       *unit,
                       double             *values,
                       double             *gradients);

  /// The work of TensorBasis::interpolate(): three derivatives, and the value.
  std::array<double, 4> lagrange_sum(const LagrangeLine &line,
                                     unsigned int        dim,
                                     const double       *unit,
                                     const double       *coefficients);
} // namespace Interflux::internal

#endif
