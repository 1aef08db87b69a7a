#ifndef interflux_internal_studies_derivatives_tangent_h
#define interflux_internal_studies_derivatives_tangent_h

#include <interflux/internal/studies/derivatives/gradient_slopes.h>
#include <interflux/internal/studies/derivatives/sensitivities.h>
#include <interflux/internal/studies/derivatives/shape_motion.h>

namespace Interflux::internal
{
  /// The derivatives by one constant in one load case, with their errors.
  template <int dim>
  class Tangent
  {
  public:
    /// Collective: solve for u̇. The @p problems are those of the load case
    /// at the nearby values.
    Tangent(const SolvedGrid<dim>             &solved,
            unsigned int                       label,
            const ChangedConstant<dim>        &constant,
            const std::array<Problem<dim>, 2> &problems,
            const ShapeMotion<dim>            &motion,
            const FacetJets<dim>              &jets,
            bool                               has_same_matrix);

    /// Collective: whether the derivatives mean anything.
    bool is_valid() const;

    /// Add what this load case gives of the two matrices.
    void add_conductances(Slopes &slopes) const;

    /// Collective: add the answers of the solution that is reported.
    void add_answers(const GradientSlopes<dim> &gradients,
                     Slopes                    &slopes) const;

  private:
    Field<dim> solve(bool has_same_matrix);

    /// Collective: the largest size of a @p field in the middle of a part.
    double largest_size(const Field<dim> &field) const;

    /// The error of a derivative with this @p value, among others of the same
    /// kind that reach the @p size.
    double error(const std::string &path, double value, double size) const;

    /// Enter the derivative of an answer, if that exists and is finite.
    void add(const std::string &path,
             double             value,
             double             size,
             Slopes            &slopes) const;

    void add_means(double size, Slopes &slopes) const;

    void add_extremes(double size, Slopes &slopes) const;

    void add_probes(double size, Slopes &slopes) const;

    const SolvedGrid<dim>      &solved;
    const Settings             &settings;
    const Summary              &summary;
    const unsigned int          label;
    const Field<dim>           &u;
    const Equation<dim>        &equation;
    const CutGrid<dim>         &grid;
    const ChangedConstant<dim> &constant;
    const Deformation<dim>     &deformation;
    /// The relative error of the velocities of the shapes, and of the flux
    /// where they slip.
    const double mismatch;
    /// The factor by which the solver lowers the error of u̇.
    const double                      noise;
    const Variation<dim>              variation;
    const Field<dim>                  derivative;
    Summary                           totals; ///< Those of the derivative.
    const std::vector<Integrals<dim>> integrals;
    /// The factor from the error of an answer to that of its derivative.
    const double growth;
    /// The largest finite derivative of a total, or total over the scale.
    double largest_total = 0;
  };

} // namespace Interflux::internal

#endif
