#ifndef interflux_internal_recovery_patches_h
#define interflux_internal_recovery_patches_h

#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  /**
   * The tube method on one side: a Patch for each small group of cells. The
   * groups come from a lattice, so they do not depend on the partition.
   */
  template <int dim>
  class Patches
  {
  public:
    /// Collective.
    Patches(const Tube<dim>         &tube,
            const Nodes             &nodes,
            const Field<dim>        &u,
            const Coefficients<dim> &material,
            Side                     side);

    /// The patch for an owned cell of the tube that has this side.
    const Patch<dim> &of(const unsigned int cell) const
    {
      return patches[patch_of[cell]];
    }

  private:
    /// Fit patches to groups of those cells that @p is_member accepts.
    void cover(const Tube<dim>    &tube,
               const Samples<dim> &samples,
               const std::function<bool(const typename Samples<dim>::Cell &)>
                 &is_member);

    std::vector<Patch<dim>>   patches;
    std::vector<unsigned int> patch_of;
  };
} // namespace Interflux::internal

#endif
