#ifndef interflux_internal_recovery_harmonics_h
#define interflux_internal_recovery_harmonics_h

#include <array>
#include <vector>

namespace Interflux::internal
{
  /// More than any patch's degree.
  inline constexpr unsigned int patch_degree_limit = 13;

  /**
   * The homogeneous harmonic polynomials, by rising degree: the real and
   * imaginary parts of the regular solid harmonics in 3D, and of the powers of
   * x + iy in 2D.
   *
   * A derivative of one of degree l is a sum of at most two of degree l - 1.
   * That table defines them, because Euler's identity l H = x · grad H then
   * gives each from those before it. The first is the constant 1.
   */
  template <int dim>
  class Harmonics
  {
  public:
    /// A multiple of the polynomial with the number `index`.
    struct Term
    {
      unsigned int index;
      double       factor;
    };

    struct Polynomial
    {
      unsigned int                       degree = 0;
      std::array<std::vector<Term>, dim> derivatives;
    };

    /// How many there are up to @p degree.
    static unsigned int size_up_to(unsigned int degree);

    /// All those below patch_degree_limit.
    static const std::vector<Polynomial> &all();
  };
} // namespace Interflux::internal

#endif
