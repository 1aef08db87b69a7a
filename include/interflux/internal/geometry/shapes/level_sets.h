#ifndef interflux_internal_geometry_shapes_level_sets_h
#define interflux_internal_geometry_shapes_level_sets_h

#include <interflux/internal/geometry/solids/coordinates.h>
#include <interflux/problem/problem.h>

#include <optional>
#include <vector>

namespace Interflux::internal
{
  using namespace dealii;

  /// The thickness of a sheet over its width. It changes a capacitance by a few
  /// millionths, and is enough for the cells to tell the two faces apart.
  inline constexpr double sheet_thinness = 1e-6;

  /// The signed distance to a plane, a sphere, or a cylinder without ends.
  template <int dim>
  class Quadric : public Function<dim>
  {
  public:
    enum class Kind
    {
      plane,
      sphere,
      cylinder
    };

    /// @p direction is the unit normal of a plane, or the unit axis of a
    /// cylinder.
    Quadric(Kind                  kind,
            const Point<dim>     &origin,
            const Tensor<1, dim> &direction,
            double                radius,
            double                sheet_width = 0);

    double value(const Point<dim> &point,
                 unsigned int      component = 0) const override;

    /// A polynomial of degree two with the same signs, which a cell represents
    /// exactly.
    double polynomial(const Point<dim> &point) const;

    /// The same shape, grown by @p distance.
    std::shared_ptr<const Quadric> grown(double distance) const;

    /// The faces of a sheet on a sphere or a cylinder: one just beyond it, and
    /// one just within. A plane has no size to measure that by, and gives none.
    std::vector<std::shared_ptr<const Quadric>> sheet_faces() const;

    /// Planes behind which all of its negative points lie, or with @p
    /// is_positive its positive ones.
    std::vector<Plane> bounding_planes(bool is_positive) const;

    /// The plane that it is, if it is one.
    std::optional<Plane> plane() const;

    /// For the two faces of a shape that was given no thickness, its least
    /// width.
    /// Otherwise zero.
    const double sheet_width;

  private:
    /// The square of the distance from the centre or the axis.
    double distance_square(const Point<dim> &point) const;

    Kind           kind;
    Point<dim>     origin;
    Tensor<1, dim> direction;
    double         radius;
  };

  /// The minimum or the maximum of some level sets, or the negative of one.
  template <int dim>
  class Composite : public Function<dim>
  {
  public:
    enum class Operation
    {
      minimum,
      maximum,
      negative
    };

    Composite(Operation operation, std::vector<FunctionPointer<dim>> operands);

    double value(const Point<dim> &point,
                 unsigned int      component = 0) const override;

    const Operation                         operation;
    const std::vector<FunctionPointer<dim>> operands;
  };
} // namespace Interflux::internal

#endif
