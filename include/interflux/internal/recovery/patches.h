#ifndef interflux_internal_recovery_patches_h
#define interflux_internal_recovery_patches_h

#include <interflux/internal/recovery/patch_pair.h>

#include <mutex>

namespace Interflux::internal
{
  /**
   * The tube method: a Patch on each side for each small group of cells. The
   * groups come from a lattice, so they do not depend on the partition.
   */
  template <int dim>
  class Patches
  {
  public:
    /// Collective.
    Patches(const Tube<dim>    &tube,
            const Nodes        &nodes,
            const Field<dim>   &u,
            const Problem<dim> &problem);

    /// The patch for a part of an owned cell of the tube.
    const Patch<dim> &of(const Part &part) const
    {
      return patches[patch_of[part.side][part.cell]];
    }

  private:
    using Group = std::vector<unsigned int>;

    /// Fit a pair of patches to each group of cut cells.
    void cover_interface(const std::array<Samples<dim>, 2> &samples);

    /// Fit patches to the cells of the tube that have none yet.
    void cover_rest(const Samples<dim> &samples, Side side);

    /// Give @p patch to its group, and to cells that have no nearer one.
    void keep(Patch<dim>                       patch,
              const Samples<dim>              &samples,
              Side                             side,
              const Ball<dim>                 &largest,
              const Group                     &group,
              const std::vector<unsigned int> &reached);

    const Tube<dim>                         &tube;
    std::vector<Patch<dim>>                  patches;
    std::array<std::vector<unsigned int>, 2> patch_of;
    /// Each owned cell's Ball::distance_square() from its patch.
    std::array<std::vector<float>, 2> distances;
    std::mutex                        mutex;
  };
} // namespace Interflux::internal

#endif
