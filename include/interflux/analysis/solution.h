#ifndef interflux_analysis_solution_h
#define interflux_analysis_solution_h

#include <interflux/problem/exceptions.h>
#include <interflux/problem/problem.h>

#include <deal.II/base/quadrature.h>

#include <deal.II/grid/tria.h>

#include <array>
#include <vector>

namespace Interflux
{
  /// One side's solution at a point.
  template <int dim>
  struct FieldValue
  {
    dealii::Point<dim>     point; ///< Where.
    double                 u = 0; ///< The value.
    dealii::Tensor<1, dim> flux;  ///< Recovered in the tube, raw elsewhere.
  };

  /// Both sides' solution at a point of the interface. Index with a Side.
  template <int dim>
  struct InterfacePoint
  {
    dealii::Point<dim>     point;               ///< Where.
    dealii::Tensor<1, dim> normal;              ///< From inside to outside.
    double                 weight = 0;          ///< Of a quadrature point.
    std::array<double, 2>  u{};                 ///< The values.
    std::array<dealii::Tensor<1, dim>, 2> flux; ///< The recovered fluxes.
  };

  /**
   * The fields of one solve. An analysis of your own is a function that reads
   * this class. It belongs to an InterfaceProblem and lasts until that solves
   * again or the grid changes. It reads the problem's conductivities, which
   * must not change meanwhile.
   */
  template <int dim>
  class Solution
  {
  public:
    /// A cell. All cells passed to this class must be locally owned.
    using Cell = typename dealii::Triangulation<dim>::active_cell_iterator;

    virtual ~Solution() = default;

    /// The grid.
    virtual const dealii::Triangulation<dim> &triangulation() const = 0;

    /// The polynomial degree of u.
    virtual unsigned int degree() const = 0;

    /// This rank's quadrature points on the interface.
    virtual const std::vector<InterfacePoint<dim>> &
    interface_points() const = 0;

    /**
     * Both sides' solution at the points of the interface closest to
     * @p points. Collective; each rank may ask for different points. Their
     * weights are zero. Throws InputError if any point is more than four cut
     * cells' sizes from the interface.
     */
    virtual std::vector<InterfacePoint<dim>>
    at_interface(const std::vector<dealii::Point<dim>> &points) const = 0;

    /// Whether part of @p cell lies on @p side. A cut cell has both.
    virtual bool has_side(const Cell &cell, Side side) const = 0;

    /**
     * The discrete level set at a point of the unit cell. Only its sign and
     * zeros mean anything: each cut cell has its own scale, and it is -1 or 1
     * throughout a cell that is not cut.
     */
    virtual double level_set(const Cell               &cell,
                             const dealii::Point<dim> &unit_point) const = 0;

    /**
     * One side's solution at points of the unit cell that lie on that side or
     * on the interface.
     */
    virtual std::vector<FieldValue<dim>>
    evaluate(const Cell                            &cell,
             Side                                   side,
             const std::vector<dealii::Point<dim>> &unit_points) const = 0;

    /**
     * A rule for integrals over one side's part of a cell, empty if there is
     * none. Its points are for evaluate(), and its weights are real volumes. A
     * class of your own that derives from this one need not have it.
     */
    virtual dealii::Quadrature<dim> quadrature(const Cell & /*cell*/,
                                               Side /*side*/) const
    {
      throw ComputationError("This Solution has no quadrature.");
    }
  };
} // namespace Interflux

#endif
