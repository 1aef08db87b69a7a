#ifndef interflux_internal_studies_setup_scan_problem_h
#define interflux_internal_studies_setup_scan_problem_h

#include <interflux/internal/studies/scan_system.h>
#include <interflux/internal/studies/setup/boundaries.h>

namespace Interflux::internal
{
  /// The laws and the conditions of a case, in the terms of an image's voxels.
  struct ScanEquations
  {
    ScanProblem problem;

    /// Tells the source of a material, by its place in the problem, what its
    /// power is spread over.
    std::function<void(unsigned int, double)> set_volume;

    /// Makes ScanProblem::data for the image's grid, and for its least and
    /// greatest sample.
    std::function<std::shared_ptr<const DataWatch>(
      const Scans::ImageGrid &, const std::array<double, 2> &)>
      watch_data;
  };

  /// Formulas with `grey` will read the @p samples, which may be filled later.
  /// Throws InputError.
  template <int dim>
  ScanEquations make_scan_equations(const Case                     &given,
                                    const Settings                 &settings,
                                    const Boundaries               &boundaries,
                                    const Scans::LargeArray<float> &samples);
} // namespace Interflux::internal

#endif
