#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/coefficients.h>
#include <interflux/internal/problem/refusals.h>

namespace Interflux::internal
{
  void refuse_probe(const std::vector<double> &point, const bool is_in_void)
  {
    std::vector<std::string> coordinates;
    coordinates.reserve(point.size());
    for (const double coordinate : point)
      coordinates.push_back(to_text(coordinate));
    throw InputError("Analysis/Probes",
                     "The point (" + join(coordinates, ", ") +
                       (is_in_void ?
                          ") lies in a void, where nothing is solved." :
                          ") lies outside the domain."));
  }

  void check_directions(const unsigned int dim, const Settings &settings)
  {
    if (!settings.directions.empty() && *settings.directions.rbegin() >= dim)
      throw InputError("Analysis/Directions",
                       "There is no such direction in this dimension.");
  }
} // namespace Interflux::internal
