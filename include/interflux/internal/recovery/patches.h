#ifndef interflux_internal_recovery_patches_h
#define interflux_internal_recovery_patches_h

#include <interflux/internal/recovery/groups.h>
#include <interflux/internal/recovery/patch_ladder.h>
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
      AssertIndexRange(patch_of[part.side][part.cell], patches.size());
      return patches[patch_of[part.side][part.cell]];
    }

  private:
    /// Fit a pair of patches to each group of cut cells.
    void cover_interface(const std::array<Samples<dim>, 2> &samples);

    /// Fit patches to the cells of the tube that have none yet.
    void cover_rest(const Samples<dim> &samples, Side side);

    /**
     * Fit a pair in shrinking balls, from the @p radius down, or from the
     * largest if that is zero. When they get too small for the group, its
     * halves go on from the @p larger fits.
     */
    void cover_group(PairFit<dim>                          &fitter,
                     const Group                           &group,
                     unsigned int                           halvings,
                     double                                 radius,
                     const std::array<PatchLadder<dim>, 2> *larger);

    /// Give @p patch to the seeds of its fit, and to cells that have no nearer
    /// one.
    void keep(Patch<dim>           patch,
              const PatchFit<dim> &fitter,
              Side                 side,
              const Ball<dim>     &largest,
              std::size_t          n_seeds);

    const Tube<dim>                         &tube;
    std::vector<Patch<dim>>                  patches;
    std::array<std::vector<unsigned int>, 2> patch_of;
    /// Each owned cell's Ball::distance_square() from its patch.
    std::array<std::vector<double>, 2> distances;
    /// For each cut cell among the inside's Samples, its number in the
    /// outside's.
    std::vector<unsigned int> twin;
    std::vector<Point<dim>>   junctions;
    std::mutex                mutex;
  };
} // namespace Interflux::internal

#endif
