#ifndef interflux_internal_cut_cell_level_set_h
#define interflux_internal_cut_cell_level_set_h

#include <interflux/internal/cut/bernstein.h>
#include <interflux/internal/cut/cell_shape.h>
#include <interflux/internal/geometry/shapes/geometry.h>

#include <deal.II/grid/tria.h>

namespace Interflux::internal
{
  /// The user's level set, read on one cell.
  template <int dim>
  struct LevelSetOnCell
  {
    const SmoothLevelSet<dim>                       &level_set;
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
   * is just above round-off, so that it passes through no vertex. Where it
   * vanishes on a whole face, it may be divided by the distance from that. The
   * interface then lies between two cells and cuts neither.
   */
  template <int dim>
  class CellLevelSet
  {
  public:
    CellLevelSet() = default;

    /**
     * @p cells_across is the size of the coordinates over that of the cell. The
     * faces on which it is below @p snap are divided out, unless that is zero.
     */
    CellLevelSet(const LevelSetOnCell<dim> &source,
                 unsigned int               degree,
                 double                     cells_across,
                 double                     snap = 0);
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

    /// The same in the form that gives bounds.
    const Bernstein &polynomial() const
    {
      return bernstein;
    }

    /// What the user's values were divided by.
    double scale() const
    {
      return range;
    }

    /// The size of the terms of highest degree: how far off this may be.
    double uncertainty() const
    {
      return highest_terms;
    }

    /// The faces on which the user's level set vanishes, as bits.
    unsigned int zero_faces() const
    {
      return vanishing;
    }

  private:
    /// The derivatives up to an order, indexed by their order along each axis.
    template <unsigned int order>
    auto derivatives(const Point<dim> &unit) const;

    Bernstein           bernstein;
    std::vector<double> monomials; ///< In the variable 2 unit - 1.
    double              range = 1, highest_terms = 0;
    unsigned int        vanishing = 0;
    unsigned int        n         = 0; ///< Coefficients along an axis.
  };

  /// The polynomial with these values at the nodes of a TensorBasis of @p dim
  /// dimensions.
  Bernstein interpolant(unsigned int        dim,
                        unsigned int        degree,
                        std::vector<double> values);
} // namespace Interflux::internal

#endif
