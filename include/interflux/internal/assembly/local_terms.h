#ifndef interflux_internal_assembly_local_terms_h
#define interflux_internal_assembly_local_terms_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/assembly/stabilization.h>
#include <interflux/internal/elements/space.h>

namespace Interflux::internal
{
  /// A matrix and a right-hand side on the polynomials of a few parts.
  struct LocalSystem
  {
    explicit LocalSystem(const std::size_t size       = 0,
                         const bool        has_matrix = true)
      : matrix(has_matrix ? size : 0, has_matrix ? size : 0)
      , rhs(size)
    {}

    bool has_matrix() const
    {
      return matrix.rows() > 0;
    }

    Matrix              matrix;
    std::vector<double> rhs;
  };

  /// One polynomial's traces at surface points, a row for each point.
  struct Traces
  {
    Matrix      values;    ///< φ, times the root of the point's weight.
    Matrix      fluxes;    ///< n·β grad φ, likewise.
    std::size_t first = 0; ///< Where the polynomial starts in a LocalSystem.
    Part        part  = 0;
  };

  /// The integral of a numerical flux over a surface, as an affine function of
  /// u.
  struct TotalFlux
  {
    template <int dim>
    double operator()(const Field<dim> &u) const
    {
      double sum = constant;
      for (const auto &[part, weights] : terms)
        sum += dot(weights.size(), weights.data(), u[part]);
      return sum;
    }

    /// Turn the weights for the unknowns of an @p equation into those for u.
    template <int dim>
    void unscale(const Equation<dim> &equation)
    {
      for (auto &[part, weights] : terms)
        for (double &weight : weights)
          weight *= equation.scale(part);
    }

    double constant = 0;
    /// The weights of each part's coefficients.
    std::vector<std::pair<Part, std::vector<double>>> terms;
    /// How much more arrives on the other side.
    double source = 0;
  };
  /// The terms of the weak form on one cell's polynomials, for u times
  /// Equation::scale().
  template <int dim>
  class LocalTerms
  {
  public:
    /// Reads @p equation as it is at each call.
    explicit LocalTerms(const Equation<dim> &equation);

    /// (β grad u, grad φ) + (q u, φ) on a part, stabilised if the cell is cut.
    Matrix energy(const Part part) const;

    /**
     * Add (shift u, φ) on a part to the block of @p matrix at @p first. It is
     * no part of the energy, so that the penalties do not depend on the time
     * step.
     */
    void add_shift(Part part, Matrix &matrix, std::size_t first) const;

    /// In a film or a cusp, as between tangent faces, the penalties on the
    /// facets exceed the part's own energy so far that their round-off would
    /// make the matrix indefinite. Stabilise its block, which starts at @p
    /// first, in proportion to them.
    void outweigh_round_off(Part part, Matrix &matrix, std::size_t first) const;

    /// Integrals over a part.
    struct Sources
    {
      double gross  = 0; ///< Of the load's size.
      double source = 0; ///< Of f.
    };

    /// Add (load, φ) on a part to @p rhs.
    Sources add_load(Part part, double *rhs) const;
    Traces  traces(const Part                            part,
                   const std::vector<SurfacePoint<dim>> &points,
                   std::size_t                           first) const;

    /**
     * The trace constant of a whole cell at these @p points. With less, a tiny
     * facet would get a tiny penalty, and a jump far above the discretisation
     * error.
     */
    double usual_trace_constant(Part                    part,
                                const SurfaceRule<dim> &points) const;

  private:
    const Equation<dim>     &equation;
    const CutGrid<dim>      &grid;
    const TensorBasis<dim>  &basis;
    const Matrix             whole_cell_values;
    const Stabilization<dim> stabilization;
  };

  /**
   * A Λ with ‖n·β grad u‖² ≤ Λ a(u, u) for all polynomials u, where the norm is
   * over the traces' points and @p energy is the matrix of a.
   */
  double trace_constant(const Traces &traces, Matrix energy);

  /// The weights of Nitsche's method on a surface between two polynomials.
  struct Coupling
  {
    Coupling() = default;

    /**
     * The mean flux leans to the side with the smaller trace constant, which is
     * the one with the lower conductivity or the larger part of the cell. The
     * terms take away at most the fraction 1 / @p safety of the two energies.
     */
    Coupling(const std::array<double, 2> &trace_constants, double safety);

    std::array<double, 2> shares{};    ///< Of the two sides in the mean flux.
    double                epsilon = 0; ///< The inverse of the penalty.
  };

  /**
   * Add the terms that tie two polynomials together across a surface whose
   * normal points from @p behind to @p ahead: Nitsche's method, in the form of
   * Juntunen and Stenberg, which holds for any resistance. If the flux has a
   * known term beside -β grad u, @p excess is the mean of its normal component.
   *
   * @return The flux out of the part behind: the terms tested with one there.
   */
  TotalFlux add_coupling(const Traces              &behind,
                         const Traces              &ahead,
                         const Coupling            &coupling,
                         const std::vector<Jumps>  &jumps,
                         const std::vector<double> &weights,
                         LocalSystem               &system,
                         const std::vector<double> &excess = {});

} // namespace Interflux::internal

#endif
