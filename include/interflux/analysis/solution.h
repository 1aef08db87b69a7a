#ifndef interflux_analysis_solution_h
#define interflux_analysis_solution_h

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <interflux/problem/exceptions.h>
#include <interflux/problem/problem.h>
#include <string>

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
    dealii::Tensor<1, dim> field = {}; ///< -grad u, likewise.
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
    /// The index into Summary::interfaces, which names the two sides. A void
    /// has no flux, and the u of its skin.
    unsigned int interface = 0;
    /// The recovered -grad u. It is zero in a void.
    std::array<dealii::Tensor<1, dim>, 2> field = {};
  };

  /**
   * The fields of one solve. An analysis of your own is a function that reads
   * this class. It belongs to an InterfaceProblem and lasts until that solves
   * again or the grid changes. It reads the problem's conductivities, which
   * must not change meanwhile.
   *
   * With more than two materials, the side `inside` of a cell is every material
   * but `outside`, and voids are on neither side. Use pieces() to tell them
   * apart.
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
     * none. Its points are for evaluate(), and its weights are real volumes. */
    virtual dealii::Quadrature<dim> quadrature(const Cell &cell,
                                               Side        side) const = 0;

    /// A connected piece of one material in a cell.
    struct Piece
    {
      std::string         material; ///< Its name.
      std::vector<double> weights;  ///< Of a quadrature rule, as real volumes.
      std::vector<FieldValue<dim>> values; ///< At the rule's points.
    };

    /// The pieces of @p cell, without voids.
    virtual std::vector<Piece> pieces(const Cell &cell) const = 0;

    /// A vector field with its DoFHandler, for dealii::FEValues and
    /// dealii::DataOut.
    struct FluxField
    {
      dealii::DoFHandler<dim>
        dof_handler; ///< On the solution's grid, with hp support.
      dealii::LinearAlgebra::distributed::Vector<double>
        values; ///< Of the owned cells.
    };

    /**
     * The recovered flux in one @p material, as a finite element field. The
     * cells of the tube that hold the material have the active element 1, an
     * FESystem of `dim` copies of FE_DGQ of two degrees more than u. The others
     * have element 0, which is empty. A cut cell's polynomial means something
     * only within the material, and is that of the largest piece if there are
     * several.
     *
     * Collective. The field lasts as long as this object. */
    virtual const FluxField &flux_field(const std::string &material) const = 0;
  };
} // namespace Interflux

#endif
