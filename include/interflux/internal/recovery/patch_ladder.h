#ifndef interflux_internal_recovery_patch_ladder_h
#define interflux_internal_recovery_patch_ladder_h

#include <interflux/internal/recovery/patch.h>

namespace Interflux::internal
{
  /**
   * Chooses a patch's radius from the data, given fits in shrinking balls.
   *
   * A small ball lets the noise of u_h through, and in a large one no
   * polynomial can follow u. The noise of a fit is its standard error. Its bias
   * is taken to be how much its gradient differs from that of the next smaller
   * fit. The balls shrink until the noise explains that difference, which is
   * Lepski's rule. The result is a mean of the fits in which those with the
   * least sum of noise and bias prevail. Unlike a choice of one radius, a mean
   * does not jump as the interface moves.
   */
  template <int dim>
  class PatchLadder
  {
  public:
    /// The ratio of one radius to the next. A wider step can miss the best
    /// radius at twice the error.
    static constexpr double step = 1.26;

    /// Fits are compared by their gradients at @p points. The ladder starts
    /// with the fits of @p larger.
    explicit PatchLadder(std::vector<Point<dim>> points,
                         const PatchLadder      *larger = nullptr);

    /// Add a fit in a smaller ball than those before.
    void add(Patch<dim> fit);

    /// Whether the last change is more than @p factor times the noise, so that
    /// a smaller ball may yet be better.
    bool is_biased(double factor = 1) const;

    /// The fit in the smallest ball so far.
    const Patch<dim> &last() const
    {
      return fits.back();
    }

    /// The radius of the next ball, or zero once two fits reach down to about
    /// the @p least.
    double next_radius(double least) const;

    /// The weighted mean of the fits, of which there must be two or more.
    Patch<dim> mean() const;

  private:
    std::vector<Point<dim>>     points;
    std::vector<Patch<dim>>     fits;
    std::vector<Tensor<1, dim>> last_gradients;
    /// The root mean square of the gradient's change from each fit to the next.
    std::vector<double> changes;
  };
} // namespace Interflux::internal

#endif
