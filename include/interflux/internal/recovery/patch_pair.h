#ifndef interflux_internal_recovery_patch_pair_h
#define interflux_internal_recovery_patch_pair_h

#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  /**
   * Fits both sides' patches to a group of cut cells at once, under the
   * interface conditions. Alone, a patch would be read at the edge of its data,
   * where a polynomial is at its worst. One object serves one thread.
   */
  template <int dim>
  class PairFit
  {
  public:
    using Pair = std::array<Patch<dim>, 2>;

    PairFit(const std::array<Samples<dim>, 2> &samples,
            unsigned int                       degree_of_u);

    /**
     * Fit in several balls, from @p largest down to the radius @p least, and
     * blend the results. @p seeds are the group's cells on each side.
     */
    Pair fit(const std::array<std::vector<unsigned int>, 2> &seeds,
             const Ball<dim>                                &largest,
             double                                          least);

    /// Whether u is far from any polynomial in @p ball, as near a corner.
    bool is_too_large(const std::array<std::vector<unsigned int>, 2> &seeds,
                      const Ball<dim>                                &ball);

    std::array<PatchFit<dim>, 2> sides;

  private:
    /// The conditions hold out to the fraction @p held of the radius.
    Pair                  fit_once(const Ball<dim> &ball, double held);
    void                  find_contacts(const Ball<dim> &ball);
    std::array<double, 2> relative_noise(const Pair &pair) const;
    void                  write_conditions(const Pair                  &pair,
                                           const std::array<double, 2> &noise,
                                           const Ball<dim>             &ball);
    void                  solve(const std::array<double, 2> &noise, Pair &pair);

    const typename Samples<dim>::Contact &contact(Side        side,
                                                  std::size_t q) const;

    const unsigned int degree_of_u;
    Selection<dim>     contacts;
    PatchTable<dim>    table;
    /// A row for each polynomial of both sides and a column for each condition.
    Matrix              conditions;
    std::vector<double> targets;
  };
} // namespace Interflux::internal

#endif
