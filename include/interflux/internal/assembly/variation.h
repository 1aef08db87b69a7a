#ifndef interflux_internal_assembly_variation_h
#define interflux_internal_assembly_variation_h

#include <interflux/internal/assembly/local_terms.h>

#include <atomic>

namespace Interflux::internal
{
  /// The recovered solution at a point of a facet that slips, by Side.
  template <int dim>
  struct FacetJet
  {
    std::array<Tensor<1, dim>, 2> gradient, flux;
    /// The derivative of the normal flux along the normal.
    std::array<double, 2> flux_slope = {};
    double curvature = 0; ///< The divergence of the normal in the body.
  };

  /// By facet and by its quadrature point. Facets that never slip have none.
  template <int dim>
  using FacetJets = std::vector<std::vector<FacetJet<dim>>>;

  /**
   * The data of the equation for u̇, the material derivative of a steady linear
   * solution u by one constant (Sokołowski and Zolésio, Introduction to Shape
   * Optimization, 1992).
   *
   * A Deformation with the velocity V takes the shapes to those at a nearby
   * value. Pulled back by it, that problem lives on the same cut cells, and its
   * derivative has the matrix of u:
   *
   *     div(-β grad u̇ + E) + q u̇ = ḟ + f div V - (q̇ + q div V) u,
   *     E = -(β̇ + β div V - (grad V) β - β (grad V)ᵀ) grad u.
   *
   * A dot on a datum is its rate at a point that moves with V, by a central
   * difference between two nearby problems. Data per area grow with the area.
   * The totals of the flux -β grad u̇ + E are the derivatives of those of u.
   * This volume form holds at singular edges.
   *
   * Where an interface slips through the grid by σ along its normal, Hadamard's
   * boundary form adds to that. On each side, the value of u̇ gains σ du/dn, and
   * its normal flux σ (f - q u) - div(σ v), with the divergence of the flux v
   * along the interface. It reads the recovered flux, and keeps u̇ as smooth as
   * u is.
   */
  template <int dim>
  class Variation
  {
  public:
    /// Collective. The @p problems are those at the constant's value less and
    /// plus the @p step, with the materials and conditions of the @p equation.
    /// The references must outlive this object.
    Variation(const Field<dim>                  &u,
              const Equation<dim>               &equation,
              const std::array<Problem<dim>, 2> &problems,
              const Deformation<dim>            &deformation,
              const FacetJets<dim>              &jets,
              double                             step);

    Variation(const Variation &)            = delete;
    Variation &operator=(const Variation &) = delete;

    /// The equation for u̇. It refers to this object.
    Equation<dim> tangent_equation() const;

    /// The equation below (0) or above (1) the constant's value, with the
    /// deformation that leads there.
    const Equation<dim> &nearby(const unsigned int which) const
    {
      return equations[which];
    }

    /// Collective: whether a datum that has been read so far has a kink or a
    /// jump at the constant's value, or no value beside it.
    bool has_kink() const;

    /// @name What the assembly reads
    /// @{

    /// The volume's load on each polynomial of an owned part.
    const double *load(const Part part) const
    {
      return loads[part];
    }

    /// The flux E at a point.
    Tensor<1, dim> excess_flux(const Location<dim> &at) const;

    /// RobinData::target for a @p condition of the tangent equation's @p
    /// problem, and beside a value the known term of the outflow. On a skin, @p
    /// at is the point @p q of the @p facet, and on a wall that is no_index.
    std::pair<double, double> condition(const Problem<dim>           &problem,
                                        const BoundaryCondition<dim> &condition,
                                        Part                          part,
                                        const SurfacePoint<dim>      &at,
                                        unsigned int                  facet,
                                        unsigned int                  q) const;

    /// The contact law at the point @p q of the facet @p k, and the mean of the
    /// normal flux's known terms in the weights of its @p coupling.
    std::pair<Jumps, double>
    contact(unsigned int k, unsigned int q, const Coupling &coupling) const;
    /// @}

    /// For each owned part, the rates at which the motion alone changes its
    /// integrals of 1 and of u.
    const std::vector<std::array<double, 2>> &growth() const
    {
      return growths;
    }

  private:
    void integrate();
    void integrate(Part part);
    void integrate_slip(unsigned int facet);

    /// Add to a part's load: @p supply times each polynomial at a @p unit
    /// point, and @p flux times its gradient in the unit cell.
    void add_to_load(Part                  part,
                     const Point<dim>     &unit,
                     double                supply,
                     const Tensor<1, dim> &flux);

    /// What the slip adds to u̇ and to its normal flux on one @p side at the
    /// point @p q of a @p facet, and to the growth of the area.
    struct Slip
    {
      double value = 0, flux = 0, stretch = 0;
    };
    Slip slip(unsigned int              facet,
              unsigned int              q,
              Side                      side,
              const SurfaceMotion<dim> &motion) const;

    /// Collective: give the nearby materials their own volumes, over which
    /// their powers spread. False if that changes no source.
    bool spread_powers(bool with_growth);

    /// The rate of a datum that has the value @p here, and `there(which)` in
    /// each nearby() equation.
    template <typename Value, typename There>
    Value rate(const Value &here, const There &there) const;

    /// The time of the deformation at a nearby() equation.
    double time_of(const unsigned int which) const
    {
      return equations[which].displacement.time;
    }

    Tensor<1, dim> excess_flux(const Location<dim>  &at,
                               const Motion<dim>    &motion,
                               const Tensor<1, dim> &gradient) const;

    const CutGrid<dim>                &grid;
    const Field<dim>                  &u;
    const Equation<dim>               &equation;
    const Deformation<dim>            &deformation;
    const FacetJets<dim>              &jets;
    std::array<Materials<dim>, 2>      materials;
    std::array<Equation<dim>, 2>       equations;
    Field<dim>                         loads;
    std::vector<std::array<double, 2>> growths;
    mutable std::atomic<bool>          is_bent = false;
  };
} // namespace Interflux::internal

#endif
