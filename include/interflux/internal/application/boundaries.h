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
  /// Declare the keys of subsection Boundary.
  void declare_boundary(Declarer &declare);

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

    /// Above the number of any group in a mesh.
    static constexpr unsigned int first_skin = 3000000000;
  };

  /// Give ids to the skins of voids or to surfaces, whose subsections start
  /// with
  /// @p word. Throws InputError if one of the @p names is taken.
  void add_skins(const std::vector<std::string> &names,
                 const std::string              &word,
                 Boundaries                     &boundaries);

  /// Declare the keys of a subsection Surface.
  void declare_surface(Declarer &declare);

  /// The names of those subsections.
  std::vector<std::string> surface_names(const Parameters &parameters);

  /// Declare Analysis/Conductance matrix.
  void declare_conductance_matrix(Declarer &declare);

  /// The names in that key.
  std::vector<std::string> terminal_names(const Parameters &parameters);

  /// What they stand for. Throws InputError.
  std::vector<Settings::Terminal> read_terminals(const Parameters &parameters,
                                                 const Boundaries &boundaries);

  /// The @p goals with the walls by their ids, as the library knows them.
  /// Throws InputError for an unknown boundary.
  std::vector<std::string> with_wall_ids(const std::vector<std::string> &goals,
                                         const Boundaries &boundaries);

  /// A @p message of the library with the walls by their names.
  std::string with_wall_names(std::string       message,
                              const Boundaries &boundaries);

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
    /// Whether the user named this boundary, and did not just write `all`.
    bool is_named = false;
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
