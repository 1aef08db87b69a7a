#include <interflux/internal/import/formulas/terms.h>
#include <interflux/internal/studies/setup/case_queries.h>
#include <interflux/internal/studies/setup/scan_choice.h>

namespace Interflux::internal
{
  namespace
  {
    /// Finds the first value of a case that the solver on the voxels cannot
    /// follow.
    class Obstacle
    {
    public:
      explicit Obstacle(const Case &given)
        : given(given)
        , definitions(definitions_of(given))
      {
        note(given.dimension == 1, "Dimension", "is 1");
        look_at_domain();
        note(!given.interface.level_set.empty(), "Interface/Level set");
        for (const Case::Material &material : given.materials)
          {
            const std::string title = title_of(material);
            note(!material.region.empty(), title + "/Region");
            note(is_set(material.file), title + "/File");
            note(!material.group.empty(), title + "/Group");
          }
        for (const auto &material : materials_of(given))
          look_at(material.title, *material.data);
        for (const auto &contact : contacts_of(given))
          look_at(contact.title, *contact.data);
        for (const Case::Surface &surface : given.surfaces)
          note(true,
               title_of(surface) +
                 (surface.faces.empty() ? "/Region" : "/Faces"));
        note(!given.boundary.open.empty(), "Boundary/Open");
        look_at_methods();
      }

      std::string key;   ///< Empty if there is no such value.
      std::string cause; ///< Such as `is not zero`.

    private:
      void note(const bool         is_obstacle,
                const std::string &where,
                const char        *why = "is set")
      {
        if (is_obstacle && key.empty())
          std::tie(key, cause) = std::pair(where, why);
      }

      void look_at_domain()
      {
        const Case::Domain &domain = given.domain;
        note(!domain.file.empty(), "Domain/File");
        note(shape_of(domain) != Case::Domain::box, "Domain/Shape");
        note(!domain.lower_corner.empty(), "Domain/Lower corner");
        note(!domain.upper_corner.empty(), "Domain/Upper corner");
        note(domain.symmetry != Case::Domain::none, "Domain/Symmetry");
        note(!domain.cells.empty(), "Domain/Cells");
      }

      /// Only the finite elements cut a layer that a formula of the position
      /// describes, and follow a front of a law of u. The harmonic mean between
      /// a warm voxel and a cold one that hardly conducts holds a front back.
      void look_at_conductivity(const std::string &where,
                                const Expressions &entries)
      {
        const unsigned int dim = given.dimension;
        for (std::size_t k = 0; k < entries.size(); ++k)
          {
            const Formula formula = Formula::of(entries[k], definitions);
            if (entries.size() == dim * dim && k % (dim + 1) != 0)
              note(formula.constant() != 0.,
                   where,
                   "has entries off the diagonal");
            note(!formula.constant() && (formula.state() & with_grey) == 0 &&
                   (formula.state() == no_state || formula.uses_position()),
                 where,
                 "is not one constant number, nor a formula of grey, t or u");
            note(jumps_with_u(formula), where, "may jump as u changes");
            note(given.time.end.number() > 0 && (formula.state() & with_u) != 0,
                 where,
                 "depends on u in a problem in time");
          }
      }

      void look_at(const std::string &title, const Case::Coefficients &data)
      {
        look_at_conductivity(title + "/Conductivity", data.conductivity);
        note(given.time.end.number() > 0 && !data.capacity.empty() &&
               (Formula::of(data.capacity, definitions).state() & with_u) != 0,
             title + "/Capacity",
             "depends on u");
        note(!data.exact_solution.empty(), title + "/Exact solution");
      }

      void look_at(const std::string &title, const Case::ContactLaw &law)
      {
        note(constant_of(law.source, definitions) != 0.,
             title + "/Source",
             "is not zero");
      }

      void look_at_methods()
      {
        const Case::Refinement &refinement = given.refinement;

        note(!given.discretization.degree.empty(), "Discretization/Degree");
        note(given.flux_recovery.method != Recovery::automatic,
             "Flux recovery/Method");
        note(given.flux_recovery.tube_width.first != TubeWidth::automatic,
             "Flux recovery/Tube width");
        note(given.solver.method == Solver::direct, "Solver/Method");
        note(!refinement.tolerance.empty(), "Refinement/Tolerance");
        note(!refinement.goals.empty(), "Refinement/Goals");
        note(refinement.missed_tolerance != Case::Refinement::automatic,
             "Refinement/Missed tolerance");
        note(!refinement.maximum_unknowns.empty(),
             "Refinement/Maximum unknowns");
        note(!refinement.cycles.empty(), "Refinement/Cycles");
        note(refinement.strategy.has_value(), "Refinement/Strategy");
        note(!refinement.interface_levels.empty(),
             "Refinement/Interface levels");
        note(!refinement.feature_levels.empty(), "Refinement/Feature levels");
        note(refinement.resolve_bends.has_value(), "Refinement/Resolve bends");
      }

      /// Whether a @p formula has a condition or a step that depends on u.
      bool jumps_with_u(const Formula &formula) const
      {
        if ((formula.state() & with_u) == 0 || formula.text().empty())
          return false;

        Terms      terms(definitions);
        const auto uses_u = [&](const Terms::Term term) {
          return (Formula(
                    terms.text_of(term), definitions, Scope::volume, any_state)
                    .state() &
                  with_u) != 0;
        };

        // A jump starts at a term whose operands have none.
        const std::vector<Terms::Term> all =
          terms.closure(terms.parse(formula.text()));
        return std::any_of(all.begin(), all.end(), [&](const Terms::Term term) {
          const std::vector<Terms::Term> &operands = terms[term].operands;
          return terms[term].may_jump &&
                 std::none_of(operands.begin(),
                              operands.end(),
                              [&](const Terms::Term operand) {
                                return terms[operand].may_jump;
                              }) &&
                 uses_u(term);
        });
      }

      const Case       &given;
      const Definitions definitions;
    };

    /// Throws InputError if a material uses `grey`, which the finite elements
    /// do not know. They are needed for a @p reason.
    void refuse_grey(const Case &given, const std::string &reason)
    {
      for (const auto &material : materials_of(given))
        if (const std::string key = key_with_grey(*material.data, given);
            !key.empty())
          throw InputError(material.title + "/" + key,
                           "'grey' exists only where an image is solved on its "
                           "own grid, but " +
                             reason + ". Change one or the other.");
    }
  } // namespace

  ScanChoice choose_scan(const Case &given)
  {
    const Space space = given.discretization.space;
    if (space == Space::voxel && !has_image(given))
      throw InputError("Discretization/Space",
                       "There are no voxels to solve on. Give an image in "
                       "Interface/File, or choose automatic.");
    if (!has_image(given) ||
        (space != Space::voxel && space != Space::automatic))
      {
        refuse_grey(given,
                    has_image(given) ?
                      "Discretization/Space asks for the finite elements" :
                      "Interface/File gives no image");
        return {};
      }

    const Obstacle obstacle(given);
    if (obstacle.key.empty())
      return {true};
    if (space == Space::voxel)
      throw InputError(obstacle.key,
                       "This key " + obstacle.cause +
                         ", which needs the finite elements. Remove it, or "
                         "remove Discretization/Space = voxel.");
    refuse_grey(given,
                obstacle.key + " " + obstacle.cause +
                  ", which needs the finite elements");
    return {false,
            "The finite elements are used, not the solver on the image's own "
            "grid, because " +
              obstacle.key + " " + obstacle.cause + "."};
  }
} // namespace Interflux::internal
