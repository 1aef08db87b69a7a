#ifndef interflux_internal_studies_setup_scan_choice_h
#define interflux_internal_studies_setup_scan_choice_h

#include <interflux/problem/case.h>

namespace Interflux::internal
{
  /// Whether a problem is solved on its image's own grid.
  struct ScanChoice
  {
    bool is_scan = false;
    /// For an image that goes to the finite elements, a sentence that says why.
    std::string note = {};
  };

  /// Choose without reading a file. All numbers of the case must be plain.
  /// Throws InputError if it asks for Space::voxel and for something that this
  /// cannot do.
  ScanChoice choose_scan(const Case &given);
} // namespace Interflux::internal

#endif
