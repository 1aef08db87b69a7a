#ifndef interflux_internal_studies_setup_scan_data_watch_h
#define interflux_internal_studies_setup_scan_data_watch_h

#include <interflux/internal/scans/slab.h>
#include <interflux/internal/studies/data_watch.h>
#include <interflux/problem/case.h>

namespace Interflux::internal
{
  /**
   * The look ahead at the @p laws of a case, on an image's @p grid. It samples
   * them without voxels, so a formula of `grey` gets the image's range of @p
   * greys, spread along x.
   */
  template <int dim>
  std::shared_ptr<const DataWatch>
  watch_data(const Case                  &given,
             Laws<dim>                    laws,
             const Scans::ImageGrid      &grid,
             const std::array<double, 2> &greys);
} // namespace Interflux::internal

#endif
