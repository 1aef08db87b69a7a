#include <interflux/geometry/shapes.h>
#include <interflux/internal/geometry/shapes/level_sets.h>
#include <interflux/internal/geometry/solids/solid.h>
#include <interflux/problem/exceptions.h>

namespace Interflux
{
  namespace internal
  {
    template <int dim>
    Quadric<dim>::Quadric(const Kind            kind,
                          const Point<dim>     &origin,
                          const Tensor<1, dim> &direction,
                          const double          radius,
                          const double          sheet_width)
      : sheet_width(sheet_width)
      , kind(kind)
      , origin(origin)
      , direction(direction)
      , radius(radius)
    {
      Assert(kind == Kind::sphere || std::abs(direction.norm() - 1) < 1e-12,
             ExcMessage("The direction must have unit length."));
    }

    template <int dim>
    double Quadric<dim>::distance_square(const Point<dim> &point) const
    {
      const Tensor<1, dim> offset = point - origin;
      return (kind == Kind::sphere ? offset :
                                     offset - (offset * direction) * direction)
        .norm_square();
    }

    template <int dim>
    double Quadric<dim>::value(const Point<dim> &point,
                               unsigned int /*component*/) const
    {
      return (kind == Kind::plane ? (point - origin) * direction :
                                    std::sqrt(distance_square(point))) -
             radius;
    }

    template <int dim>
    double Quadric<dim>::polynomial(const Point<dim> &point) const
    {
      return kind == Kind::plane || !(radius > 0) ?
               value(point) :
               (distance_square(point) - radius * radius) / (2 * radius);
    }

    template <int dim>
    std::shared_ptr<const Quadric<dim>>
    Quadric<dim>::grown(const double distance) const
    {
      return std::make_shared<Quadric>(kind,
                                       origin,
                                       direction,
                                       radius + distance,
                                       distance == 0 ? sheet_width : 0);
    }

    template <int dim>
    std::vector<std::shared_ptr<const Quadric<dim>>>
    Quadric<dim>::sheet_faces() const
    {
      std::vector<std::shared_ptr<const Quadric>> faces;
      for (const double sign : {1., -1.})
        if (kind != Kind::plane && radius > 0)
          faces.push_back(
            std::make_shared<Quadric>(kind,
                                      origin,
                                      direction,
                                      radius * (1 + sign * sheet_thinness / 2),
                                      radius));
      return faces;
    }

    template <int dim>
    std::optional<Plane> Quadric<dim>::plane() const
    {
      if (kind != Kind::plane)
        return {};
      return Plane{coordinates_of(direction), origin * direction + radius};
    }

    template <int dim>
    std::vector<Plane>
    Quadric<dim>::bounding_planes(const bool is_positive) const
    {
      if (const std::optional<Plane> own = plane())
        return {is_positive ? Plane{scaled(-1, own->normal), -own->offset} :
                              *own};

      // Between its caps, a cylinder reaches farthest along an axis on these.
      std::vector<Plane> planes;
      for (unsigned int face = 0; face < 2 * dim && !is_positive; ++face)
        {
          Tensor<1, dim> normal =
            (face % 2 == 0 ? -1. : 1.) * Point<dim>::unit_vector(face / 2);
          if (kind == Kind::cylinder)
            normal -= (normal * direction) * direction;
          if (normal.norm() > 1e-6)
            planes.push_back({coordinates_of(normal / normal.norm()),
                              origin * normal / normal.norm() + radius});
        }
      return planes;
    }

    template <int dim>
    Composite<dim>::Composite(const Operation                   operation,
                              std::vector<FunctionPointer<dim>> given)
      : operation(operation)
      , operands(std::move(given))
    {
      if (operands.empty() ||
          std::count(operands.begin(), operands.end(), nullptr) > 0)
        throw InputError("",
                         "A shape is made of an empty list or a null pointer.");
    }

    template <int dim>
    double Composite<dim>::value(const Point<dim> &point,
                                 unsigned int /*component*/) const
    {
      double result = operands[0]->value(point);
      for (std::size_t k = 1; k < operands.size(); ++k)
        {
          const double next = operands[k]->value(point);
          result = operation == Operation::minimum ? std::min(result, next) :
                                                     std::max(result, next);
        }
      return operation == Operation::negative ? -result : result;
    }

    template class Quadric<1>;
    template class Quadric<2>;
    template class Quadric<3>;
    template class Composite<1>;
    template class Composite<2>;
    template class Composite<3>;
  } // namespace internal

  namespace Shapes
  {
    using namespace internal;

    namespace
    {
      template <int dim>
      FunctionPointer<dim> half_space(const Point<dim>     &origin,
                                      const Tensor<1, dim> &normal)
      {
        return std::make_shared<Quadric<dim>>(
          Quadric<dim>::Kind::plane, origin, normal, 0);
      }

