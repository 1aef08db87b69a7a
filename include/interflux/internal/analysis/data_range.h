#ifndef interflux_internal_analysis_data_range_h
#define interflux_internal_analysis_data_range_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// The values that the conditions of an equation draw u towards.
  struct DataRange
  {
    /// The least and the greatest prescribed or ambient value. They are in the
    /// wrong order if there is none.
    std::array<double, 2> ends = {std::numeric_limits<double>::max(),
                                  std::numeric_limits<double>::lowest()};

    /// Whether nothing can drive u below the former, and above the latter.
    std::array<bool, 2> is_bound = {true, true};
  };

  /// Collective. The data are read at the quadrature points.
  template <int dim>
  DataRange data_range(const Equation<dim> &equation);
} // namespace Interflux::internal

#endif
