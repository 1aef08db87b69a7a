#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/problem/coefficients.h>
#include <interflux/internal/problem/refusals.h>

namespace Interflux::internal
{
  namespace
  {
    std::string point_text(const std::vector<double> &point)
    {
      std::vector<std::string> coordinates;
      coordinates.reserve(point.size());
      for (const double coordinate : point)
        coordinates.push_back(to_text(coordinate));
      return "(" + join(coordinates, ", ") + ")";
    }
  } // namespace

  std::string without_value(const double u, const std::vector<double> &point)
  {
    return "has no valid value for u = " + to_text(u) + " near the point " +
           point_text(point);
  }

  std::string with_wrong_sign(const double u, const std::vector<double> &point)
  {
    return "This law lets less flow out as u rises, and so steeply that u runs "
           "away from " +
           to_text(u) + " near the point " + point_text(point) +
           ". Check its sign: it is the flux out of the material, or out of a "
           "contact's inside.";
  }

  void refuse_probe(const std::vector<double> &point, const bool is_in_void)
  {
    throw InputError("Analysis/Probes",
                     "The point " + point_text(point) +
                       (is_in_void ?
                          " lies in a void, where nothing is solved." :
                          " lies outside the domain."));
  }

  void check_directions(const unsigned int dim, const Settings &settings)
  {
    if (!settings.directions.empty() && *settings.directions.rbegin() >= dim)
      throw InputError("Analysis/Directions",
                       "There is no such direction in this dimension.");
  }
} // namespace Interflux::internal
