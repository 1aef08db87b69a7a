#ifndef interflux_internal_studies_setup_resources_h
#define interflux_internal_studies_setup_resources_h

#include <interflux/problem/settings.h>

// Whether a run fits into memory.
namespace Interflux::internal
{
  /**
   * Throws InputError if a grid of @p cells cannot fit in @p memory bytes, at
   * first or after the global refinements that @p settings asks for.
   * @p key is the parameter that sets the number of cells.
   */
  void check_grid_fits(double             cells,
                       unsigned int       dim,
                       const Settings    &settings,
                       double             memory,
                       const std::string &key);

  /// A sentence on the time and the memory that an image takes on a first grid
  /// of so many @p cells, from a simple one to one that is full of small
  /// features.
  std::string
  likely_cost(double cells, unsigned int dim, const Settings &settings);

  /// About how many unknowns fit into @p memory bytes.
  double
  unknowns_that_fit(unsigned int dim, unsigned int degree, double memory);
} // namespace Interflux::internal

#endif
