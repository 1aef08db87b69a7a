#ifndef interflux_internal_assembly_equation_h
#define interflux_internal_assembly_equation_h

#include <interflux/internal/elements/space.h>

#include <memory>
#include <vector>

namespace Interflux::internal
{
  /// A point of a part, in the unit cell and in space.
  template <int dim>
  struct Location
  {
    Part       part = 0;
    Point<dim> unit, point;
  };

  /// The first of a part's quadrature points.
  template <int dim>
  Location<dim> first_location(const CutGrid<dim> &grid, const Part part)
  {
    const Point<dim> &unit = grid.rule(part)[0].unit;
    return {part, unit, grid.shape_of(part).point(unit)};
  }

  /**
   * A backward difference, which stands for du/dt: `leading` times u plus the
   * sum of the `weights` times the `past` values. All factors add up to zero.
   */
  template <int dim>
  struct Rate
  {
    double              leading = 0; ///< Zero in a steady problem.
    std::vector<double> weights;
    std::vector<std::shared_ptr<const Field<dim>>> past; ///< The latest first.
    std::shared_ptr<const Field<dim>> past_sum;          ///< The weighted sum.
  };

  /**
   * The linear equation that one solve has to satisfy. The assembly, the
   * recovery and the estimate all read the laws through this class.
   *
   * At one time, and with a Rate in place of du/dt, the problem is
   *
   *     -div(β grad u) + q u = f - storage =: supply.
   *
   * The storage is the Rate of the integral of the capacity over u, so that a
   * step keeps the energy even if it leaps over a peak of latent heat.
   *
   * Laws of u are linearised about a given field ū. The supply becomes
   * supply(ū) - shift (u - ū), and likewise for the flux through a boundary. A
   * contact's flux is linearised in the jump of u, which gives a resistance and
   * a prescribed jump. These are Newton's terms as far as they keep the matrix
   * symmetric and positive definite. The rest is taken at ū, and so is β.
   *
   * Functions without a remark check nothing, since a formula may have no value
   * beyond its material.
   */
  template <int dim>
  class Equation
  {
  public:
    /// The steady equation. The conditions on boundaries and skins are those of
    /// @p problem, and the rest is the grid's.
    Equation(const CutGrid<dim> &grid, const Problem<dim> &problem);

    const CutGrid<dim> &grid() const
    {
      return *cut_grid;
    }

    const Problem<dim> &problem() const
    {
      return *given;
    }

    /// Take the conditions on the boundaries and skins of @p other.
    void set_boundary(const Problem<dim> &other);

    /// The location of a point in or near the cell of a @p part.
    Location<dim> locate(Part part, const Point<dim> &point) const;

    /// @name In a material
    /// @{

    /// β. Throws InputError unless it is positive definite.
    Tensor<2, dim> conductivity(const Location<dim> &at) const
    {
      const Coefficients<dim> &material = grid().coefficients(at.part);
      return material.conductivity(
        at.point,
        time,
        material.conductivity_law.depends_on_u() ? value(at) : 0);
    }

    Tensor<2, dim> unchecked_conductivity(const Location<dim> &at) const;

    /// The d with div(β grad u) = β : grad grad u + d · grad u.
    Tensor<1, dim> drift(const Location<dim> &at) const;

    /// Whether there is any supply in a part.
    bool has_supply(const Part part) const
    {
      return rate.leading > 0 || grid().coefficients(part).material.source;
    }

    /// Whether a part has any shift.
    bool has_shift(const Part part) const
    {
      return rate.leading > 0 ||
             grid().coefficients(part).source_law.depends_on_u();
    }

    /// Whether β, q and the shift are constants throughout a part's material.
    bool is_uniform(Part part) const;

    /// Whether the equation of a material is Laplace's.
    bool is_harmonic(unsigned int material) const;

    /// f, where the solution is @p u.
    double source(const Location<dim> &at, const double u) const
    {
      return grid().coefficients(at.part).source_law(at.point, time, u);
    }

    /// The rate at which energy is stored, where the solution is @p u.
    double storage(const Location<dim> &at, double u) const;

    /// The divergence that the flux must have there.
    double divergence(const Location<dim> &at, const double u) const
    {
      return source(at, u) - storage(at, u) -
             grid().coefficients(at.part).reaction_law(at.point, time) * u;
    }

    /// The energy that it takes to bring u from one value to another.
    double energy(const Location<dim> &at, double from, double to) const;

    /// Not negative. Throws InputError for a negative capacity.
    double shift(const Location<dim> &at) const;

    /// The linearised supply is `load` - shift × u.
    struct Load
    {
      double load = 0, source = 0; ///< The latter is f alone.
    };

    /// @p past_sum is the Rate's there. Throws InputError unless f is finite.
    Load load(const Location<dim> &at, double past_sum) const;

    /// @}
    /// @name On surfaces
    /// @{

    /// The condition on a face of the boundary, or on a named @p surface there,
    /// or null. The axis has none.
    const BoundaryCondition<dim> *
    wall_condition(unsigned int cell,
                   unsigned int face,
                   unsigned int surface = no_index) const;

    /// The conditions on a part's walls, each with the rule on the share that
    /// it holds on.
    std::vector<std::pair<const BoundaryCondition<dim> *, SurfaceRule<dim>>>
    wall_conditions(Part part, const CutQuadrature<dim> &quadrature) const;

    /// The condition on a facet that is a skin, or null.
    const BoundaryCondition<dim> *skin_condition(const Facet<dim> &facet) const;

    /// A @p condition, linearised. Null means insulated. The @p normal points
    /// out of the part.
    RobinData robin_data(const BoundaryCondition<dim> *condition,
                         const Location<dim>          &at,
                         const Tensor<1, dim>         &normal) const;

    /// The flux that a @p condition other than a value lets out at the value @p
    /// u.
    double outflow(const BoundaryCondition<dim> &condition,
                   const Location<dim>          &at,
                   const Tensor<1, dim>         &normal,
                   double                        u) const;

    /// The law at a point of a facet between two parts, linearised.
    Jumps jumps(const Facet<dim> &facet, const SurfacePoint<dim> &q) const;

    /// @}

    /// ū, or zero in a linear problem.
    double value(const Location<dim> &at) const;

    double    time = 0;
    Rate<dim> rate;

    /// ū. Null in a linear problem.
    std::shared_ptr<const Field<dim>> about;

    /// How much u varies. Zero in a steady linear problem, or if it is not
    /// known yet.
    double range = 0;

  private:
    /// The condition for the name of a void or a surface, or null.
    const BoundaryCondition<dim> *
    named_condition(const std::string &name) const;

    /// The derivative of a @p law by differences, near the value @p u.
    template <typename Function>
    double slope(const Function &law, double u) const;

    /// The least slope of a flux: where a law is flat or falls, this much keeps
    /// the matrix definite.
    double least_slope(const Location<dim> &at) const;

    const CutGrid<dim>                 *cut_grid;
    std::shared_ptr<const Problem<dim>> given;
  };
} // namespace Interflux::internal

#endif
