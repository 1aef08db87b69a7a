#ifndef interflux_internal_geometry_cell_level_set_h
#define interflux_internal_geometry_cell_level_set_h

#include <interflux/internal/geometry/cell_shape.h>
#include <interflux/internal/problem/coefficients.h>

#include <deal.II/grid/tria.h>

namespace Interflux::internal
{
  /// The user's level set, read on one cell.
  template <int dim>
  struct LevelSetOnCell
  {
    const Function<dim>                             &function;
    const typename Triangulation<dim>::cell_iterator cell;
    const CellShape<dim>                            &shape;

    /// Checked values at points of the unit cell.
    void values(const std::vector<Point<dim>> &units,
                std::vector<double>           &result) const;

    /// One checked value.
    double value(const Point<dim> &unit) const;
  };

  /// The level set's degree. With one less, the normal would limit the flux.
  inline unsigned int level_set_degree(const unsigned int degree)
  {
    return degree + 2;
  }

  /**
   * The level set on the unit cell: a polynomial, scaled to vary by one.
   *
   * It is raised as if the interface had moved by 1e-12 of the domain, which
   * is just above round-off. An interface on a face then lies in one cell.
   */
  template <int dim>
  class CellLevelSet
  {
  public:
    CellLevelSet() = default;

    /// @p cells_across is the size of the coordinates over that of the cell.
    CellLevelSet(const LevelSetOnCell<dim> &source,
                 unsigned int               degree,
                 double                     cells_across);

    double                  value(const Point<dim> &unit) const;
    Jet<dim>                jet(const Point<dim> &unit) const;
    SymmetricTensor<2, dim> hessian(const Point<dim> &unit) const;

    Side side(const Point<dim> &unit) const
    {
      return value(unit) < 0 ? inside : outside;
    }

    /// A point of the zero contour near @p unit, perhaps beyond the cell.
    Point<dim> closest_point(const CellShape<dim> &shape,
                             const Point<dim>     &unit) const;

    /// Lexicographic coefficients that bound the polynomial and its slopes.
    std::vector<double> bernstein;

    /// The least and the greatest of them.
    double lower_bound = 0, upper_bound = 0;

    /// What the user's values were divided by.
    double scale = 1;

    /// The size of the terms of highest degree: how far off this may be.
    double uncertainty = 0;

    /// Faces on which the user's level set vanishes, as bits.
    unsigned int zero_faces = 0;

    unsigned int n = 0; ///< Coefficients along an axis.

  private:
    /// The derivatives up to an order, indexed by their order along each axis.
    template <unsigned int order>
    auto derivatives(const Point<dim> &unit) const;

    std::vector<double> monomials; ///< In the variable 2 unit - 1.
  };
} // namespace Interflux::internal

#endif
