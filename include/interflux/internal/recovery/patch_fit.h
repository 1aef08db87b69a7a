#ifndef interflux_internal_recovery_patch_fit_h
#define interflux_internal_recovery_patch_fit_h

#include <interflux/internal/recovery/samples.h>

namespace Interflux::internal
{
  /// Polynomials up to a total degree: products of Chebyshev polynomials.
  template <int dim>
  struct PatchBasis
  {
    /// The number of polynomials up to a total degree. They come in that order.
    static unsigned int size_up_to(unsigned int degree);

    /// The one-dimensional factors and their first two derivatives.
    using Factors = std::array<std::array<std::array<double, 12>, 3>, dim>;
    Factors factors(const Point<dim> &point, unsigned int derivatives) const;

    /// The gradient of the polynomial with these coefficients.
    Tensor<1, dim> gradient(const std::vector<double> &coefficients,
                            const Point<dim>          &point) const;

    Point<dim>     origin;
    Tensor<1, dim> inverse_scale;
    unsigned int   degree = 0;
  };

  /// A polynomial that stands for one side's u near a point.
  template <int dim>
  struct Patch
  {
    Tensor<1, dim> gradient(const Point<dim> &point) const
    {
      return basis.gradient(coefficients, point);
    }

    /// How much the gradient changes if the fit has one degree less.
    Tensor<1, dim> doubt(const Point<dim> &point) const
    {
      return basis.gradient(last_step, point);
    }

    PatchBasis<dim>     basis;
    std::vector<double> coefficients, last_step;
    /// The root mean square of what the fit leaves of the values.
    double misfit = 0;
    /// The same with one degree less.
    double lower_misfit = 0;
  };

  /// An ellipsoid with the proportions of a cell.
  template <int dim>
  struct Ball
  {
    /// The squared distance from the centre, where the surface has one.
    double distance_square(const Point<dim> &point) const
    {
      double sum = 0;
      for (unsigned int d = 0; d < dim; ++d)
        sum += Utilities::fixed_power<2>((point[d] - center[d]) / extents[d]);
      return sum / (radius * radius);
    }

    Point<dim>     center;
    Tensor<1, dim> extents;    ///< Of a cell.
    double         radius = 0; ///< In cells.
  };

  /**
   * Fits Patches to Samples by least squares, with the weight (1 - r²)² in a
   * Ball. The values of u_h oscillate about those of u, so the fit averages
   * their error away, and the equation keeps its high degree from following
   * them. One object serves one thread.
   */
  template <int dim>
  class PatchFit
  {
  public:
    PatchFit(const Samples<dim> &samples, unsigned int degree_of_u);

    /**
     * Fit in @p ball, which shrinks while the solution is not smooth on its
     * scale. Only cells connected to @p seeds count, so no patch crosses a gap.
     */
    Patch<dim> fit(const std::vector<unsigned int> &seeds, Ball<dim> &ball);

    /// The cells that the last fit used.
    std::vector<unsigned int> cells;

  private:
    Patch<dim> fit_once(const std::vector<unsigned int> &seeds,
                        const Ball<dim>                 &ball);
    void gather(const std::vector<unsigned int> &seeds, const Ball<dim> &ball);
    PatchBasis<dim> choose_basis(const Ball<dim> &ball) const;
    void   write_rows(const PatchBasis<dim> &basis, const Ball<dim> &ball);
    double misfit_of(const std::vector<double> &coefficients) const;
    std::vector<double> solve(const Matrix &factor, unsigned int size) const;

    struct Weighted
    {
      unsigned int index;
      double       weight;
    };

    const Samples<dim>       &samples;
    const unsigned int        degree_of_u;
    std::vector<unsigned int> cell_stamps, value_stamps;
    unsigned int              stamp = 0;
    std::vector<Weighted>     values, slopes, equations;
    Matrix                    rows;
    std::vector<double>       targets;
  };
} // namespace Interflux::internal

#endif
