#ifndef interflux_internal_recovery_patch_h
#define interflux_internal_recovery_patch_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/recovery/harmonics.h>

#include <deal.II/base/point.h>

#include <array>

namespace Interflux::internal
{
  using namespace dealii;

  /**
   * Polynomials up to a total degree, in coordinates that are shifted and
   * scaled to a patch's data. They are all products of Chebyshev polynomials,
   * or only the Harmonics, which need the same scale along every axis.
   */
  template <int dim>
  struct PatchBasis
  {
    /// Each product's degree along three axes, by rising total degree.
    static const std::vector<std::array<unsigned int, 3>> &exponents();

    /// The inverse of exponents().
    static unsigned int position(const std::array<unsigned int, 3> &exponent);

    /// The products that differ only in their degree along x.
    struct Line
    {
      unsigned int                                 y, z, size;
      std::array<unsigned int, patch_degree_limit> index; ///< By that degree.
    };

    /// All products up to a total @p degree.
    static const std::vector<Line> &lines(unsigned int degree);

    unsigned int size() const;

    Point<dim>     origin;
    Tensor<1, dim> inverse_scale;
    unsigned int   degree      = 0;
    bool           is_harmonic = false;
  };

  /// A polynomial in a PatchBasis of Chebyshev polynomials.
  template <int dim>
  class PatchPolynomial
  {
  public:
    PatchPolynomial() = default;

    /// If @p basis is harmonic, this converts the coefficients.
    PatchPolynomial(const PatchBasis<dim>     &basis,
                    const std::vector<double> &coefficients);

    Tensor<1, dim> gradient(const Point<dim> &point) const;

    /// Add @p factor times @p other. The first one added decides the scaling.
    void add(double factor, const PatchPolynomial &other);

  private:
    PatchBasis<dim>     basis;
    std::vector<double> coefficients;
  };

  /// A polynomial that stands for one side's u, less a constant, near a point.
  template <int dim>
  struct Patch
  {
    PatchPolynomial<dim> polynomial;
    /// Of the ball that it was fitted in, in cells.
    double radius = 0;
    /// The root mean square of what the fit leaves of the values of u_h.
    double misfit = 0;
    /**
     * The error of its gradient. For a single fit, that is the standard error
     * which the misfit would cause as noise. A PatchLadder adds the bias.
     */
    double error = 0;
    /// The gradient that would make the values in its ball vary as much as they
    /// do.
    double slope = 0;
  };
} // namespace Interflux::internal

#endif
