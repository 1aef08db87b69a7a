#ifndef interflux_internal_application_scan_choice_h
#define interflux_internal_application_scan_choice_h

#include <interflux/internal/application/parameters.h>

namespace Interflux::internal
{
  /// Whether a problem is solved on its image's own grid.
  struct ScanChoice
  {
    bool is_scan = false;
    /// For an image that goes to the finite elements, a sentence that says why.
    std::string note = {};
  };

  /// Choose from the parameters alone. Throws InputError if they ask for
  /// `Space = voxel` and for something that it cannot do.
  ScanChoice choose_scan(const Parameters &parameters);
} // namespace Interflux::internal

#endif
