#ifndef interflux_internal_scans_memory_h
#define interflux_internal_scans_memory_h

#include <interflux/internal/scans/slab.h>

namespace Interflux::internal::Scans
{
  /// What the memory of a solve depends on. Zero gives a lower bound.
  struct Workload
  {
    double n_conducting = 0; ///< Voxels.
    double n_facets     = 0; ///< Faces between two materials.
    /// Further fields of doubles: loads, and earlier solutions of a periodic
    /// tensor.
    unsigned int n_kept    = 0;
    unsigned int n_floats  = 0;     ///< Further fields of floats.
    bool has_law_points    = false; ///< Whether each facet may have a LawPoint.
    bool has_contact_links = false; ///< Likewise, a ContactLink.
    int  n_ranks           = 1;
  };

  /// About the bytes that all ranks together need at the peak.
  double bytes_needed(const ImageGrid &grid, const Workload &workload);

  /// Throws an InputError for `Interface/File` if the image cannot fit.
  void
  check_fits(const ImageGrid &grid, const Workload &workload, double available);
} // namespace Interflux::internal::Scans

#endif
