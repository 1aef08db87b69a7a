#ifndef interflux_internal_recovery_patches_h
#define interflux_internal_recovery_patches_h

#include <interflux/internal/recovery/groups.h>
#include <interflux/internal/recovery/patch_ladder.h>
#include <interflux/internal/recovery/patch_pair.h>

#include <mutex>

namespace Interflux::internal
{
  /**
   * The tube method: a Patch on each side for each small group of facets. The
   * groups come from a lattice, so they do not depend on the partition.
   */
  template <int dim>
  class Patches
  {
  public:
    /// Collective.
    Patches(const Tube<dim>     &tube,
            const Unknowns      &pieces,
            const Field<dim>    &u,
            const Equation<dim> &equation);

    /// False only beyond the tube and its focus.
    bool has(const Part part) const
    {
      return patch_of[part] != no_index;
    }

    /// Likewise for a facet, and where the tube does not fit it.
    bool has_facet(const unsigned int facet) const
    {
      return std::min(patch_of_facet[facet][inside],
                      patch_of_facet[facet][outside]) != no_index;
    }

    /// The patch for a part of an owned cell of the tube.
    const Patch<dim> &of(const Part part) const
    {
      AssertIndexRange(patch_of[part], patches.size());
      return patches[patch_of[part]];
    }

    /// The patch for a side of one of this rank's facets, unless that is a
    /// void.
    const Patch<dim> &of(const unsigned int facet, const Side side) const
    {
      AssertIndexRange(patch_of_facet[facet][side], patches.size());
      return patches[patch_of_facet[facet][side]];
    }

  private:
    /// Fit a pair of patches to each group of facets, or one to a skin.
    void cover_interface(const Samples<dim> &samples);

    /// Fit patches to the parts in the tube that have none yet.
    void cover_rest(const Samples<dim> &samples);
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

    /// Give @p patch to one side of its @p group, and to parts that have no
    /// nearer one.
    void keep(Patch<dim>           patch,
              const PatchFit<dim> &fitter,
              const Group         &group,
              Side                 side,
              const Ball<dim>     &largest);

    const Tube<dim>                         &tube;
    std::vector<Patch<dim>>                  patches;
    std::vector<unsigned int>                patch_of;
    std::vector<std::array<unsigned int, 2>> patch_of_facet;
    /// Each owned part's Ball::distance_square() from its patch, or minus the
    /// measure of the facet that gave it.
    std::vector<double>     distances;
    std::vector<Point<dim>> junctions;
    std::mutex              mutex;
  };
} // namespace Interflux::internal

#endif