      /// Add the two faces of a flat sheet of some @p width.
      template <int dim>
      void add_sheet(const Point<dim>                  &origin,
                     const Tensor<1, dim>              &normal,
                     const double                       width,
                     std::vector<FunctionPointer<dim>> &faces)
      {
        for (const double sign : {-1., 1.})
          faces.push_back(
            std::make_shared<Quadric<dim>>(Quadric<dim>::Kind::plane,
                                           origin,
                                           sign * normal,
                                           sheet_thinness * width / 2,
                                           width));
      }

      void check_radius(const double radius)
      {
        if (!(radius > 0) || !std::isfinite(radius))
          throw InputError(
            "", "The radius of a ball or a cylinder must be above zero.");
      }
    } // namespace

    template <int dim>
    FunctionPointer<dim> ball(const Point<dim> &center, const double radius)
    {
      check_radius(radius);
      return std::make_shared<Quadric<dim>>(
        Quadric<dim>::Kind::sphere, center, Tensor<1, dim>(), radius);
    }

    template <int dim>
    FunctionPointer<dim> box(const Point<dim> &lower, const Point<dim> &upper)
    {
      std::vector<FunctionPointer<dim>> faces;
      for (unsigned int d = 0; d < dim; ++d)
        {
          double width = HUGE_VAL;
          for (unsigned int e = 1; e < dim; ++e)
            width = std::min(width, (upper - lower)[(d + e) % dim]);
          if (dim > 1 && lower[d] == upper[d] && width > 0)
            {
              add_sheet<dim>(lower, Point<dim>::unit_vector(d), width, faces);
              continue;
            }
          if (!(lower[d] < upper[d]))
            throw InputError(
              "",
              "A box takes all coordinates of its lower corner, and then those "
              "of its upper corner, which must be larger. For a sheet, one may "
              "be the same.");
          faces.push_back(half_space<dim>(lower, -Point<dim>::unit_vector(d)));
          faces.push_back(half_space<dim>(upper, Point<dim>::unit_vector(d)));
        }
      return intersect(std::move(faces));
    }

    template <int dim>
    FunctionPointer<dim> cylinder(const Point<dim> &start,
                                  const Point<dim> &end,
                                  const double      radius)
    {
      if (dim != 2 || radius != 0)
        check_radius(radius);
      if (!(start.distance(end) > 0))
        throw InputError("", "The ends of a cylinder must differ.");
      const Tensor<1, dim> axis = (end - start) / start.distance(end);
      std::vector<FunctionPointer<dim>> faces = {half_space(start, -axis),
                                                 half_space(end, axis)};
      if constexpr (dim == 2)
        {
          const Tensor<1, 2> across = cross_product_2d(axis);
          if (radius == 0)
            add_sheet(start, across, start.distance(end), faces);
          else
            for (const double sign : {-1., 1.})
              faces.push_back(
                half_space<2>(start + sign * radius * across, sign * across));
        }
      if constexpr (dim == 3)
        faces.push_back(std::make_shared<Quadric<dim>>(
          Quadric<dim>::Kind::cylinder, start, axis, radius));
      return intersect(std::move(faces));
    }

    template <int dim>
    FunctionPointer<dim> unite(std::vector<FunctionPointer<dim>> operands)
    {
      return std::make_shared<Composite<dim>>(
        Composite<dim>::Operation::minimum, std::move(operands));
    }

    template <int dim>
    FunctionPointer<dim> intersect(std::vector<FunctionPointer<dim>> operands)
    {
      return std::make_shared<Composite<dim>>(
        Composite<dim>::Operation::maximum, std::move(operands));
    }

    template <int dim>
    FunctionPointer<dim> complement(FunctionPointer<dim> operand)
    {
      return std::make_shared<Composite<dim>>(
        Composite<dim>::Operation::negative, std::vector{std::move(operand)});
    }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template FunctionPointer<dim> ball(const Point<dim> &, double);              \
  template FunctionPointer<dim> box(const Point<dim> &, const Point<dim> &);   \
  template FunctionPointer<dim> cylinder(                                      \
    const Point<dim> &, const Point<dim> &, double);                           \
  template FunctionPointer<dim> unite<dim>(std::vector<FunctionPointer<dim>>); \
  template FunctionPointer<dim> intersect<dim>(                                \
    std::vector<FunctionPointer<dim>>);                                        \
  template FunctionPointer<dim> complement<dim>(FunctionPointer<dim>);
    INTERFLUX_INSTANTIATE(1)
    INTERFLUX_INSTANTIATE(2)
    INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
  } // namespace Shapes
} // namespace Interflux
