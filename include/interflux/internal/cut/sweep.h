#ifndef interflux_internal_cut_sweep_h
#define interflux_internal_cut_sweep_h

#include <interflux/internal/cut/bernstein.h>

namespace Interflux::internal
{
  /// A place where a line crosses the zero set of a polynomial.
  struct Crossing1D
  {
    double          position  = 0; ///< Along the line.
    unsigned int    level_set = 0;
    UnitCoordinates normal{}; ///< Of unit length, towards the positive side.
    /// For an integral over the zero set, or zero if other lines provide that.
    double weight = 0;
  };

  /// A line through the unit cube, parallel to an axis.
  struct SweepLine
  {
    unsigned int    axis = 0;
    UnitCoordinates start{};
    /// For an integral over the cube of the lines' integrals, or zero if other
    /// lines provide that.
    double       weight = 0;
    unsigned int signs =
      0; ///< The polynomials that are negative at the start, as bits.
    std::vector<Crossing1D> crossings; ///< In order.
  };

  /// How finely sweep() works.
  struct SweepOptions
  {
    unsigned int n_points      = 4;    ///< Of the Gauss rules across the lines.
    double       tolerance     = 1e-8; ///< For the measures in the unit cube.
    bool         with_surfaces = true; ///< Whether crossings need weights.
  };

  /**
   * Quadrature for the regions into which several polynomials divide the unit
   * cube, and for the surfaces between them.
   *
   * An integral over the cube is one over slices, and so on down to lines,
   * whose roots separate the regions exactly. The integral over a slice is a
   * smooth function of its position except where it passes a vertex, in which
   * as many surfaces and faces meet as there are dimensions, or where it
   * touches a surface. So Gauss rules between those positions converge fast.
   * Beside a tangency the integrand behaves like a square root, which a
   * substitution removes. An interval is halved if its samples show that it is
   * not resolved.
   *
   * A surface that is a graph over one coordinate plane takes its points from
   * the lines across that plane. Any other takes them from all axes, with the
   * partition of unity 1 = Σ nₖ², after Saye (2022).
   */
  std::vector<SweepLine> sweep(const std::vector<Bernstein> &level_sets,
                               const SweepOptions           &options);

  /// The axis along which @p polynomial varies most.
  unsigned int steepest_axis(const Bernstein &polynomial);

  /// Whether @p polynomial is monotone along some axis, so that no line along
  /// that crosses it twice.
  bool is_monotone(const Bernstein &polynomial);

  /// Whether the zero set is a graph along @p axis with a slope of at most
  /// about 3.
  bool is_graph(const Bernstein &polynomial, unsigned int axis);
} // namespace Interflux::internal

#endif
