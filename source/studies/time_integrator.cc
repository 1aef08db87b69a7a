#include <interflux/internal/studies/time_integrator.h>

namespace Interflux::internal
{
  void TimeScales::Extremes::include(const double capacity,
                                     const double conductivity)
  {
    const std::array<double, 4> here = {
      {capacity / conductivity,
       capacity > 0 ? conductivity / capacity : 0,
       capacity,
       conductivity}};
    for (unsigned int k = 0; k < here.size(); ++k)
      largest[k] = std::max(largest[k], here[k]);
  }

  TimeScales::TimeScales(Extremes         extremes,
                         const double     spacing,
                         const DataWatch &data,
                         MPI_Comm         communicator)
  {
    std::vector<double> &largest = extremes.largest;
    Utilities::MPI::max(largest, communicator, largest);

    earliest    = spacing * spacing / largest[1];
    latest      = spacing * spacing * largest[0];
    least_range = data.least_response(largest[2], largest[3], spacing);
  }
} // namespace Interflux::internal
