#ifndef interflux_internal_studies_fronts_h
#define interflux_internal_studies_fronts_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /**
   * The errors that a front causes, where a law of u is narrower than the grid
   * resolves. u has a kink there that no polynomial follows. So latent heat is
   * exchanged at a value of u that is off by a share of the window of
   * LawTables, and u wavers by about as much while the front passes the nodes.
   */
  template <int dim>
  class Fronts
  {
  public:
    /// @p start is the equation about the initial values. The steps' tolerance
    /// has been lowered by the factor @p tightening.
    Fronts(const Equation<dim> &start, double tightening);

    /// Collective: the error that a step may have which ends with this @p
    /// equation. It lets a front pass about half a node. It falls with the
    /// tolerance until the steps would only follow the wavering.
    double noise(const Equation<dim> &equation) const;

    /// Whether it has fallen that far.
    bool is_at_least_noise() const;

    /// Collective: by material, whether it holds a front.
    std::vector<unsigned int> materials(const Equation<dim> &equation) const;

    /// A @p field with zero on the parts that hold a front.
    Field<dim> without_fronts(const Equation<dim> &equation,
                              Field<dim>           field) const;

    /// Count that step, in which the content has changed from @p before to @p
    /// after.
    void add_step(const Equation<dim> &equation,
                  const Field<dim>    &before,
                  const Field<dim>    &after);

    /// Collective: each owned part's share in the mean error of the u at which
    /// energy has been stored.
    std::vector<double> errors() const;

  private:
    /// The values of u that a part's windows have covered in the step.
    LawTable::Range reach_of(const Equation<dim> &equation, Part part) const;

    /// The error of u at the fronts that have passed a part in the step: of its
    /// capacity, and of its conductivity.
    std::array<double, 2> errors_in(const Equation<dim> &equation,
                                    Part                 part) const;

    const CutGrid<dim>          &grid;
    const double                 noise_per_window;
    std::vector<LawTable::Range> ranges; ///< Of u by owned part, after the last
                                         ///< step. Empty in a linear problem.
    std::vector<double> weighted_errors;
    double              total_weight = 0;
  };
} // namespace Interflux::internal

#endif
