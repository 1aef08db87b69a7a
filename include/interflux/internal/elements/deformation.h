#ifndef interflux_internal_elements_deformation_h
#define interflux_internal_elements_deformation_h

#include <interflux/internal/elements/space.h>

#include <boost/container/small_vector.hpp>

namespace Interflux::internal
{
  /// How a point of a surface moves.
  template <int dim>
  struct SurfaceMotion
  {
    /// The surface point @p q with its position and normal advanced at their
    /// rates for a @p time. Its coordinates in the unit cell stay the same.
    SurfacePoint<dim> moved(SurfacePoint<dim> q, const double time) const
    {
      q.point += time * velocity;
      q.normal += time * turn;
      return q;
    }

    Tensor<1, dim> velocity,
      turn; ///< The rates of the point and of the normal.
    /// The shares of those two that are not the grid's.
    Tensor<1, dim> slip = {}, slip_turn = {};
    double stretch = 0; ///< The relative growth of the area with the grid.
  };

  /// The velocity V of a Deformation at one point, and what it does there to
  /// first order.
  template <int dim>
  struct Motion
  {
    /// What a gradient becomes after the @p time.
    Tensor<1, dim> carried(const Tensor<1, dim> &covector,
                           const double          time) const
    {
      return covector - time * covector * gradient;
    }

    /// That of a surface with this unit @p normal, which moves with the grid.
    SurfaceMotion<dim> of_surface(const Tensor<1, dim> &normal) const
    {
      const double across = normal * gradient * normal;
      return {velocity,
              across * normal - normal * gradient,
              {},
              {},
              dilation - across};
    }

    Tensor<1, dim> velocity;
    Tensor<2, dim> gradient; ///< Entry (i, j) is the derivative of V_i by x_j.
    /// The relative growth of a volume: div V in the body.
    double dilation = 0;
  };

  /**
   * What takes the shapes of a problem to those at a nearby value of a
   * constant, which plays the part of a time. The grid moves with a continuous
   * velocity of FE_Q. A smooth interface may also slip through the grid.
   */
  template <int dim>
  class Deformation
  {
  public:
    /// Collective. The @p components hold the values at the owned nodes.
    Deformation(const FunctionSpace<dim>          &space,
                std::array<DistributedVector, dim> components);

    /// Whether the velocity differs from zero in a cell.
    bool moves(const unsigned int cell) const
    {
      return is_moving[cell];
    }

    /// The velocity in one cell.
    class InCell
    {
    public:
      InCell(const Deformation &whole, unsigned int cell);

      /// The cell's map at the @p unit point is @p mapped.
      Motion<dim> at(const Point<dim>       &unit,
                     const MappedPoint<dim> &mapped) const;

    private:
      const FunctionSpace<dim> &space;
      /// The nodal values, one component after another. Empty at rest.
      boost::container::small_vector<double, 96> values;
    };

    /// The motion at a point of the cell of a @p part.
    Motion<dim> at(Part part, const Point<dim> &unit) const;

    /// The motion of a point @p q of one of this rank's facets.
    SurfaceMotion<dim> on_facet(unsigned int             facet,
                                const SurfacePoint<dim> &q) const;

    /// By facet, whether it slips.
    std::vector<bool> slips;

    /// For a point of such a facet and the grid's velocity there: the slip, and
    /// the whole rate of the normal.
    std::function<std::array<Tensor<1, dim>, 2>(
      unsigned int, const SurfacePoint<dim> &, const Tensor<1, dim> &)>
      slip_at;

  private:
    const FunctionSpace<dim>            *space;
    std::array<std::vector<double>, dim> nodal;
    std::vector<bool>                    is_moving;
  };
} // namespace Interflux::internal

#endif
