#ifndef interflux_internal_analysis_stepped_layer_h
#define interflux_internal_analysis_stepped_layer_h

#include <interflux/internal/import/formulas/enclosed_formula.h>

namespace Interflux::internal
{
  /// A thin smooth layer of a datum that is written as steps.
  struct SteppedLayer
  {
    /// The coordinate across the layer, and the datum before and after.
    EnclosedFormula coordinate, smooth, stepped;
    /// The values of the coordinate that bound the steps, in rising order.
    std::vector<double> levels;
    /// A datum that is neither of these is a reaction or a capacity.
    bool is_conductivity = false, is_source = false;
  };
} // namespace Interflux::internal

#endif
