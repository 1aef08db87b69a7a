#ifndef interflux_geometry_level_set_vector_h
#define interflux_geometry_level_set_vector_h

#include <deal.II/base/function.h>

#include <deal.II/dofs/dof_handler.h>

#include <deal.II/lac/vector.h>

namespace Interflux
{
  /**
   * A level set given by a scalar finite element function, for
   * Problem::level_set. It refers to its DoFHandler and vector, so the next
   * solve sees changes to their values. The vector is read from several
   * threads. Below a degree of Settings::degree + 2, its normal can limit the
   * flux's order.
   *
   * The DoFHandler must live on the grid that the problem is solved on, and a
   * distributed vector must hold the locally relevant entries. Refinement
   * would invalidate both, so use InterfaceProblem::solve() and not run().
   */
  template <int dim>
  class LevelSetVector : public dealii::Function<dim>
  {
  public:
    /// @p dof_handler and @p vector must outlive this object.
    template <typename VectorType>
    LevelSetVector(const dealii::DoFHandler<dim> &dof_handler,
                   const VectorType              &vector)
      : dof_handler(dof_handler)
      , entry([&vector](const dealii::types::global_dof_index i) -> double {
        return vector(i);
      })
    {}

    /// The values at points of the unit cell of a cell that is not artificial.
    std::vector<double>
    cell_values(const typename dealii::Triangulation<dim>::cell_iterator &cell,
                const std::vector<dealii::Point<dim>> &unit_points) const;

    /// The value at any point. It searches for the cell, which is slow.
    double value(const dealii::Point<dim> &point,
                 unsigned int              component = 0) const override;

  private:
    const dealii::DoFHandler<dim>                         &dof_handler;
    std::function<double(dealii::types::global_dof_index)> entry;
  };
} // namespace Interflux

#endif
