#ifndef interflux_internal_application_describe_run_h
#define interflux_internal_application_describe_run_h

#include <interflux/internal/application/parameters.h>
#include <interflux/internal/output/run_description.h>

namespace Interflux::internal
{
  /// Declare the keys of subsection Output.
  void declare_output(Declarer &declare);

  /// Fills those parts of a RunDescription that the parameters alone decide.
  /// A run that @p has_grid uses the finite elements, not an image's voxels.
  RunDescription describe_run(const Parameters &parameters, bool has_grid);
} // namespace Interflux::internal

#endif
