#ifndef interflux_internal_scans_polynomial_fit_h
#define interflux_internal_scans_polynomial_fit_h

#include <interflux/internal/base/dense.h>
#include <interflux/internal/scans/microstructure.h>

namespace Interflux::internal::Scans
{
  /// Weighted least-squares fits of the polynomials of each degree up to some
  /// highest one, to values round the origin.
  class PolynomialFit
  {
  public:
    struct Sample
    {
      Vector3 offset;
      double  value;
    };

    /// Of one degree.
    struct Polynomial
    {
      double  value(const Vector3 &offset) const;
      Vector3 gradient(const Vector3 &offset) const;

      std::vector<std::array<unsigned int, 3>> exponents;
      std::vector<double>                      coefficients;
    };

    static constexpr unsigned int most_degree = 4;

    /**
     * The weight of a sample falls to zero at the @p radius. The polynomials
     * satisfy Σ a_d ∂²p/∂x_d² = 0 for the factors a in @p laplacian, unless
     * those are zero. The highest degree is @p degree, or less if that would
     * leave fewer than two samples for each coefficient. What the samples do
     * not determine is zero.
     */
    PolynomialFit(unsigned int               dim,
                  unsigned int               degree,
                  const std::vector<Sample> &samples,
                  double                     radius,
                  const Vector3             &laplacian = {});

    unsigned int highest_degree() const
    {
      return misfits.size() - 1;
    }

    /// The root mean square of what the polynomial of a @p degree leaves of the
    /// values.
    double misfit(const unsigned int degree) const
    {
      return misfits[degree];
    }

    /// That of a @p degree, or of the highest if that is less.
    Polynomial polynomial(unsigned int degree) const;

  private:
    /// Add a steep penalty for the @p laplacian's terms to the Gram matrix.
    void constrain(const Vector3 &laplacian);

    const double radius;
    double       shift = 0; ///< The first sample's value.
    std::vector<std::array<unsigned int, 3>> exponents; ///< By rising degree.
    Matrix factor; ///< Cholesky's, of the Gram matrix.
    /// The values' components in the orthonormal basis that the factor gives.
    std::vector<double> components;
    std::vector<double> misfits; ///< By degree.
  };
} // namespace Interflux::internal::Scans

#endif
