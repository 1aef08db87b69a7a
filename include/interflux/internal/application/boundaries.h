#ifndef interflux_internal_application_boundaries_h
#define interflux_internal_application_boundaries_h

#include <interflux/internal/application/parameters.h>

#include <array>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// The parts of a domain's boundary.
  struct Boundaries
  {
    /// The name under which each boundary id is reported.
    std::map<unsigned int, std::string> labels;
    /// The id for each name that a user may type, other than `all`.
    std::map<std::string, unsigned int> ids;
    /// The ids that have a periodic partner, and so take no condition.
    std::set<unsigned int> periodic;
  };

  /// The faces of a box that is periodic in the given directions.
  Boundaries box_boundaries(unsigned int               dim,
                            const std::array<bool, 3> &periodic);

  /// The condition on one boundary.
  struct BoundaryFormulas
  {
    /// `Boundary/Values`, `Boundary/Fluxes` or `Boundary/Transfer`.
    std::string key;
    /// The value or the flux; or the coefficient and the ambient value.
    std::vector<Formula> formulas;
  };

  /**
   * The conditions by boundary id, with `all` spread over the boundaries that
   * are neither named nor periodic. Throws InputError.
   */
  std::map<unsigned int, BoundaryFormulas>
  read_boundary_formulas(const Parameters &parameters,
                         const Boundaries &boundaries);
} // namespace Interflux::internal

#endif
