#ifndef interflux_internal_recovery_groups_h
#define interflux_internal_recovery_groups_h

#include <interflux/internal/recovery/patch_fit.h>

namespace Interflux::internal
{
  /// The sites of a Samples that one patch serves.
  using Group = std::vector<unsigned int>;

  /**
   * Split @p sites into small connected groups, and return those that this rank
   * wants. The ranks that share a group find the same one. @p halvings are
   * those of Tube::patch_sizes().
   */
  template <int dim>
  std::vector<Group> groups_of(const Tube<dim>    &tube,
                               const Samples<dim> &samples,
                               Group               sites,
                               unsigned int        halvings);

  /**
   * The largest ball of a group's patch. It is centred on the group's
   * facets, or on its parts.
   */
  template <int dim>
  Ball<dim> ball_round(const Tube<dim>    &tube,
                       const Samples<dim> &samples,
                       const Group        &group);
} // namespace Interflux::internal

#endif
