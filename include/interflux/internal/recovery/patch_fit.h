#ifndef interflux_internal_recovery_patch_fit_h
#define interflux_internal_recovery_patch_fit_h

#include <interflux/internal/recovery/patch_gram.h>
#include <interflux/internal/recovery/samples.h>

namespace Interflux::internal
{
  template <int dim>
  double longest(const Tensor<1, dim> &extents)
  {
    return *std::max_element(extents.begin_raw(), extents.end_raw());
  }

  /// An ellipsoid with the proportions of a cell.
  template <int dim>
  class Ball
  {
  public:
    /// @p radius is in cells of the size @p extents.
    Ball(const Point<dim>     &center,
         const Tensor<1, dim> &extents,
         const double          radius)
      : center(center)
      , extents(extents)
      , radius(radius)
    {
      for (unsigned int d = 0; d < dim; ++d)
        inverse_axes[d] = 1 / (radius * extents[d]);
    }

    /// The squared distance from the centre, where the surface has one.
    double distance_square(const Point<dim> &point) const
    {
      return schur_product(point - center, inverse_axes).norm_square();
    }

    /// The square root of a sample's weight. It ends a little inside the ball.
    double window(const Point<dim> &point) const
    {
      return 0.9 - distance_square(point);
    }

    /// The shortest side of the cell.
    double cell_size() const
    {
      return *std::min_element(extents.begin_raw(), extents.end_raw());
    }

    Ball with_radius(const double other) const
    {
      return {center, extents, other};
    }

    Point<dim>     center;
    Tensor<1, dim> extents;
    double         radius;

  private:
    Tensor<1, dim> inverse_axes;
  };

  /// Samples of one kind in a Ball.
  template <int dim>
  struct Selection
  {
    void clear()
    {
      indices.clear();
      points.clear();
      weights.clear();
    }

    /// Add a sample if it is in the ball.
    void take(const Ball<dim>   &ball,
              const unsigned int index,
              const Point<dim>  &point,
              const double       weight)
    {
      if (const double rest = ball.window(point); rest > 0 && weight > 0)
        {
          indices.push_back(index);
          points.push_back(point);
          weights.push_back(rest * std::sqrt(weight));
        }
    }

    /// Likewise for a range of @p samples, with their weights times @p factor.
    template <typename Sample>
    void take_all(const Ball<dim>                   &ball,
                  const std::vector<Sample>         &samples,
                  const std::array<unsigned int, 2> &range,
                  const double                       factor)
    {
      for (unsigned int i = range[0]; i < range[1]; ++i)
        take(ball, i, samples[i].point, factor * samples[i].weight);
    }

    std::vector<unsigned int> indices;
    std::vector<Point<dim>>   points;
    std::vector<double>       weights; ///< Their square roots.
  };

  /// Overwrites both. Throws ComputationError, naming @p place, if it fails.
  template <int dim>
  void solve_normal_equations(Matrix              &matrix,
                              const Point<dim>    &place,
                              std::vector<double> &rhs)
  {
    if (!cholesky(matrix))
      throw ComputationError("The flux could not be recovered near " +
                             to_text(place) + ". Refine the grid.");
    cholesky_solve(matrix, rhs.data());
  }

  /// A least-squares fit to one side's u, less the constant `level`.
  template <int dim>
  struct SideFit
  {
    PatchBasis<dim>     basis;
    std::vector<double> coefficients;
    double              level = 0;
    /// The root mean square of what it leaves of the values of u_h.
    double misfit = 0;
    double slope  = 0; ///< As in Patch.
                       /// The sum of those values' weights.
    double weight = 0;
    Matrix normal_matrix;
    /// The residual of the normal equations, which is round-off.
    std::vector<double> defect;
  };

  /**
   * Fits a polynomial ψ to one side's Samples by least squares, with the weight
   * (1 - r²)² in a Ball. The values of u_h oscillate about those of u, so the
   * fit averages their error away, and the equation keeps its high degree from
   * following them. If the equation is Laplace's, ψ is taken from the harmonic
   * polynomials, which are far fewer. Any other equation is one more set of
   * conditions. One object serves one thread.
   */
  template <int dim>
  class PatchFit
  {
  public:
    PatchFit(const Samples<dim> &samples, unsigned int degree_of_u);

    /**
     * List the cells in @p ball. Only those connected to @p seeds count, so no
     * patch crosses a gap.
     */
    void find_cells(const std::vector<unsigned int> &seeds,
                    const Ball<dim>                 &ball);

    /// Those of them that are connected within @p radius. The seeds come first.
    ArrayView<const unsigned int> cells_within(const double radius) const
    {
      return {cells.data(),
              static_cast<std::size_t>(
                std::lower_bound(radii.begin(), radii.end(), radius) -
                radii.begin())};
    }

    /// Fit in a ball that is no larger than that of find_cells().
    SideFit<dim> fit(const Ball<dim> &ball);

    /// Likewise, for a side that is fitted alone.
    Patch<dim> patch(const Ball<dim> &ball);

    /**
     * The standard error of the gradient at the ball's centre, if the values at
     * the nodes had independent errors of size one. @p factor is the Cholesky
     * factor of normal equations in which @p basis starts at row @p first.
     */
    double standard_error(const PatchBasis<dim> &basis,
                          const Ball<dim>       &ball,
                          const Matrix          &factor,
                          std::size_t            first);

    const Samples<dim> &samples;

  private:
    std::size_t n_conditions() const
    {
      return values.points.size() + 2 * contacts.points.size() +
             equations.points.size() + prescribed.points.size();
    }

    void            gather(const Ball<dim> &ball);
    PatchBasis<dim> choose_basis(const Ball<dim> &ball) const;
    double          slope_of_values(double level) const;
    void   write_conditions(const SideFit<dim> &fit, const Ball<dim> &ball);
    void   write_equations(const SideFit<dim> &fit, const Ball<dim> &ball);
    Matrix normal_matrix(const PatchBasis<dim> &basis);
    void   solve(SideFit<dim> &fit);

    /// Add a term to the conditions at a @p selection. Here and below, the
    /// function takes a sample's index.
    template <typename Function>
    void add_term(const Selection<dim> &selection,
                  int                   i,
                  int                   j,
                  const Function       &factor);

    /// Write those conditions, with their right-hand sides.
    template <typename Function>
    void equate(const Selection<dim> &selection, const Function &target);

    const unsigned int        degree_of_u;
    std::vector<unsigned int> cells;
    /// For each of the `cells`, the least radius in which it is connected.
    std::vector<double>       radii;
    std::vector<unsigned int> cell_stamps, vertex_stamps, value_stamps;
    unsigned int              stamp       = 0;
    bool                      is_harmonic = false;
    Selection<dim>            values, contacts, equations, prescribed;
    PatchTable<dim>           table;
    PatchGram<dim>            gram;
    /// A row for each polynomial and a column for each condition.
    Matrix conditions, factor;
    /// The conditions' right-hand sides, and after a fit their residuals.
    std::vector<double> targets;
  };
} // namespace Interflux::internal

#endif
