#ifndef interflux_internal_output_bounds_h
#define interflux_internal_output_bounds_h

#include <interflux/analysis/summary.h>
#include <interflux/internal/output/run_description.h>

namespace Interflux::internal
{
  /// What theory allows for an effective conductivity.
  struct Bounds
  {
    std::optional<double> lower;     ///< Empty with a contact resistance.
    double                upper = 0; ///< Holds with a resistance too.
  };

  /**
   * The harmonic and arithmetic means of the conductivities. Empty unless
   * all are constant scalars and an effective conductivity was computed.
   */
  std::optional<Bounds> wiener_bounds(const RunDescription &description,
                                      const Summary        &summary);

  /**
   * The tighter bounds for a composite that is isotropic as a whole. Also
   * empty in 1D, and where the computed tensor is not isotropic to 1%.
   *
   * They hold for plates too, whose result is the periodic one of the sample
   * mirrored in its faces.
   */
  std::optional<Bounds>
  hashin_shtrikman_bounds(const RunDescription &description,
                          const Summary        &summary);
} // namespace Interflux::internal

#endif
