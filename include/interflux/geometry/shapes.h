#ifndef interflux_geometry_shapes_h
#define interflux_geometry_shapes_h

#include <interflux/problem/problem.h>

#include <vector>

/**
 * Level sets for Problem::level_set and Problem::regions, negative within.
 * Those that are combined here keep their edges sharp on any grid, since each
 * smooth operand cuts the cells by itself.
 *
 * @code
 * const auto bracket = Shapes::intersect<2>({Shapes::box<2>({0, 0}, {2, 1}),
 *   Shapes::complement(Shapes::ball<2>({0.5, 0.5}, 0.2))});
 * @endcode
 *
 * A box with one side of zero length is a sheet, and so is a cylinder of radius
 * zero in 2D. Only a void can be one. Other shapes without a volume throw
 * InputError.
 */
namespace Interflux::Shapes
{
  /// An interval, a disc or a ball.
  template <int dim>
  FunctionPointer<dim> ball(const dealii::Point<dim> &center, double radius);

  /// A box along the axes.
  template <int dim>
  FunctionPointer<dim> box(const dealii::Point<dim> &lower,
                           const dealii::Point<dim> &upper);

  /// A cylinder with flat ends. In 2D that is a rectangle of width 2 @p radius.
  template <int dim>
  FunctionPointer<dim> cylinder(const dealii::Point<dim> &start,
                                const dealii::Point<dim> &end,
                                double                    radius);

  /// The least of the @p operands, which may be any functions.
  template <int dim>
  FunctionPointer<dim> unite(std::vector<FunctionPointer<dim>> operands);

  /// The greatest of the @p operands.
  template <int dim>
  FunctionPointer<dim> intersect(std::vector<FunctionPointer<dim>> operands);

  /// The negative of the @p operand.
  template <int dim>
  FunctionPointer<dim> complement(FunctionPointer<dim> operand);
} // namespace Interflux::Shapes

#endif
