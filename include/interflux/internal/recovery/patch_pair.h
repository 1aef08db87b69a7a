#ifndef interflux_internal_recovery_patch_pair_h
#define interflux_internal_recovery_patch_pair_h

#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  /**
   * Fits both sides' patches to a group of facets at once, under the
   * interface conditions. Alone, a patch would be read at the edge of its data,
   * where a polynomial is at its worst. One object serves one thread.
   */
  template <int dim>
  class PairFit
  {
  public:
    PairFit(const Samples<dim> &samples, unsigned int degree_of_u);

    /**
     * Fit in @p ball, whose cells the `sides` must have found. The interface
     * conditions hold out to the radius @p held.
     */
    std::array<Patch<dim>, 2> fit(const Ball<dim> &ball, double held);

    std::array<PatchFit<dim>, 2> sides;

  private:
    using Pair = std::array<SideFit<dim>, 2>;

    void                  find_contacts(const Ball<dim> &ball);
    std::array<double, 2> relative_noise(const Pair &pair) const;
    void                  write_conditions(const Pair                  &pair,
                                           const std::array<double, 2> &noise,
                                           const Ball<dim>             &ball);
    std::array<Patch<dim>, 2>
    solve(Pair pair, const std::array<double, 2> &noise, const Ball<dim> &ball);

    const typename Samples<dim>::Contact &contact(Side        side,
                                                  std::size_t q) const;

    const unsigned int        degree_of_u;
    Selection<dim>            contacts; ///< Of the inside.
    std::vector<unsigned int> twins;    ///< The same points on the outside.
    PatchTable<dim>           table;
    /// A row for each polynomial of both sides and a column for each condition.
    Matrix              conditions;
    std::vector<double> targets;
  };
} // namespace Interflux::internal

#endif
