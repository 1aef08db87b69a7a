#ifndef interflux_internal_studies_setup_boundaries_h
#define interflux_internal_studies_setup_boundaries_h

#include <interflux/internal/studies/setup/case_queries.h>
#include <interflux/problem/problem.h>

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
    /// The ids for each name that a user may type, other than `all`.
    std::multimap<std::string, unsigned int> ids;
    /// The ids that have a periodic partner, and so take no condition.
    std::set<unsigned int> periodic;
    /// The names of the voids and the surfaces, which have the ids from
    /// first_skin on.
    std::vector<std::string> voids = {};
    /// Added to the error about an unknown name.
    std::string advice = {};

    /// The name of the boundary at infinity.
    static constexpr const char *open = "open";

    /// Above the number of any group in a mesh.
    static constexpr unsigned int first_skin = 3000000000;
  };

  /// Give ids to the skins of the voids and to the surfaces of a case. Throws
  /// InputError if one of their names is taken.
  void add_skins(const Case &given, Boundaries &boundaries);

  /// Add the wall, the skin or the surface with an @p id to an @p electrode.
  void add_to_electrode(unsigned int        id,
                        const Boundaries   &boundaries,
                        Settings::Terminal &electrode);

  /// The terminals of the conductance matrix. Throws InputError.
  std::vector<Settings::Terminal> read_terminals(const Case       &given,
                                                 const Boundaries &boundaries);

  /// The @p goals with the walls by their ids, as the library knows them.
  /// Throws InputError for an unknown boundary.
  std::vector<std::string> with_wall_ids(const std::vector<std::string> &goals,
                                         const Boundaries &boundaries);

  /// A @p message of the library with the walls by their names.
  std::string with_wall_names(std::string       message,
                              const Boundaries &boundaries);

  /// The directions in which the box is periodic. Throws InputError.
  std::array<bool, 3> periodic_directions(const Case &given);

  /// The faces of a box that is periodic in the given directions.
  Boundaries box_boundaries(unsigned int               dim,
                            const std::array<bool, 3> &periodic);

  /// The condition on one boundary.
  struct BoundaryFormulas
  {
    /// Which list of Case::Boundary it is from.
    BoundaryCondition<1>::Kind kind;
    std::string                key; ///< What messages call that list.
    /// The value or the flux; or the coefficient and the ambient value.
    std::vector<Formula> formulas;
    /// Whether the user named this boundary, and did not just write `all`.
    bool is_named = false;
    /// For a floating conductor: its place in Case::Boundary::floating.
    std::optional<std::size_t> conductor = {};
    /// Whether the value is what u tends to beyond an open face.
    bool is_open = false;
  };

  /**
   * The conditions by boundary id, with `all` spread over the boundaries that
   * are neither named nor periodic. Throws InputError.
   */
  std::map<unsigned int, BoundaryFormulas>
  read_boundary_formulas(const Case &given, const Boundaries &boundaries);

  /// The warning about a condition with some @p key on the boundary with a @p
  /// name, which no material touches.
  std::string untouched_boundary_warning(const std::string &key,
                                         const std::string &name);
} // namespace Interflux::internal

#endif
