#ifndef interflux_internal_recovery_patch_h
#define interflux_internal_recovery_patch_h

#include <interflux/internal/problem/dense.h>

#include <deal.II/base/point.h>

#include <array>

namespace Interflux::internal
{
  using namespace dealii;

  /// Polynomials up to a total degree: products of Chebyshev polynomials.
  template <int dim>
  struct PatchBasis
  {
    /// The number of polynomials up to a total degree. They come in that order.
    static unsigned int size_up_to(unsigned int degree);

    /// The gradient of the polynomial with these coefficients.
    Tensor<1, dim> gradient(const std::vector<double> &coefficients,
                            const Point<dim>          &point) const;

    Point<dim>     origin;
    Tensor<1, dim> inverse_scale;
    unsigned int   degree = 0;
  };

  /// A PatchBasis at many points, laid out for vector instructions.
  template <int dim>
  class PatchTable
  {
  public:
    /// Prepare derivatives up to the order @p derivatives, which is at most 2.
    void reset(const PatchBasis<dim>         &basis,
               const std::vector<Point<dim>> &points,
               unsigned int                   derivatives);

    /**
     * Add to row k of @p columns, from column @p first on, the @p weights times
     * polynomial k at the points, differentiated along the axes i and j unless
     * they are -1.
     */
    void add(const std::vector<double> &weights,
             int                        i,
             int                        j,
             Matrix                    &columns,
             std::size_t                first) const;

  private:
    std::size_t
    start(unsigned int axis, unsigned int order, unsigned int k) const;

    unsigned int        degree = 0;
    std::size_t         size   = 0;
    std::vector<double> factors;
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
    /// Even its smallest ball was too large for u.
    bool is_strained = false;
    /// The median distance of the raw slopes from it.
    double noise = 0;
    /// Of the ball that it was fitted in, in cells.
    double radius = 0;
  };
} // namespace Interflux::internal

#endif
