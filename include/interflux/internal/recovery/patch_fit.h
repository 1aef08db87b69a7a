#ifndef interflux_internal_recovery_patch_fit_h
#define interflux_internal_recovery_patch_fit_h

#include <interflux/internal/recovery/patch.h>
#include <interflux/internal/recovery/samples.h>

namespace Interflux::internal
{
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

    Point<dim>     center;
    Tensor<1, dim> extents;
    double         radius;

  private:
    Tensor<1, dim> inverse_axes;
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
     * Fit in @p ball, or in a smaller one if the solution is not smooth on its
     * scale. Only cells connected to @p seeds count, so no patch crosses a gap.
     */
    Patch<dim> fit(const std::vector<unsigned int> &seeds,
                   const Ball<dim>                 &ball);

    /// The cells in the last ball.
    std::vector<unsigned int> cells;

  private:
    void            find_cells(const std::vector<unsigned int> &seeds,
                               const Ball<dim>                 &ball);
    Patch<dim>      fit_once(const Ball<dim> &ball);
    void            gather(const Ball<dim> &ball);
    PatchBasis<dim> choose_basis(const Ball<dim> &ball) const;
    void write_conditions(const PatchBasis<dim> &basis, const Ball<dim> &ball);
    void solve(Patch<dim> &patch);

    double slope_misfit() const;
    bool   is_at_junction(const std::vector<unsigned int> &seeds,
                          const Ball<dim>                 &ball);

    /// Samples of one kind in the ball.
    struct Selection
    {
      std::vector<unsigned int> indices;
      std::vector<Point<dim>>   points;
      std::vector<double>       weights; ///< Their square roots.
    };

    const Samples<dim>       &samples;
    const unsigned int        degree_of_u;
    const bool                has_junctions;
    std::vector<unsigned int> cell_stamps, vertex_stamps, value_stamps;
    unsigned int              stamp = 0;
    Selection                 values, slopes, equations;
    PatchTable<dim>           table;
    /// A row for each polynomial and a column for each condition.
    Matrix              conditions;
    std::vector<double> targets;
  };
} // namespace Interflux::internal

#endif
