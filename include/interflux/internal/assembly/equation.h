#ifndef interflux_internal_assembly_equation_h
#define interflux_internal_assembly_equation_h

#include <interflux/internal/assembly/law_tables.h>
#include <interflux/internal/elements/deformation.h>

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
    /// The number of the point in the part's quadrature rule, or no_index if it
    /// is not in the rule.
    unsigned int q = no_index;
  };

  template <int dim>
  class Storage;
  template <int dim>
  class Variation;

  /// The first of a part's quadrature points.
  template <int dim>
  Location<dim> first_location(const CutGrid<dim> &grid, const Part part)
  {
    const Point<dim> &unit = grid.rule(part)[0].unit;
    return {part, unit, grid.shape_of(part).point(unit), 0};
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
    /// The weighted sum of the past values' contents, and the Storage that they
    /// are from.
    std::shared_ptr<const Field<dim>>   past_content;
    std::shared_ptr<const Storage<dim>> storage;
    /// The Equation::windows() of the last step. They are null without laws of
    /// u.
    std::shared_ptr<const std::vector<typename LawTables<dim>::OnPart>>
      windows = {};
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
   * supply(ū) - shift (u - ū), and likewise for the flux through a boundary and
   * for the law of a contact. These are Newton's terms as far as they keep the
   * matrix symmetric and positive definite. The rest is taken at ū, and so is
   * β.
   *
   * A contact's law may tie a change of u on one side to a multiple of that on
   * the other, as a partition does. The matrix stays symmetric if the unknown
   * in each material is u times a scale() that evens out the typical multiple.
   *
   * Functions without a remark check nothing, since a formula may have no value
   * beyond its material.
   */
  template <int dim>
  class Equation
  {
  public:
    /// The steady equation. The conditions on boundaries and skins are those of
    /// @p problem. The rest is from the @p materials, which must outlive it, or
    /// else from the grid's.
    Equation(const CutGrid<dim>   &grid,
             const Problem<dim>   &problem,
             const Materials<dim> *materials = nullptr);

    const CutGrid<dim> &grid() const
    {
      return *cut_grid;
    }

    const Problem<dim> &problem() const
    {
      return *given;
    }

    const Coefficients<dim> &coefficients(const Part part) const
    {
      return (*materials)[grid().zone_of(part)];
    }

    /// Take the conditions on the boundaries and skins of @p other.
    void set_boundary(const Problem<dim> &other);

    /// Prescribe these @p values on the problem's floating conductors. They are
    /// zero at first, and after set_boundary().
    void set_floating_values(const std::vector<double> &values);

    const std::vector<double> &floating_values() const
    {
      return on_conductors;
    }

    /// The location of a point in or near the cell of a @p part.
    Location<dim> locate(Part part, const Point<dim> &point) const;

    /// @name In a material
    /// @{

    /// The conductivity β. Throws InputError unless it is positive definite.
    Tensor<2, dim> conductivity(const Location<dim> &at) const
    {
      const Coefficients<dim> &material = coefficients(at.part);
      if (!material.conductivity_law.depends_on_u())
        return material.conductivity(at.point, time);
      const double u = value(at);
      return in_window(material.conductivity(at.point, time, u), at.part, u);
    }

    /// The conductivity β, which may be indefinite or not finite.
    Tensor<2, dim> unchecked_conductivity(const Location<dim> &at) const;

    /// The unchecked conductivity where the solution is @p u instead of ū.
    Tensor<2, dim> unchecked_conductivity(const Location<dim> &at,
                                          double               u) const;

    /// The vector d for which div(β grad u) = β : grad grad u + d · grad u.
    Tensor<1, dim> drift(const Location<dim> &at) const;

    /// Whether a part has a source or stores energy.
    bool has_supply(const Part part) const
    {
      return rate.leading > 0 || coefficients(part).material.source ||
             variation != nullptr;
    }

    /// Whether the supply in a part depends on u, so that its shift() may be
    /// positive.
    bool has_shift(const Part part) const
    {
      return rate.leading > 0 || coefficients(part).source_law.depends_on_u();
    }

    /// Whether β, q and the shift are constants throughout a part's material.
    bool is_uniform(Part part) const;

    /// Whether the equation of a material is Laplace's.
    bool is_harmonic(unsigned int material) const;

    /// The source f where the solution is @p u and its gradient is that of ū.
    double source(const Location<dim> &at, const double u) const
    {
      const VolumeLaw<dim> &law = coefficients(at.part).source_law;
      if (!base || !law.depends_on_gradient())
        return law(at.point, time, u);
      return law(
        at.point,
        time,
        u,
        base->at(at.part, at.unit, grid().shape_of(at.part).map(at.unit))
          .gradient);
    }

    /// The rate at which energy is stored, where the solution is @p u.
    double storage(const Location<dim> &at, double u) const;

    /// The divergence that the flux must have where the solution is @p u. It is
    /// the source less the storage and the reaction.
    double divergence(const Location<dim> &at, const double u) const
    {
      return source(at, u) - storage(at, u) -
             coefficients(at.part).reaction_law(at.point, time) * u;
    }

    /// The capacity c where the solution is @p u. Throws InputError if it is
    /// negative.
    double capacity(const Location<dim> &at, double u) const;

    /// The capacity where the solution is ū.
    double capacity(const Location<dim> &at) const
    {
      return capacity(
        at, coefficients(at.part).capacity_law.depends_on_u() ? value(at) : 0);
    }

    /// The integral up to @p u of a capacity that is a law of u, at a
    /// quadrature point.
    double enthalpy(const Location<dim> &at, double u) const;

    /// The rate at which the linearised supply falls with u. It is never
    /// negative. Throws InputError for a negative capacity.
    double shift(const Location<dim> &at) const
    {
      const double stored = rate.leading > 0 ? rate.leading * capacity(at) : 0;
      return stored + sink(at, stored);
    }

    /// The term of the shift that comes from a source's law of u. @p stored is
    /// the other term, which comes from the storage.
    double sink(const Location<dim> &at, double stored) const;

    /// The linearised supply is `load` - shift × u, less the Rate's past
    /// contents.
    struct Load
    {
      double load   = 0;
      double source = 0; ///< The share of the source f in the load.
    };

    /// The load at a quadrature point. Throws InputError unless f is finite.
    Load load(const Location<dim> &at) const;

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

    /// The coefficients of a @p condition that is linearised about ū. A null
    /// condition is an insulated one. The @p normal points out of the part.
    RobinData robin_data(const BoundaryCondition<dim> *condition,
                         const Location<dim>          &at,
                         const Tensor<1, dim>         &normal) const;

    /// The flux that a @p condition other than a value lets out at the value @p
    /// u.
    double outflow(const BoundaryCondition<dim> &condition,
                   const Location<dim>          &at,
                   const Tensor<1, dim>         &normal,
                   double                        u) const;

    /// The contact law at a point of a facet between two parts, linearised
    /// about ū.
    Jumps jumps(const Facet<dim> &facet, const SurfacePoint<dim> &q) const;

    /// The contact law for the scaled unknowns. The share of its factor that
    /// the scales do not even out is taken at ū.
    Jumps scaled_jumps(const Facet<dim>        &facet,
                       const SurfacePoint<dim> &q) const;

    /// @}

    /// Collective: make @p u the field ū. The windows() follow it, unless it @p
    /// keeps_windows.
    void linearize(std::shared_ptr<const Field<dim>> u,
                   bool                              keeps_windows = false);

    /// The field ū that the laws are linearised about. It is null in a linear
    /// problem.
    const std::shared_ptr<const Field<dim>> &about() const
    {
      return base;
    }

    /// The value of ū at a point, or zero in a linear problem.
    double value(const Location<dim> &at) const;

    /// The factor that turns u into the unknown of the linear system.
    double scale(const Part part) const
    {
      return scales.empty() ? 1 : scales[grid().material_of(part)];
    }

    /// The factor for an error of u before it is compared with the range. It is
    /// above one where a contact makes u much smaller than in other materials.
    double error_weight(const Part part) const
    {
      return scales.empty() ? 1 : error_weights[grid().material_of(part)];
    }

    /// For each part, the windows of u over which tabulated laws are averaged.
    const std::vector<typename LawTables<dim>::OnPart> &windows() const
    {
      return *on_parts;
    }

    const LawTables<dim> &tables() const
    {
      return *law_tables;
    }

    double    time = 0;
    Rate<dim> rate;

    /// The difference between the greatest and the least u. It is zero in a
    /// steady linear problem, and while it is not known.
    double range = 0;

    /// If set, this is the equation of a derivative, and that has its data.
    const Variation<dim> *variation = nullptr;

    /// The equation may hold where a deformation has taken the grid after some
    /// time. Only the recovery follows that.
    struct Displacement
    {
      const Deformation<dim> *deformation = nullptr;
      double                  time        = 0;
    } displacement;

  private:
    /// The condition for the name of a void or a surface, or null.
    const BoundaryCondition<dim> *
    named_condition(const std::string &name) const;

    /// The derivative of a @p law by differences, near the value @p u in a @p
    /// part.
    template <typename Function>
    double slope(const Function &law, Part part, double u) const;

    /// A conductivity that is @p plain at @p u, or its mean if the part has a
    /// window.
    Tensor<2, dim>
    in_window(const Tensor<2, dim> &plain, Part part, double u) const;

    /// A point of a facet, in the parts on both sides.
    std::array<Location<dim>, 2> sides_of(const Facet<dim>        &facet,
                                          const SurfacePoint<dim> &q) const;

    /// The least slope of a flux: where a law is flat or falls, this much keeps
    /// the matrix definite.
    double least_slope(const Location<dim> &at) const;

    const CutGrid<dim>                 *cut_grid;
    const Materials<dim>               *materials;
    std::shared_ptr<const Problem<dim>> given;
    std::vector<double> on_conductors; ///< See set_floating_values().
    std::shared_ptr<const Field<dim>> base;
    /// The copies of an equation share the tables.
    std::shared_ptr<LawTables<dim>> law_tables;
    std::shared_ptr<const std::vector<typename LawTables<dim>::OnPart>>
      on_parts;
    /// By material, the largest |ū|, the scale() and the error_weight(). All
    /// three are empty unless a contact has a law.
    std::vector<double> sizes, scales, error_weights;
  };
} // namespace Interflux::internal

#endif
