#ifndef interflux_internal_recovery_patch_h
#define interflux_internal_recovery_patch_h

#include <interflux/internal/base/dense.h>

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

    /// The coefficients in this basis of a polynomial that is given in @p
    /// other.
    std::vector<double>
    converted(const PatchBasis          &other,
              const std::vector<double> &coefficients) const;

    Point<dim>     origin;
    Tensor<1, dim> inverse_scale;
    unsigned int   degree = 0;
  };

  /**
   * Make room for @p n_conditions columns, whose entries are left open. A few
   * more, of zeros, let all rows start alike in a cache line.
   */
  void
  make_conditions(std::size_t rows, std::size_t n_conditions, Matrix &matrix);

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
     * Add a term to an operator: @p weight (q) times the derivative along the
     * axes i and j, of which -1 stands for none, at point q.
     */
    template <typename Weight>
    void add_term(const int i, const int j, const Weight &weight)
    {
      const std::size_t first = weights.size();
      weights.resize(first + size);
      bool is_zero = true;
      for (std::size_t q = 0; q < size; ++q)
        {
          weights[first + q] = weight(q);
          is_zero            = is_zero && weights[first + q] == 0;
        }
      if (is_zero && !terms.empty())
        weights.resize(first);
      else
        terms.push_back({{i, j}});
    }

    /**
     * Apply the operator to polynomial k, and write that to row @p first_row +
     * k of @p matrix from @p first_column on. The next term starts a new
     * operator.
     */
    void
    write(Matrix &matrix, std::size_t first_column, std::size_t first_row = 0);

  private:
    std::size_t
    start(unsigned int axis, unsigned int order, unsigned int k) const;

    unsigned int                    degree = 0;
    std::size_t                     size   = 0;
    std::vector<double>             factors, weights;
    std::vector<std::array<int, 2>> terms;
  };

  /// A polynomial that stands for one side's u, less a constant, near a point.
  template <int dim>
  struct Patch
  {
    Tensor<1, dim> gradient(const Point<dim> &point) const
    {
      return basis.gradient(coefficients, point);
    }

    PatchBasis<dim>     basis;
    std::vector<double> coefficients;
    /// Of the ball that it was fitted in, in cells.
    double radius = 0;
    /// The root mean square of what the fit leaves of the values.
    double misfit = 0;
    /// How much its gradient on the interface depends on the radius.
    double spread = 0;
  };
} // namespace Interflux::internal

#endif
