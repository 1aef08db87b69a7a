#ifndef interflux_internal_assembly_storage_h
#define interflux_internal_assembly_storage_h

#include <interflux/internal/assembly/equation.h>
#include <interflux/internal/assembly/stabilization.h>

namespace Interflux::internal
{
  /**
   * The term of the time derivative. With H(u) the integral of the capacity
   * over u, the *content* of a field is (H(u), φ) for each polynomial φ of each
   * owned part, kept in a Field. The steps take differences of contents, so
   * they conserve the energy whatever H is.
   */
  template <int dim>
  class Storage
  {
  public:
    /// @p start is the equation that is linearised about the initial values.
    explicit Storage(const Equation<dim> &start);

    /// The content of @p u, with H linearised as in the @p equation.
    Field<dim> content(const Equation<dim> &equation, const Field<dim> &u) const
    {
      return tested(equation, u, true);
    }

    /// The change of the content that goes with a small @p change of u.
    Field<dim> content_change(const Equation<dim> &equation,
                              const Field<dim>    &change) const
    {
      return tested(equation, change, false);
    }

    /// Collective: the stored energy, which is the sum of a @p content over all
    /// polynomials and parts.
    double energy(const Field<dim> &content) const;

    /**
     * In a very short step, the round-off of a cut part's mass matrix would
     * exceed the stabilisation of its energy. So its content is stabilised too,
     * with this scale. As the past contents hold the same term, the error of a
     * step still vanishes with its length.
     */
    double stabilization_scale(const Part part) const
    {
      return scales[part];
    }

    /// The stabilization_scale() is this share of the part's integral of the
    /// capacity. With less than a thousandth, round-off decides the modes of a
    /// thin curved film, and they grow.
    static constexpr double stabilized_share = 0.1;

  private:
    /// The integrals of the capacity times @p u against each polynomial. @p
    /// with_offset adds the constant term of the linearised H.
    Field<dim> tested(const Equation<dim> &equation,
                      const Field<dim>    &u,
                      bool                 with_offset) const;

    const CutGrid<dim> &grid;
    const Matrix        whole_cell_values;
    /// The quadrature weights by owned part and point. A capacity that does not
    /// depend on u is included as a factor.
    std::vector<std::vector<double>> weights;
    /// For each owned part that is cut, the matrix of the stabilisation. If the
    /// capacity does not depend on u, its mass matrix is added.
    std::vector<Matrix> matrices;
    /// The stabilization_scale() of each owned part.
    std::vector<double> scales;
  };
} // namespace Interflux::internal

#endif
