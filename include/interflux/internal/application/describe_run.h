#ifndef interflux_internal_application_describe_run_h
#define interflux_internal_application_describe_run_h

#include <interflux/internal/output/run_description.h>
#include <interflux/problem/case.h>

namespace Interflux::internal
{
  /// Fills those parts of a RunDescription that a case decides: as it was @p
  /// given, with plain numbers, and as it is @p used. A run that @p has_grid
  /// uses the finite elements, not an image's voxels.
  RunDescription
  describe_run(const Case &given, const Case &used, bool has_grid);
} // namespace Interflux::internal

#endif
